package style

import (
	"math"
	"slices"
	"strings"

	"mayfly/internal/show"
	"mayfly/session"
)

// DestructiveSign marks a permission that lets a key destroy data.
const DestructiveSign = "▲"

// Rule draws a line across the width, with a title at its left and a note at its right.
// The note is left out if both do not fit.
func (p Palette) Rule(title, note string, width int) string {
	const decoration = 4 // "─ " before the title, a space after it, and the closing "─".
	title = Cut(title, width-decoration)
	room := width - decoration - Width(title)
	if note != "" {
		note = " " + note + " "
	}
	if Width(note) >= room {
		note = ""
	}
	line := strings.Repeat("─", max(room-Width(note), 0))
	return p.Dim.Render("─ ") + title + " " + p.Dim.Render(line+note+"─")
}

// AccountTitle heads a screen that acts on an account, so that a mainnet is always marked.
func (p Palette) AccountTitle(title string, account *session.Standing) string {
	return p.Bold.Render(title) + "  " + p.ForNetwork(account.Mainnet).Render(account.Where())
}

// AllowanceBar draws how much of an allowance is used. Any use fills the first cell, and
// only full use fills the last.
func (p Palette) AllowanceBar(allowance session.Allowance, width int) string {
	share := allowance.Share()
	if !allowance.Limit.IsPositive() || share <= 0 {
		return p.Meter(0, width, Plain)
	}
	if share >= 1 {
		return p.Meter(width, width, p.Bad)
	}
	ink := p.Good
	if share >= session.NearCap {
		ink = p.Warn
	}
	filled := int(math.Round(share * float64(width)))
	return p.Meter(max(min(filled, width-1), 1), width, ink)
}

// Meter draws a bar of width cells, of which some are filled.
func (p Palette) Meter(filled, width int, ink Ink) string {
	return ink.Render(strings.Repeat("■", filled)) + p.Dim.Render(strings.Repeat("·", width-filled))
}

// Facts lays named values out in two columns.
func (p Palette) Facts(facts []session.Line, width int) []string {
	const margins = 3 // One cell before the names, and two between the columns.
	nameWidth := show.NameWidth(facts)
	valueWidth := width - nameWidth - margins

	var lines []string
	for i, fact := range facts {
		name, value := show.Columns(facts, i)
		nextHasSameName := i+1 < len(facts) && facts[i+1].Name == fact.Name
		isListItem := name == "" || nextHasSameName

		nameInk := p.Dim
		pieces := show.Wrap(value, valueWidth, true)
		if fact.Warning {
			nameInk = p.Alert()
		} else if isListItem && len(pieces) > 1 {
			pieces = wrapListItem(value, valueWidth)
		}
		lead := " " + nameInk.Render(Fit(name, nameWidth)) + "  "
		lines = append(lines, Hang(lead, pieces, Plain)...)
	}
	return lines
}

// wrapListItem indents all lines of an item but the first, so that the items of a list can
// be told apart. It does without the indent if that would split a word, such as an address.
func wrapListItem(item string, width int) []string {
	const indent = 2
	pieces := show.Wrap(item, width-indent, false)
	tooWide := func(piece string) bool { return Width(piece) > width-indent }
	if slices.ContainsFunc(pieces, tooWide) {
		return show.Wrap(item, width, true)
	}
	for i := 1; i < len(pieces); i++ {
		pieces[i] = Spaces(indent) + pieces[i]
	}
	return pieces
}

// SideBySide joins two panes into height lines, with a vertical line between them.
func (p Palette) SideBySide(left, right []string, leftWidth, height int) []string {
	divider := p.Dim.Render("│")
	lines := make([]string, max(height, 0))
	for i := range lines {
		lines[i] = Fit(LineAt(left, i), leftWidth) + divider + LineAt(right, i)
	}
	return lines
}

// LineAt returns the i-th line, or an empty one if there are fewer.
func LineAt(lines []string, i int) string {
	if i < len(lines) {
		return lines[i]
	}
	return ""
}

// Warning wraps a warning under an indent. Only its sign is yellow.
func (p Palette) Warning(s string, indent, width int) []string {
	sign := p.Alert().Render(Spaces(indent) + "! ")
	return Bulleted(sign, s, Plain, width-1)
}

// WarningLine draws a warning of one line, in bold.
func (p Palette) WarningLine(s string) string {
	return p.Alert().Render(" ! ") + p.Bold.Render(s)
}

// Cursor draws the left margin of a row in a menu or form.
func (p Palette) Cursor(onRow bool) string {
	if onRow {
		return p.Accent.Render(" ▸ ")
	}
	return "   "
}
