package ui

import (
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"
)

func (m *model) openHelp() tea.Cmd {
	m.push(&page{title: "Keys", draw: drawHelp})
	return nil
}

// drawHelp fits an 80x24 window. A taller one has the table's keys and the signs in full.
func drawHelp(m *model, width int) []string {
	p := m.paint
	listed := func(s scope, brief bool, hints ...hint) []hint {
		for _, a := range m.actions {
			if a.key == " " {
				a.key = "space"
			}
			if brief {
				a.long, _, _ = strings.Cut(a.long, ",")
			}
			if a.scope == s {
				hints = append(hints, hint{a.key, a.long})
			}
		}
		return hints
	}
	group := func(title string, hints []hint) []string {
		lines := []string{" " + p.bold.on(title)}
		for _, h := range hints {
			lines = append(lines, "  "+p.accent.on(fit(h.key, 7))+h.does)
		}
		return lines
	}
	pair := func(left, right []string) []string {
		if width < 80 {
			return slices.Concat(left, []string{""}, right)
		}
		left = append(left, make([]string, max(len(right)-len(left), 0))...)
		for i, line := range right {
			left[i] = fit(left[i], min(width/2, 59)) + line
		}
		return left
	}
	keys := pair(group("The selected key", listed(onKey, false)), group("Anywhere", listed(onAll, false)))
	ofKey := []hint{{"●", "secret here"}, {"○", "elsewhere"}, {"!", "warning"}, {"N", "new, not from here"}, {"…", "under way"}}
	ofAccount := []hint{{"✓", "account read"}, {"!", "incomplete"}, {"✗", "unreadable"}, {"MAIN", "real money"}}
	if m.height >= 32 && width >= roomy {
		moves := []hint{describe(moving.down), describe(moving.pageDown), describe(moving.last), {"←→ hl", "one account's tab, or all"}, {"esc", "clear the filter and the marks"}, {"click", "a tab or a row; again to open it"}}
		return slices.Concat(keys, []string{""}, pair(group("The table", listed(onTable, false, moves...)), group("Signs", slices.Concat(ofKey, ofAccount))))
	}
	run := func(title string, hints []hint) (lines []string) {
		line := " " + p.bold.on(fit(title, 5))
		for _, h := range hints {
			entry := "  " + p.accent.on(h.key) + " " + h.does
			if cells(line+entry) > width {
				lines, line = append(lines, line), fit("", 6)
			}
			line += entry
		}
		return append(lines, line)
	}
	if m.height-m.bodyTop > 22 {
		keys = append(keys, "")
	}
	return slices.Concat(keys, run("Table", listed(onTable, true, hint{"↑↓", "rows"}, hint{"←→", "tabs"})), run("Signs", ofKey), run("", ofAccount))
}
