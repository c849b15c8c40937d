package ui

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"
)

func (m *model) openHelp() tea.Cmd {
	m.push(&page{title: "Keys", draw: drawHelp})
	return nil
}

func drawHelp(m *model, width int) []string {
	group := func(title string, s scope, hints ...hint) []string {
		for _, a := range m.actions() {
			if a.key == " " {
				a.key = "space"
			}
			if a.scope == s {
				hints = append(hints, hint{a.key, a.long})
			}
		}
		lines := []string{" " + m.paint.bold.on(title)}
		for _, h := range hints {
			lines = append(lines, "   "+m.paint.accent.on(fit(h.key, 9))+h.does)
		}
		return append(lines, "")
	}
	const noScope = -1
	left := slices.Concat(group("Anywhere", onAll), group("The selected key", onKey))
	right := slices.Concat(
		group("The table", onTable, hint{"↑↓ j k", "move; also g, G, pgup and pgdn"}, hint{"←→ h l", "one account's tab, or all"}, hint{"esc", "clear the filter and the marks"}),
		group("Signs", noScope,
			hint{"● ○", "its secret is here, or is not"}, hint{"!", "it has a warning"}, hint{"N", "new: it was not granted here"}, hint{"…", "an operation is under way"},
			hint{"✓ ! ✗", "account read, incomplete or unreadable; then its age"}, hint{"MAIN", "a network with real money"}))
	if width < roomy {
		return slices.Concat(left, right)
	}
	for i, line := range right {
		if i == len(left) {
			left = append(left, "")
		}
		left[i] = fit(left[i], 56) + line
	}
	return left
}
