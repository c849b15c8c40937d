package ui

import (
	tea "github.com/charmbracelet/bubbletea"

	"mayfly/ui/internal/board"
	"mayfly/ui/internal/detail"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/page"
	"mayfly/ui/internal/screen"
)

// detailScreen shows one key in full, and follows it as it changes. Actions apply to that key.
type detailScreen struct {
	page.Page
	env     *env
	actions *actions
	// row is the key as the latest board that had it showed it.
	row *board.Row
}

func (a *actions) openDetail(row *board.Row) tea.Cmd {
	s := &detailScreen{env: a.env, actions: a, row: row}
	a.env.screens.Push(s)
	a.env.retireWhenGone(s, keySubject(row))
	return nil
}

func (s *detailScreen) Layout(frame screen.Frame) {
	if current := s.env.board().Row(s.row.ID); current != nil {
		s.row = current
	}
	key := detail.Of(s.row, s.env.board(), s.env.guide)
	s.Title = key.Heading(frame.Paint)
	s.Draw = key.Full
	s.Redraw()
	s.Page.Layout(frame)
}

func (s *detailScreen) Key(k tea.KeyMsg) tea.Cmd {
	switch {
	case s.Scroll(k):
		return nil
	case keys.IsBack(k), k.Type == tea.KeyEnter:
		s.env.screens.Close(s)
		return s.acknowledge()
	default:
		return s.actions.perform(k, s.row)
	}
}

// acknowledge clears the key's NEW flag, since the user has now looked at it.
func (s *detailScreen) acknowledge() tea.Cmd {
	if !s.row.New {
		return nil
	}
	id := s.row.ID
	return func() tea.Msg {
		s.env.manager.Acknowledge(id)
		return screen.Event(s.env.feed.Reload)
	}
}

func (s *detailScreen) Hints() []keys.Hint {
	return s.WithScrollHint(append(s.actions.keyHints(s.row), keys.Back)...)
}
