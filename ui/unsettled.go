package ui

import (
	"context"
	"errors"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/show"
	"mayfly/session"
)

const strikeOff = "Strike it off"

func allSettled(m *model, _ *row) error {
	if m.board.unsettled == 0 {
		return errors.New("nothing is unsettled")
	}
	return nil
}

func (m *model) openUnsettled() tea.Cmd {
	list := &menu{title: "Unsettled operations", intro: "These were signed, and it is not known that they went through."}
	for _, op := range show.UnsettledOf(m.board.Accounts) {
		list.items = append(list.items, item{
			title: op.Account.Name + ": " + op.Title, note: m.paint.dim.on(show.Age(op.Since, m.now)), help: op.Stage,
			choose: func(m *model) tea.Cmd { return m.openOperation(op.Account, op.Unsettled) },
		})
	}
	if len(list.items) == 1 {
		return list.items[0].choose(m)
	}
	m.push(list)
	return nil
}

func (m *model) openOperation(a *session.Standing, u session.Unsettled) tea.Cmd {
	begin := func(title string, plan func(context.Context, string) (*session.Change, error)) func(*model) tea.Cmd {
		return func(m *model) tea.Cmd { m.home(); return m.on(title, u.ID, plan) }
	}
	cancel := func(force bool) func(*model) tea.Cmd {
		return begin("Cancel", func(ctx context.Context, id string) (*session.Change, error) {
			return m.manager.PlanCancel(ctx, id, force)
		})
	}
	items := []item{
		{title: "Finish it: send it again", help: "Nothing is done or paid twice.", choose: begin("Resend", m.manager.PlanResend)},
		{title: "Cancel it", help: "It is never sent again and, where the service allows, made unable to land.", choose: cancel(false)},
		{title: strikeOff, help: "Only if you know that it cannot land, as when you have rejected it in your wallet.", choose: cancel(true)},
	}
	if !u.Sendable {
		items[0].why = errors.New("it was cancelled, its time has run out, or its account is gone")
	}
	m.push(&menu{title: a.Name + ", on " + a.Where(), intro: "On this account " + show.Unsettled(&u, m.now), items: items})
	return nil
}
