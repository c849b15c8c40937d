package ui

import (
	"context"
	"errors"
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/form"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/table"
)

// changes starts everything that needs a review, and knows which changes are running.
type changes struct {
	*env
	setup   *setup
	actions *actions
	// running are the changes that were confirmed and have not ended, on view or not.
	running []*flow
}

// planner prepares a change. It runs outside Update.
type planner func(context.Context) (*session.Change, error)

// proposal is a change that the user has asked for, before it is planned.
type proposal struct {
	title string
	plan  planner
	// origin, if set, is the form that it came from. That gets back any mistake in the input.
	origin *formScreen
	// variant, if set, is another change that a key in the review switches to.
	variant *variant
	// forgetting is set on the review of forgetting a key, which advises revoking or sweeping
	// that key instead.
	forgetting *board.Row
}

type variant struct {
	hint  keys.Hint
	start func() tea.Cmd
}

// propose opens a change's screen, and plans the change in the background.
func (c *changes) propose(p proposal) tea.Cmd {
	f := newFlow(c, p)
	c.screens.Push(f)
	plan := func() (*session.Change, error) { return p.plan(f.ctx) }
	return screen.Background(plan, f.planned)
}

// review is propose for a change that has only a title and a plan.
func (c *changes) review(title string, plan planner) tea.Cmd {
	return c.propose(proposal{title: title, plan: plan})
}

// openFormForReview opens a form that leads to the review of what plan makes of its values.
func (c *changes) openFormForReview(f *form.Form, title string, plan func(context.Context, session.Values) (*session.Change, error)) *formScreen {
	f.Verb = "review"
	return c.openForm(f, func(origin *formScreen, values session.Values) tea.Cmd {
		return c.propose(proposal{
			title:  title,
			origin: origin,
			plan:   func(ctx context.Context) (*session.Change, error) { return plan(ctx, values) },
		})
	})
}

// firstHidden returns the oldest running change whose screen is closed, or nil.
func (c *changes) firstHidden() *flow {
	for _, f := range c.running {
		if !c.screens.IsOpen(f) {
			return f
		}
	}
	return nil
}

func (c *changes) checkAnyRunning() error {
	if len(c.running) == 0 {
		return errors.New("no change is in progress")
	}
	return nil
}

// showRunning brings the oldest running change to the top.
func (c *changes) showRunning() tea.Cmd {
	oldest := c.running[0]
	c.screens.Close(oldest)
	c.screens.Push(oldest)
	return nil
}

// marksApply reports whether revoking means the marked keys. It does not while a key's
// details are open, where it means that key.
func (c *changes) marksApply() bool {
	isDetail := func(s screen.Screen) bool {
		_, ok := s.(*detailScreen)
		return ok
	}
	return c.table.HasMarks() && !slices.ContainsFunc(c.screens.All(), isDetail)
}

// revokeSelection revokes the marked keys if marksApply, and otherwise the selected one.
func (c *changes) revokeSelection(selected *board.Row) tea.Cmd {
	if c.marksApply() {
		return c.revoke("Revoke", c.table.Marked(), nil)
	}
	return c.revoke("Revoke", []string{selected.ID}, nil)
}

// revoke revokes some permissions of some keys, or the whole keys if permissions is empty.
func (c *changes) revoke(title string, ids, permissions []string) tea.Cmd {
	return c.review(title, func(ctx context.Context) (*session.Change, error) {
		return c.manager.PlanRevoke(ctx, ids, permissions)
	})
}

// revokeAll revokes every key of some accounts. Where one can be frozen, the review has a
// key that turns freezing on or off.
func (c *changes) revokeAll(what session.Everything) tea.Cmd {
	if len(what.Accounts) == 0 {
		// The header counts the keys on the open tab. Above this report it must count them all.
		c.table.ShowTab(table.AllAccounts)
	}
	p := proposal{
		title: "Revoke everything",
		plan:  func(ctx context.Context) (*session.Change, error) { return c.manager.PlanRevokeAll(ctx, what) },
	}
	if c.canFreezeAny(what.Accounts) {
		opposite := what
		opposite.Freeze = !what.Freeze
		hint := keys.Hint{Key: "f", Does: "also freeze"}
		if what.Freeze {
			hint.Does = "do not freeze"
		}
		p.variant = &variant{hint: hint, start: func() tea.Cmd { return c.revokeAll(opposite) }}
	}
	return c.propose(p)
}

// canFreezeAny reports whether one of the named accounts can be frozen. No names means all accounts.
func (c *changes) canFreezeAny(names []string) bool {
	return slices.ContainsFunc(c.board().Accounts, func(account session.Standing) bool {
		included := len(names) == 0 || slices.Contains(names, account.Name)
		return included && account.Can(session.ActFreeze, nil) == nil
	})
}

func (c *changes) rotate(row *board.Row) tea.Cmd {
	return c.review("Rotate", func(ctx context.Context) (*session.Change, error) {
		return c.manager.PlanRotate(ctx, row.ID, "")
	})
}

func (c *changes) sweep(id string) tea.Cmd {
	return c.review("Sweep", func(ctx context.Context) (*session.Change, error) {
		return c.manager.PlanSweep(ctx, id)
	})
}

func (c *changes) settle(row *board.Row) tea.Cmd {
	return c.review("Settle", func(ctx context.Context) (*session.Change, error) {
		return c.manager.PlanSettle(ctx, row.ID)
	})
}

func (c *changes) forget(row *board.Row) tea.Cmd {
	return c.propose(proposal{
		title:      "Forget",
		forgetting: row,
		plan:       func(ctx context.Context) (*session.Change, error) { return c.manager.PlanForget(ctx, row.ID) },
	})
}
