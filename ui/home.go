package ui

import (
	tea "github.com/charmbracelet/bubbletea"

	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/table"
)

// homeScreen is the table, at the bottom of the stack. Keys that the table has no use for
// are actions on its selected row.
type homeScreen struct {
	*table.Table
	actions *actions
}

func (s *homeScreen) Key(k tea.KeyMsg) tea.Cmd {
	if s.Table.Key(k) {
		return nil
	}
	return s.actions.perform(k, s.Selected())
}

func (s *homeScreen) Click(x, y int) tea.Cmd {
	if wantsDetails := s.Table.Click(x, y); wantsDetails {
		return s.actions.openDetail(s.Selected())
	}
	return nil
}

func (s *homeScreen) Hints() []keys.Hint {
	if s.Filtering() {
		return table.FilterHints()
	}
	return s.actions.tableHints(s.Selected())
}
