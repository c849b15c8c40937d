package ui

import (
	"context"
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/show"
	"mayfly/session"
)

// openGrant asks which account, unless the tab has said so.
func (m *model) openGrant() tea.Cmd {
	if a := m.board.account(m.table.tab); a != nil {
		return m.openGrantOn(a)
	}
	if len(m.board.Accounts) == 1 {
		return m.openGrantOn(&m.board.Accounts[0])
	}
	menu := &menu{title: "Grant a key on which account?"}
	for i := range m.board.Accounts {
		a := &m.board.Accounts[i]
		menu.items = append(menu.items, item{
			title: a.Name, note: m.paint.network(a.Mainnet).on(fit(a.Where(), 22)) + m.paint.dim.on(show.Signing(a)), why: a.Can(session.ActGrant, nil),
			help:   "Owner " + a.Owner,
			choose: func(m *model) tea.Cmd { m.close(menu); return m.openGrantOn(a) },
		})
	}
	m.push(menu)
	return nil
}

// titled heads a form with the account that it acts on.
func (m *model) titled(what string, a *session.Standing) string {
	return m.paint.bold.on(what) + "  " + m.paint.network(a.Mainnet).on(a.Where())
}

// reviews makes a form lead to the review of what plan prepares.
func reviews(f *form, title string, plan func(context.Context, session.Values) (*session.Change, error)) *form {
	f.verb = "review"
	f.submit = func(m *model, typed session.Values) tea.Cmd {
		return m.begin(&flow{title: title, origin: f, plan: func(ctx context.Context) (*session.Change, error) { return plan(ctx, typed) }})
	}
	return f
}

func (m *model) openGrantOn(a *session.Standing) tea.Cmd {
	if err := a.Can(session.ActGrant, nil); err != nil {
		m.tell("Unavailable: "+err.Error(), m.paint.warn)
		return nil
	}
	if a.WatchOnly() {
		return m.openAttach(a.Name, func(m *model) tea.Cmd { return m.openGrantOn(m.board.account(a.Name)) })
	}
	f := &form{title: m.titled("Grant a key on "+a.Name, a)}
	var cmds []tea.Cmd
	for _, term := range a.Service.Terms {
		if term.Refused != "" {
			continue
		}
		field := newField(term, "")
		field.check = func(typed string) error { return a.Service.CheckTerm(term, typed) }
		field.wary = term.Name == session.TermKey
		if term.Name == session.TermLabel {
			f.fields = slices.Insert(f.fields, 0, field)
			continue
		}
		f.fields = append(f.fields, field)
		suggest := func() ([]session.Choice, error) { return m.manager.Suggest(m.ctx, a.Name, term.Name), nil }
		cmds = append(cmds, background(suggest, func(_ *model, choices []session.Choice, _ error) tea.Cmd {
			if len(field.Choices) == 0 {
				field.Choices = choices
			}
			return nil
		}))
	}
	m.push(reviews(f, "Grant a key", func(ctx context.Context, typed session.Values) (*session.Change, error) {
		return m.manager.PlanGrant(ctx, a.Name, typed)
	}))
	return tea.Batch(cmds...)
}
