package ui

import (
	"context"
	"errors"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/show"
	"mayfly/session"
)

const strikeOff = "Strike it off"

func allSettled(m *model, _ *row) error {
	if m.board.unsettled == 0 && len(m.board.notRevoked) == 0 {
		return errors.New("nothing is unsettled")
	}
	return nil
}

// openUnsettled offers the unsettled operations and the unfinished revocations. It starts
// on the selected key, if that is among them. selected may be nil.
func (m *model) openUnsettled(selected *row) tea.Cmd {
	list := &menu{title: "Unsettled operations", intro: "These were signed, and it is not known that they went through."}
	if len(m.board.notRevoked) > 0 {
		list.title = "Unfinished changes"
		list.intro = "You confirmed these, and it is not known that they went through."
	}
	for _, op := range show.UnsettledOf(m.board.Accounts) {
		list.items = append(list.items, item{
			title: op.Account.Name + ": " + op.Title, note: m.paint.dim.on(show.Age(op.Since, m.now)), help: op.Stage,
			choose: func(m *model) tea.Cmd { return m.openOperation(op.Account, op.Unsettled) },
		})
	}
	for _, r := range m.board.notRevoked {
		if selected != nil && selected.ID == r.ID {
			list.cursor = len(list.items)
		}
		list.items = append(list.items, item{
			title:  r.Account + ": the revocation of " + r.Title(),
			note:   m.paint.bad.on(notRevokedState),
			help:   "Mayfly does not sign it later by itself.",
			choose: func(m *model) tea.Cmd { return m.openUnfinishedRevocation(r) },
		})
	}
	switch len(list.items) {
	case 0: // The last one was settled while a menu that offered it was open.
		m.tell("Nothing is unsettled.", m.paint.dim)
	case 1:
		return list.items[0].choose(m)
	default:
		m.push(list)
	}
	return nil
}

// openUnfinishedRevocation offers to finish or withdraw the order to revoke a key.
func (m *model) openUnfinishedRevocation(r *row) tea.Cmd {
	ordered := "the key"
	if len(r.PermissionsToRevoke) > 0 {
		ordered = strings.Join(r.PermissionsToRevoke, ", ")
	}
	finish := func(m *model) tea.Cmd {
		m.home()
		return m.on("Revoke", r.ID, func(ctx context.Context, id string) (*session.Change, error) {
			return m.manager.PlanRevoke(ctx, []string{id}, r.PermissionsToRevoke)
		})
	}
	withdraw := func(m *model) tea.Cmd {
		m.home()
		return m.on("Keep the key", r.ID, func(ctx context.Context, id string) (*session.Change, error) {
			return m.manager.PlanCancel(ctx, id, false)
		})
	}
	m.push(&menu{
		title: m.titled(r.Title()+" is not revoked", r.account),
		intro: "Revoking " + ordered + " was ordered, and has not been carried out. Mayfly does not sign it later by itself.",
		items: []item{
			{title: "Finish it: revoke " + ordered, help: "A review comes first.", choose: finish},
			{title: "Keep the key: withdraw the order", help: "The key keeps its access, and Mayfly stops reminding you.", choose: withdraw},
		},
	})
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
