package ui

import (
	"context"
	"errors"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/show"
	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/menu"
	"mayfly/ui/internal/notice"
	"mayfly/ui/internal/style"
	"mayfly/ui/internal/table"
)

// stopTrackingTitle is the menu item that closes an operation on the user's word alone.
const stopTrackingTitle = "Stop tracking it"

const nothingUnsettled = "Nothing is unsettled: no signed request is waiting for confirmation."

func (c *changes) checkAnyUnfinished() error {
	if len(c.board().Unsettled) == 0 && len(c.board().NotRevoked) == 0 {
		return errors.New("nothing is unsettled (signed, but not yet confirmed)")
	}
	return nil
}

// openUnfinished lists the unsettled operations and the unfinished revocations, or goes
// straight to the only one. It starts on the selected key, if that is listed. selected may be nil.
func (c *changes) openUnfinished(selected *board.Row) tea.Cmd {
	items := c.unfinishedItems()
	if len(items) == 0 {
		c.notice.Show(notice.Aside, nothingUnsettled)
		return nil
	}
	if len(items) == 1 {
		return items[0].Action()
	}
	s := c.openMenu("Unsettled operations", "These were signed, but the service has not confirmed them. They may still go through.", items...)
	if len(c.board().NotRevoked) > 0 {
		s.Title = "Unfinished changes"
		s.Intro = "You approved these, but the service has not confirmed them."
	}
	s.refresh = func() {
		s.SetItems(c.unfinishedItems())
		if len(s.Items) == 0 {
			s.Intro = nothingUnsettled
		}
	}
	if selected != nil {
		s.Select(selected.ID)
	}
	return nil
}

func (c *changes) unfinishedItems() []menu.Item {
	var items []menu.Item
	for _, op := range c.board().Unsettled {
		items = append(items, menu.Item{
			ID:     op.ID,
			Title:  op.Account.Name + ": " + op.Title,
			Note:   c.paint.Dim.Render(show.Age(op.Since, time.Now())),
			Help:   c.guide.Text(op.Stage, op.Account.Advice),
			Action: func() tea.Cmd { return c.openOperation(op) },
		})
	}
	for _, row := range c.board().NotRevoked {
		items = append(items, menu.Item{
			ID:     row.ID,
			Title:  row.Account + ": the revocation of " + row.Title(),
			Note:   c.paint.Bad.Render(table.NotRevoked),
			Help:   "The key can still act. Mayfly will not retry this by itself.",
			Action: func() tea.Cmd { return c.openUnfinishedRevocation(row) },
		})
	}
	return items
}

// openUnfinishedRevocation offers to finish or withdraw the order to revoke a key.
func (c *changes) openUnfinishedRevocation(row *board.Row) tea.Cmd {
	target := "the key"
	if len(row.PermissionsToRevoke) > 0 {
		target = strings.Join(row.PermissionsToRevoke, ", ")
	}
	finish := menu.Item{
		Title: "Finish it: revoke " + target,
		Help:  "A review comes first.",
		Action: c.reviewFromHome("Revoke", func(ctx context.Context) (*session.Change, error) {
			return c.manager.PlanRevoke(ctx, []string{row.ID}, row.PermissionsToRevoke)
		}),
	}
	withdraw := menu.Item{
		Title:  "Keep the key: drop the revocation",
		Help:   "The key keeps its access, and Mayfly stops reminding you.",
		Action: c.reviewFromHome("Keep the key", c.planCancel(row.ID)),
	}
	title := c.paint.AccountTitle(row.Title()+" is not revoked", row.Standing)
	intro := "You asked to revoke " + target + ", but that was not done, so the key can still act. Mayfly will not retry by itself."
	s := c.openMenu(title, intro, finish, withdraw)
	c.retireWhenGone(s, unfinishedRevocationSubject(row))
	return nil
}

// openOperation offers to resend an unsettled operation, cancel it, or stop tracking it.
func (c *changes) openOperation(op show.AccountOperation) tea.Cmd {
	resend := menu.Item{
		Title: "Finish it: send it again",
		Help:  "This sends it again, with a higher fee if it needs one. It can take effect only once.",
		Action: c.reviewFromHome("Resend", func(ctx context.Context) (*session.Change, error) {
			return c.manager.PlanResend(ctx, op.ID)
		}),
	}
	if !op.Sendable {
		resend.Unavailable = "it was cancelled, it has expired, or its account was removed or has invalid settings"
	}
	cancel := menu.Item{
		Title:  "Cancel it",
		Help:   "Mayfly never sends it again and, if the service allows, makes it invalid. Otherwise it could still go through.",
		Action: c.reviewFromHome("Cancel", c.planCancel(op.ID)),
	}
	protectsOwner := op.Action == session.ActRevoke || op.Action == session.ActFreeze || op.Action == session.ActCancel
	if protectsOwner {
		cancel.Unavailable = "Mayfly signs nothing to stop a request that protects you; it can only stop tracking it"
	}
	stopTracking := menu.Item{
		Title:  stopTrackingTitle,
		Help:   "This does not stop it. Use it only if you know that it cannot go through, for example because you rejected it in your wallet.",
		Action: c.reviewFromHome("Stop tracking", c.planStopTracking(op.ID)),
	}
	intro := style.Capitalize(op.Title) + " is unsettled: it was signed " + show.Age(op.Since, time.Now()) +
		", and the service has not confirmed it.\nStatus: " + c.guide.Text(op.Stage, op.Account.Advice)
	s := c.openMenu(op.Account.Name+", on "+op.Account.Where(), intro, resend, cancel, stopTracking)
	c.retireWhenGone(s, operationSubject(op))
	return nil
}

// planCancel cancels an operation, or the unfinished revocation of a key, by its id.
func (c *changes) planCancel(id string) planner {
	return func(ctx context.Context) (*session.Change, error) { return c.manager.PlanCancel(ctx, id, false) }
}

// planStopTracking forgets an operation without making it invalid, as cancel --force does.
func (c *changes) planStopTracking(id string) planner {
	return func(ctx context.Context) (*session.Change, error) { return c.manager.PlanCancel(ctx, id, true) }
}

// reviewFromHome returns a menu item's action, which closes the open menus and starts a review.
func (c *changes) reviewFromHome(title string, plan planner) func() tea.Cmd {
	return func() tea.Cmd {
		c.screens.Home()
		return c.review(title, plan)
	}
}
