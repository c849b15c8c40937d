package ui

import (
	"cmp"
	"context"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/input"
	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/session"
)

func (m *model) openExtend(r *row) tea.Cmd {
	ttl, _ := r.account.Service.Term(session.TermTTL)
	f := &form{title: m.titled("Extend "+r.Title(), r.account), intro: "The new lifetime counts from now.", fields: []*field{termField(r.account.Service, ttl)}}
	if serviceNow := r.ServiceTime(m.now); r.ExpiresAt.After(serviceNow) {
		f.intro = "As it stands, it ends " + text.Moment(r.ExpiresAt, serviceNow) + ".\n" + f.intro
	}
	m.push(reviews(f, "Extend", func(ctx context.Context, typed session.Values) (*session.Change, error) {
		return m.manager.PlanExtend(ctx, r.ID, typed[session.TermTTL])
	}))
	return nil
}

func (m *model) openSpend(r *row) tea.Cmd {
	fullest, _ := r.Fullest()
	asset := session.Field{Name: "asset", Title: "Asset", Required: true, Default: fullest.Asset}
	var usage []string
	for _, a := range r.Allowances {
		usage = append(usage, show.Figures(a))
		asset.Choices = append(asset.Choices, session.Choice{Value: a.Asset})
	}
	f := &form{title: m.titled("Spend with "+r.Title(), r.account), intro: "A real transfer, signed by the session key. The service may refuse it.", fields: []*field{
		newField(session.Field{Name: "amount", Title: "Amount", Required: true, Help: "allowance: " + cmp.Or(strings.Join(usage, ", "), r.Cap), Check: func(s string) error { _, err := input.Amount(s); return err }}, ""),
		newField(asset, ""),
		newField(session.Field{Name: "to", Title: "To", Required: true, Help: "the receiver's address", Check: func(s string) error { _, err := r.account.Service.Identity.ParseOwner(s); return err }}, m.Payee),
	}}
	m.push(reviews(f, "Spend", func(ctx context.Context, typed session.Values) (*session.Change, error) {
		amount, _ := input.Amount(typed["amount"]) // the form has checked both
		name, _ := asset.Value(typed["asset"])
		return m.manager.PlanSpend(ctx, r.ID, session.Payment{Amount: amount, Asset: name, To: typed["to"]})
	}))
	return nil
}

func (m *model) openPermissions(r *row) tea.Cmd {
	menu := &menu{title: m.titled("Revoke which permissions of "+r.Title()+"?", r.account)}
	term, _ := r.account.Service.Term(session.TermPermission)
	for _, p := range r.Permissions {
		meaning := ""
		if at := slices.IndexFunc(term.Choices, func(c session.Choice) bool { return c.Value == p.Name }); at >= 0 {
			meaning = term.Choices[at].Help
		}
		note := m.paint.dim.on(meaning)
		if p.Destructive {
			note = m.paint.danger.on(destroys + " " + meaning)
		}
		menu.items = append(menu.items, item{title: p.Name, note: note, box: new(bool)})
	}
	if len(menu.items) == 0 {
		m.warn("Its permissions are not known; press x to revoke the whole key.")
		return nil
	}
	menu.accept = func(m *model) tea.Cmd {
		var names []string
		for _, it := range menu.items {
			if *it.box {
				names = append(names, it.title)
			}
		}
		if len(names) == 0 {
			names = []string{menu.items[menu.cursor].title}
		}
		m.close(menu)
		return m.begin(&flow{title: "Revoke permissions", plan: func(ctx context.Context) (*session.Change, error) {
			return m.manager.PlanRevoke(ctx, []string{r.ID}, names)
		}})
	}
	m.push(menu)
	return nil
}

func (m *model) openLabel(r *row) tea.Cmd {
	label := newField(session.LabelField(), r.Label)
	label.wary = true
	f := &form{title: m.titled("Rename "+r.Title(), r.account), verb: "save", fields: []*field{label}}
	f.submit = func(m *model, typed session.Values) tea.Cmd {
		rename := func() (session.Session, error) { return m.manager.SetLabel(m.ctx, r.ID, typed[session.TermLabel]) }
		return await(f, rename, func(m *model, _ session.Session) tea.Cmd { m.close(f); return m.reload() })
	}
	m.push(f)
	return nil
}
