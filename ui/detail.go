package ui

import (
	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/show"
	"mayfly/session"
)

// detail shows one session in full, and follows it as it changes.
type detail struct {
	scroller
	id string
}

func (m *model) openDetail(r *row) tea.Cmd {
	m.push(&detail{id: r.ID})
	return nil
}

func (m *model) heading(r *row) string {
	return m.paint.bold.on(r.Title()) + "  " + m.paint.network(r.account.Mainnet).on(r.account.Where()) + "  " + m.paint.state(r.State).on(string(r.State))
}

func (m *model) details(r *row, width int) []string {
	bar := func(a session.Allowance) string { return m.paint.bar(a, min(width/5, 20)) }
	return m.paint.facts(show.Facts(r.Session, r.account, m.now, bar), width)
}

func (d *detail) key(m *model, k tea.KeyMsg) tea.Cmd {
	r := m.board.row(d.id)
	switch {
	case d.scroll(k):
		return nil
	case !leaves(k) && k.Type != tea.KeyEnter:
		return m.perform(k, r)
	}
	if m.close(d); r == nil || !r.New {
		return nil
	}
	manager := m.manager
	return func() tea.Msg {
		manager.Acknowledge(d.id)
		return event((*model).reload)
	}
}

func (d *detail) view(m *model, width, height int) []string {
	r := m.board.row(d.id)
	if r == nil {
		return []string{" This session is no longer on record."}
	}
	return d.window(m.paint, m.heading(r), m.details(r, width), width, height)
}

func (d *detail) hints(m *model) []hint {
	var hints []hint
	if r := m.board.row(d.id); r != nil {
		for _, a := range m.actions() {
			if a.scope == onKey && a.short != "" && a.why(m, r) == nil {
				hints = append(hints, hint{a.key, a.short})
			}
		}
	}
	return d.scroller.hints(append(hints, hint{"esc", "back"})...)
}
