package ui

import (
	"context"
	"errors"
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/text"
	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/menu"
)

// payersOf returns the names of the accounts that can pay an account's fees.
func (c *changes) payersOf(account *session.Standing) []string {
	var names []string
	accounts := c.board().Accounts
	for i := range accounts {
		if account.CanBePaidBy(&accounts[i]) == nil {
			names = append(names, accounts[i].Name)
		}
	}
	return names
}

// checkAnyFeePayer says why no account can pay for another, if none can.
func (c *changes) checkAnyFeePayer() error {
	problem := errors.New("none of your services lets another account pay the fee")
	for _, account := range c.board().Accounts {
		if len(c.payersOf(&account)) > 0 {
			return nil
		}
		if account.TakesFeePayer() {
			problem = errors.New("no account can pay for another; press a to add a second wallet on " + account.Where() + " that can sign and has gas")
		}
	}
	return problem
}

// openFeePayers offers whatever another account can pay for: revoking the selected or marked
// keys, revoking all the keys of an account, and resetting its rewards. selected may be nil.
func (c *changes) openFeePayers(selected *board.Row) tea.Cmd {
	items := c.sponsoredSelectionItems(selected)
	for _, account := range c.board().Accounts {
		for _, payer := range c.payersOf(&account) {
			items = append(items, c.sponsoredAccountItems(&account, payer)...)
		}
	}
	c.openMenu("Another account pays the fee", "This is for an owner that has no gas. The owner still signs.", items...)
	return nil
}

// sponsoredAccountItems has an item for each change to a whole account that a payer can pay for.
func (c *changes) sponsoredAccountItems(account *session.Standing, payer string) []menu.Item {
	var items []menu.Item
	hasLiveKey := slices.ContainsFunc(c.board().Sessions, func(key session.Session) bool { return account.Has(&key) && key.State.Live() })
	if hasLiveKey || !account.Complete() {
		items = append(items, menu.Item{
			Title: "Revoke all keys of " + account.Name + "; " + payer + " pays",
			Action: func() tea.Cmd {
				c.screens.Home()
				return c.revokeAll(session.Everything{Accounts: []string{account.Name}, FeePayer: payer})
			},
		})
	}
	if account.Can(session.ActResetRewards, nil) == nil {
		items = append(items, menu.Item{
			Title:  "Reset the reward address of " + account.Name + "; " + payer + " pays",
			Action: c.resetRewards(account.Name, payer),
		})
	}
	return items
}

// sponsoredSelectionItems has an item for each account that can pay to revoke the marked
// keys or, if none is marked, the selected one.
func (c *changes) sponsoredSelectionItems(selected *board.Row) []menu.Item {
	var ids []string
	var subject string
	switch {
	case c.marksApply():
		ids = c.table.Marked()
		subject = text.Count(len(ids), "marked key")
	case selected != nil && selected.State.Live():
		ids = []string{selected.ID}
		subject = selected.Title()
	}

	var payers []string
	for _, id := range ids {
		if row := c.board().Row(id); row != nil {
			payers = append(payers, c.payersOf(row.Standing)...)
		}
	}
	slices.Sort(payers)

	var items []menu.Item
	for _, payer := range slices.Compact(payers) {
		items = append(items, menu.Item{
			Title: "Revoke " + subject + "; " + payer + " pays",
			Action: c.reviewFromHome("Revoke", func(ctx context.Context) (*session.Change, error) {
				return c.manager.PlanRevokeNamed(ctx, session.NamedKeys{Names: ids, FeePayer: payer})
			}),
		})
	}
	return items
}

// openResetRewards starts the reset of an account's reward address. It first asks who
// pays, if another account could.
func (c *changes) openResetRewards(account *session.Standing) tea.Cmd {
	const ownerPays = ""
	payers := c.payersOf(account)
	if len(payers) == 0 {
		return c.resetRewards(account.Name, ownerPays)()
	}
	items := []menu.Item{{Title: account.Name + " itself", Action: c.resetRewards(account.Name, ownerPays)}}
	for _, payer := range payers {
		items = append(items, menu.Item{Title: payer, Action: c.resetRewards(account.Name, payer)})
	}
	opened := c.openMenu("Who pays the fee?", "", items...)
	c.retireWhenGone(opened, accountSubject(account))
	return nil
}

// resetRewards returns a menu item's action. payer is empty if the owner pays.
func (c *changes) resetRewards(account, payer string) func() tea.Cmd {
	return c.reviewFromHome("Reset the reward address", func(ctx context.Context) (*session.Change, error) {
		return c.manager.PlanResetRewards(ctx, account, payer)
	})
}
