package ui

import (
	"fmt"
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/show"
	"mayfly/internal/text"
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

func (m *model) details(r *row, width int) []string { return m.paint.facts(m.facts(r, width), width) }

func (m *model) facts(r *row, width int) []session.Line {
	size := min(width/5, 20)
	facts := show.Facts(r.Session, r.account, m.now, func(a session.Allowance) string { return m.paint.bar(a, size) })
	if at := slices.IndexFunc(facts, func(l session.Line) bool { return l.Name == "Expires" }); at >= 0 {
		facts = slices.Insert(facts, at+1, m.lifeSoFar(r, size)...)
	}
	return m.advised(facts, r.account)
}

// lifeSoFar shows how much of a key's lifetime has passed, if both its ends are known.
func (m *model) lifeSoFar(r *row, size int) []session.Line {
	start := r.CreatedAt
	for _, e := range m.board.pasts[r.ID] {
		if start.IsZero() && e.What == string(session.ActGrant) && e.Failure == "" {
			start = r.ServiceTime(e.At)
		}
	}
	if start.IsZero() || !r.ExpiresAt.After(start) {
		return nil
	}
	whole := r.ExpiresAt.Sub(start)
	passed, with := min(max(r.ServiceTime(m.now).Sub(start), 0), whole), m.paint.good
	if whole-passed < session.NearExpiry {
		with = m.paint.warn
	}
	share := float64(passed) / float64(whole)
	if whole > session.NearExpiry { // the seconds that granting took would turn "1h" into "59m 59s"
		whole = whole.Round(time.Minute)
	}
	figures := fmt.Sprintf(" %s of %s passed (%d%%)", text.Span(min(passed, whole)), text.Span(whole), int(share*100))
	return []session.Line{{Name: "Lifetime", Value: m.paint.meter(int(share*float64(size)), size, with) + figures}}
}

// past is a key's own history under a rule, with at most room events.
func (m *model) past(r *row, width, room int) []string {
	events := m.board.pasts[r.ID]
	if len(events) == 0 || room < 1 {
		return nil
	}
	lines := []string{"", m.paint.rule(m.paint.bold.on("Its history"), "", width)}
	for _, e := range events[:min(len(events), room)] {
		unnamed := *e
		unnamed.ID = ""
		lead, words, with := m.happening(&unnamed, 0)
		lines = append(lines, cut(lead+with.on(words), width))
	}
	return lines
}

// pane is as much of a key's details as fits beside or below the table.
func (m *model) pane(r *row, width, height int) []string {
	lines, more := m.details(r, width), ""
	if room := max(height-1, 0); len(lines) > room {
		lines, more = lines[:room], "enter for more"
	}
	return slices.Concat([]string{m.paint.rule(m.heading(r), more, width)}, lines, m.past(r, width, height-len(lines)-3))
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
	return d.window(m.paint, m.heading(r), append(m.details(r, width), m.past(r, width, len(m.board.history))...), width, height)
}

func (d *detail) hints(m *model) []hint {
	var hints []hint
	if r := m.board.row(d.id); r != nil {
		for _, a := range m.actions {
			if a.scope == onKey && a.short != "" && a.why(m, r) == nil {
				hints = append(hints, hint{a.key, a.short})
			}
		}
	}
	return d.scroller.hints(append(hints, hint{"esc", "back"})...)
}
