package ui

import (
	"context"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/onboard"
	"mayfly/internal/show"
	"mayfly/internal/wire"
	"mayfly/session"
	"mayfly/ui/internal/header"
	"mayfly/ui/internal/menu"
	"mayfly/ui/internal/notice"
	"mayfly/ui/internal/style"
	"mayfly/ui/internal/table"
)

// accountScreens opens the list of accounts, and the menu of each.
type accountScreens struct {
	*env
	changes *changes
	setup   *setup
}

// openList lists the accounts. If there are none, it goes straight to adding a wallet.
func (a *accountScreens) openList() tea.Cmd {
	if len(a.board().Accounts) == 0 {
		return a.setup.openAddWallet()
	}
	s := a.openMenu("Accounts", "", a.listItems()...)
	s.Select(a.table.Tab())
	s.refresh = func() { s.SetItems(a.listItems()) }
	return nil
}

func (a *accountScreens) listItems() []menu.Item {
	accounts := a.board().Accounts
	serviceWidth := 0
	for i := range accounts {
		serviceWidth = max(serviceWidth, style.Width(table.ServiceName(&accounts[i])))
	}
	var items []menu.Item
	for i := range accounts {
		items = append(items, a.listItem(&accounts[i], serviceWidth))
	}
	// No account's name has a space, so none can have this ID.
	return append(items, menu.Item{ID: "add wallet", Title: "Add a wallet…", Action: a.setup.openAddWallet})
}

func (a *accountScreens) listItem(account *session.Standing, serviceWidth int) menu.Item {
	const signerWidth = 12
	service := a.paint.ForNetwork(account.Mainnet).Render(style.Fit(table.ServiceName(account), serviceWidth+2))
	signer := style.Fit(show.SignerKind(account), signerWidth)
	health, healthInk := header.Health(a.paint, account, a.feed)
	age := a.paint.Dim.Render(" last read " + show.Age(account.ReadAt, time.Now()))

	item := menu.Item{
		ID:     account.Name,
		Title:  account.Name,
		Note:   service + signer + healthInk.Render(health) + age,
		Help:   "Owner " + account.Owner,
		Action: func() tea.Cmd { return a.openAccount(account) },
	}
	if !account.Complete() {
		item.Help = a.guide.Text(account.Trouble(), account.Advice)
	}
	if len(account.Twins) > 0 {
		item.Note += "  twin of " + strings.Join(account.Twins, ", ")
		item.Help += "\n" + show.DescribeTwins(account)
	}
	return item
}

// openAccount offers what can be done with one account.
func (a *accountScreens) openAccount(account *session.Standing) tea.Cmd {
	s := a.openMenu(account.Name+", on "+account.Where(), "")
	a.retireWhenGone(s, accountSubject(account))
	s.refresh = func() {
		if current := a.board().Account(account.Name); current != nil {
			s.Intro = a.describe(current)
			s.SetItems(a.accountItems(current, account.Frozen))
		}
	}
	return nil
}

func (a *accountScreens) describe(account *session.Standing) string {
	lines := []string{"Owner " + account.Owner, "Endpoint " + wire.Redact(account.URL)}
	lines = append(lines, account.Notes...)
	if len(account.Twins) > 0 {
		lines = append(lines, show.DescribeTwins(account))
	}
	if !account.Complete() {
		lines = append(lines, account.Trouble())
	}
	return a.guide.Text(strings.Join(lines, "\n"), account.Advice)
}

// accountItems returns an account's menu. wasFrozen is its state when the menu opened.
func (a *accountScreens) accountItems(account *session.Standing, wasFrozen bool) []menu.Item {
	remove := menu.Item{Title: "Remove it from Mayfly", Action: func() tea.Cmd { return a.openRemove(account) }}
	isFormer := account.Was != ""
	if isFormer {
		return []menu.Item{remove}
	}
	items := a.settingsItems(account)
	if !a.options.ReadOnly {
		items = append(items, a.revokeAllItem(account), a.freezeItem(account, wasFrozen), a.unsettledItem(account))
	}
	if account.Can(session.ActResetRewards, nil) == nil {
		items = append(items, menu.Item{
			Title:  "Reset its reward address",
			Help:   "This sends the owner's staking rewards to the owner again, if a key has redirected them.",
			Action: func() tea.Cmd { return a.changes.openResetRewards(account) },
		})
	}
	return append(items, remove)
}

func (a *accountScreens) settingsItems(account *session.Standing) []menu.Item {
	edit := menu.Item{
		Title:  "Edit its name, network and settings",
		Action: func() tea.Cmd { return a.setup.openEditAccount(account) },
	}
	if account.Service.Open == nil {
		edit.Unavailable = "Mayfly does not know its protocol; correct that in config.toml"
	}
	attach := menu.Item{
		Title:  attachTitle,
		Action: func() tea.Cmd { return a.setup.openAttach(account.Name, func() tea.Cmd { return nil }) },
	}
	if account.Owner == "" {
		attach.Unavailable = "its settings must be corrected first"
	}
	return []menu.Item{edit, attach}
}

func (a *accountScreens) revokeAllItem(account *session.Standing) menu.Item {
	return menu.Item{
		Title:       "Revoke all its session keys",
		Unavailable: a.guide.Error(account.Can(session.ActRevoke, nil)),
		Action: func() tea.Cmd {
			a.screens.Home()
			return a.changes.revokeAll(session.Everything{Accounts: []string{account.Name}})
		},
	}
}

// freezeItem freezes the account, or unfreezes it if it was frozen when the menu opened.
// It ignores later polls, so that the item cannot turn into its opposite under the cursor.
func (a *accountScreens) freezeItem(account *session.Standing, wasFrozen bool) menu.Item {
	title := "Freeze it: suspend all its keys"
	needs := session.ActFreeze
	if wasFrozen {
		title = "Unfreeze it"
		needs = session.ActUnfreeze
	}
	return menu.Item{
		Title:       title,
		Unavailable: a.guide.Error(account.Can(needs, nil)),
		Action: a.changes.reviewFromHome(title, func(ctx context.Context) (*session.Change, error) {
			return a.manager.PlanFreeze(ctx, account.Name, !wasFrozen)
		}),
	}
}

func (a *accountScreens) unsettledItem(account *session.Standing) menu.Item {
	return menu.Item{
		Title:       "Resend or cancel what is unsettled",
		Help:        "An operation is unsettled if it was signed, but the service has not confirmed it.",
		Unavailable: a.guide.Error(account.Can(session.ActCancel, nil)),
		Action:      func() tea.Cmd { return a.changes.openUnfinished(nil) },
	}
}

func (a *accountScreens) openRemove(account *session.Standing) tea.Cmd {
	consequences, steps := onboard.DescribeRemoval(&a.board().Snapshot, account)
	remove := func() (string, error) { return account.Name, a.manager.RemoveAccount(account.Name) }
	s := a.openConfirmation("Remove "+account.Name+"?", a.guide.Text(consequences, steps), "Remove it", func() tea.Cmd {
		return attempt(a.env, remove, a.removed)
	})
	a.retireWhenGone(s, accountSubject(account))
	return nil
}

func (a *accountScreens) removed(name string) tea.Cmd {
	a.screens.Home()
	a.notice.Show(notice.Info, "Removed "+name+".")
	return a.feed.Reload()
}
