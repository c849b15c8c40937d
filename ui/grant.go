package ui

import (
	"context"
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/show"
	"mayfly/session"
	"mayfly/ui/internal/form"
	"mayfly/ui/internal/menu"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// openGrant asks on which account to grant a key, unless the tab says so or there is only one.
func (c *changes) openGrant() tea.Cmd {
	accounts := c.board().Accounts
	if account := c.board().Account(c.table.Tab()); account != nil {
		return c.openGrantOn(account.Name)
	}
	if len(accounts) == 1 {
		return c.openGrantOn(accounts[0].Name)
	}
	s := c.openMenu("Grant a key on which account?", "")
	s.refresh = func() { s.SetItems(c.grantableAccounts(s)) }
	return nil
}

func (c *changes) grantableAccounts(s *menuScreen) []menu.Item {
	const networkWidth = 22
	var items []menu.Item
	for _, account := range c.board().Accounts {
		network := c.paint.ForNetwork(account.Mainnet).Render(style.Fit(account.Where(), networkWidth))
		items = append(items, menu.Item{
			ID:          account.Name,
			Title:       account.Name,
			Note:        network + c.paint.Dim.Render(show.SignerKind(&account)),
			Help:        "Owner " + account.Owner,
			Unavailable: c.guide.Error(account.Can(session.ActGrant, nil)),
			Action:      s.closeThen(func() tea.Cmd { return c.openGrantOn(account.Name) }),
		})
	}
	return items
}

// openGrantOn opens an account's grant form. A watch-only account is given a signer first.
func (c *changes) openGrantOn(name string) tea.Cmd {
	account := c.board().Account(name)
	if account == nil {
		c.sayUnavailable(errAccountGone, nil)
		return nil
	}
	if err := account.Can(session.ActGrant, nil); err != nil {
		c.sayUnavailable(err, nil)
		return nil
	}
	if account.WatchOnly() {
		return c.setup.openAttach(name, func() tea.Cmd { return c.openGrantOn(name) })
	}

	f := &form.Form{
		Title:      c.paint.AccountTitle("Grant a key on "+name, account),
		Fields:     termFields(account.Service),
		PreviewFor: &account.Service,
	}
	s := c.openFormForReview(f, "Grant a key", func(ctx context.Context, terms session.Values) (*session.Change, error) {
		return c.manager.PlanGrant(ctx, name, terms)
	})
	c.retireWhenGone(s, accountSubject(account))
	return c.loadSuggestions(f, name)
}

// termFields returns an input for each term that a service accepts, with the label first.
func termFields(service session.Protocol) []*form.Field {
	var fields []*form.Field
	for _, term := range service.Terms {
		if term.Refused != "" {
			continue
		}
		field := form.NewTermField(service, term)
		if term.Name == session.TermLabel {
			fields = slices.Insert(fields, 0, field)
		} else {
			fields = append(fields, field)
		}
	}
	return fields
}

// loadSuggestions asks the service for choices, such as its assets, for each term that has none.
func (c *changes) loadSuggestions(f *form.Form, account string) tea.Cmd {
	var cmds []tea.Cmd
	for _, field := range f.Fields {
		term := field.Name()
		if term == session.TermLabel || !field.TakesSuggestions() {
			continue
		}
		ask := func() ([]session.Choice, error) { return c.manager.Suggest(c.ctx, account, term), nil }
		cmds = append(cmds, screen.Background(ask, func(choices []session.Choice, _ error) tea.Cmd {
			f.Suggest(field, choices)
			return nil
		}))
	}
	return tea.Batch(cmds...)
}
