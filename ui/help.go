package ui

import (
	"cmp"
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// keyColumnWidth fits the longest name of a key, "ctrl+z", and a space.
const keyColumnWidth = 7

var (
	keySigns = []keys.Hint{
		{Key: "●", Does: "secret here"},
		{Key: "○", Does: "not here"},
		{Key: "!", Does: "warning"},
		{Key: "N", Does: "new, not from here"},
		{Key: "…", Does: "under way"},
	}
	accountSigns = []keys.Hint{
		{Key: "✓", Does: "account read"},
		{Key: "!", Does: "may have more"},
		{Key: "✗", Does: "unreadable"},
		{Key: "MAIN", Does: "real money"},
	}
	glossary = []keys.Hint{
		{Key: "lingering", Does: "= works past its expiry"},
		{Key: "unsettled", Does: "= signed, not confirmed"},
	}
	tableKeys = []keys.Hint{
		{Key: "←→ hl", Does: "switch between accounts"},
		{Key: "esc", Does: "clear the filter and the marks"},
		{Key: "click", Does: "a tab or a row; again to open it"},
	}
	briefTableKeys = []keys.Hint{
		{Key: "↑↓", Does: "rows"},
		{Key: "←→", Does: "tabs"},
	}
)

func (a *actions) openHelp() tea.Cmd {
	reference := keyReference{onKey: a.offeredIn(onKey), anywhere: a.offeredIn(anywhere), onTable: a.offeredIn(onTable)}
	// The key that opened this page needs no line on it, and the page has none to spare.
	reference.anywhere = slices.DeleteFunc(reference.anywhere, func(act action) bool { return act.key == helpKey })
	a.env.openPage("Keys", reference.draw).alwaysRedraw = true
	return nil
}

// keyReference is the help page: the actions, by scope.
type keyReference struct {
	onKey    []action
	anywhere []action
	onTable  []action
}

// draw fits an 80x24 window. A larger one has the table's keys and the signs in full.
func (r keyReference) draw(frame screen.Frame) []string {
	const (
		heightForFullText = 28
		heightForGap      = 22
	)
	paint := frame.Paint
	lines := twoColumns(frame.Width,
		hintList(paint, "The selected key", describe(r.onKey)),
		hintList(paint, "Anywhere", describe(r.anywhere)))
	if frame.Height >= heightForGap {
		lines = append(lines, "")
	}
	if frame.Height >= heightForFullText && frame.Width >= style.Wide {
		lines = append(lines, twoColumns(frame.Width,
			hintList(paint, "The table", slices.Concat(keys.MoveHints(), tableKeys, describe(r.onTable))),
			hintList(paint, "Signs", slices.Concat(keySigns, accountSigns)))...)
		return append(lines, hintsInARow(frame, "Terms", glossary)...)
	}
	lines = slices.Concat(lines,
		hintsInARow(frame, "Table", slices.Concat(briefTableKeys, describeBriefly(r.onTable))),
		hintsInARow(frame, "Signs", keySigns),
		hintsInARow(frame, "", accountSigns))
	if len(lines) < frame.Height-1 {
		lines = append(lines, hintsInARow(frame, "Terms", glossary)...)
	}
	return lines
}

func describe(actions []action) []keys.Hint {
	var hints []keys.Hint
	for _, act := range actions {
		hints = append(hints, keys.Hint{Key: keyName(act.key), Does: act.description})
	}
	return hints
}

func describeBriefly(actions []action) []keys.Hint {
	var hints []keys.Hint
	for _, act := range actions {
		hints = append(hints, keys.Hint{Key: keyName(act.key), Does: cmp.Or(act.brief, act.description)})
	}
	return hints
}

func keyName(key string) string {
	if key == " " {
		return "space"
	}
	return key
}

// hintList draws a title, and a line for each hint.
func hintList(paint style.Palette, title string, hints []keys.Hint) []string {
	lines := []string{" " + paint.Bold.Render(title)}
	for _, hint := range hints {
		lines = append(lines, "  "+paint.Accent.Render(style.Fit(hint.Key, keyColumnWidth))+hint.Does)
	}
	return lines
}

// hintsInARow draws a title and hints side by side, on as many lines as they need.
func hintsInARow(frame screen.Frame, title string, hints []keys.Hint) []string {
	const titleWidth = 5
	var lines []string
	line := " " + frame.Paint.Bold.Render(style.Fit(title, titleWidth))
	for _, hint := range hints {
		entry := "  " + frame.Paint.Accent.Render(hint.Key) + " " + hint.Does
		if style.Width(line+entry) > frame.Width {
			lines = append(lines, line)
			line = style.Spaces(1 + titleWidth)
		}
		line += entry
	}
	return append(lines, line)
}

// twoColumns sets two lists side by side, or in a narrow window one below the other.
func twoColumns(width int, left, right []string) []string {
	const (
		widthForTwo = 80
		widestLeft  = 59
	)
	if width < widthForTwo {
		return slices.Concat(left, []string{""}, right)
	}
	lines := make([]string, max(len(left), len(right)))
	for i := range lines {
		lines[i] = style.LineAt(left, i)
		if i < len(right) {
			lines[i] = style.Fit(lines[i], min(width/2, widestLeft)) + right[i]
		}
	}
	return lines
}
