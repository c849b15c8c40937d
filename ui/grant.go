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
		m.warn("Unavailable: " + err.Error())
		return nil
	}
	if a.WatchOnly() {
		return m.openAttach(a.Name, func(m *model) tea.Cmd { return m.openGrantOn(m.board.account(a.Name)) })
	}
	f := &form{title: m.titled("Grant a key on "+a.Name, a)}
	f.aside = func(m *model, width, height int) []string { return m.preview(a.Service, f, width, height) }
	var cmds []tea.Cmd
	for _, term := range a.Service.Terms {
		if term.Refused != "" {
			continue
		}
		field := termField(a.Service, term)
		if term.Name == session.TermLabel {
			f.fields = slices.Insert(f.fields, 0, field)
			continue
		}
		if f.fields = append(f.fields, field); field.control != nil {
			continue
		}
		suggest := func() ([]session.Choice, error) { return m.manager.Suggest(m.ctx, a.Name, term.Name), nil }
		cmds = append(cmds, background(suggest, func(_ *model, choices []session.Choice, _ error) tea.Cmd {
			// What was typed meanwhile is now on the last row, and the cursor goes with it.
			if field.offer(choices); f.fields[f.focus] == field && field.entry.text() != "" {
				f.row = field.rows() - 1
			}
			return nil
		}))
	}
	m.push(reviews(f, "Grant a key", func(ctx context.Context, typed session.Values) (*session.Change, error) {
		return m.manager.PlanGrant(ctx, a.Name, typed)
	}))
	return tea.Batch(cmds...)
}

func termField(service session.Protocol, term session.Field) *field {
	field := &field{Field: term, entry: newEntry(""), wary: term.Name == session.TermKey}
	field.check = func(typed string) error { return service.CheckTerm(term, typed) }
	if term.Name == session.TermTTL {
		field.control = newLifetime(field, service.Reminders)
	} else {
		field.offer(term.Choices)
	}
	return field
}

// offer gives a term a row for each choice. Without any it stays a line of text.
func (f *field) offer(choices []session.Choice) {
	switch f.Choices = choices; {
	case len(choices) == 0:
	case f.Name == session.TermAllow:
		f.control = newAmounts(f)
	default:
		f.control = newChecklist(f)
	}
}
