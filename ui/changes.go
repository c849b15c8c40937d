package ui

import (
	"context"
	"maps"
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
)

// These changes need no more than a key press before their review.

func (m *model) revoke(r *row) tea.Cmd {
	ids := slices.Sorted(maps.Keys(m.table.marks))
	if !m.revokesMarks() {
		ids = []string{r.ID}
	}
	return m.begin(&flow{title: "Revoke", plan: func(ctx context.Context) (*session.Change, error) { return m.manager.PlanRevoke(ctx, ids, nil) }})
}

func (m *model) revokeAll(accounts []string, freeze bool) tea.Cmd {
	f := &flow{title: "Revoke everything", plan: func(ctx context.Context) (*session.Change, error) {
		return m.manager.PlanRevokeAll(ctx, session.Everything{Accounts: accounts, Freeze: freeze})
	}}
	if slices.ContainsFunc(m.board.Accounts, func(a session.Standing) bool {
		return (accounts == nil || slices.Contains(accounts, a.Name)) && a.Can(session.ActFreeze, nil) == nil
	}) {
		f.variant = &variant{hint{"f", "also freeze"}, func(m *model) tea.Cmd { return m.revokeAll(accounts, !freeze) }}
		if freeze {
			f.variant.does = "do not freeze"
		}
	}
	return m.begin(f)
}

// on begins a change that takes one name.
func (m *model) on(title, name string, plan func(context.Context, string) (*session.Change, error)) tea.Cmd {
	return m.begin(&flow{title: title, plan: func(ctx context.Context) (*session.Change, error) { return plan(ctx, name) }})
}

func (m *model) rotate(r *row) tea.Cmd {
	return m.on("Rotate", r.ID, func(ctx context.Context, id string) (*session.Change, error) {
		return m.manager.PlanRotate(ctx, id, "")
	})
}

func (m *model) sweep(id string) tea.Cmd { return m.on("Sweep", id, m.manager.PlanSweep) }

func (m *model) settle(r *row) tea.Cmd { return m.on("Settle", r.ID, m.manager.PlanSettle) }

func (m *model) forget(r *row) tea.Cmd {
	return m.begin(&flow{title: "Forget", forgets: r, plan: func(ctx context.Context) (*session.Change, error) { return m.manager.PlanForget(ctx, r.ID) }})
}
