package ui

import (
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/show"
	"mayfly/internal/wire"
	"mayfly/session"
)

func (m *model) openAccountForm(d draft) tea.Cmd {
	if d.Name == "" {
		d.Name = m.manager.FreeName(d.protocol, d.Network, nil)
	}
	network := session.Field{Name: "network", Title: "Network", Help: "a built-in one, or your own name for the URL's"}
	for _, n := range d.protocol.Networks {
		network.Choices = append(network.Choices, session.Choice{Value: n.Name})
	}
	insecure := ""
	if d.Insecure {
		insecure = "true"
	}
	// A URL is shown without its API key, and kept whole unless it is retyped.
	urls := session.Values{}
	urlField := func(f session.Field, url string) *field {
		if url != "" {
			urls[f.Name+wire.Redact(url)], url = url, wire.Redact(url)
		}
		return newField(f, url)
	}
	f := &form{title: m.paint.bold.on(d.protocol.Title + " account"), intro: "Owner " + d.Owner, verb: "save", fields: []*field{
		newField(session.Field{Name: "name", Title: "Name", Required: true}, d.Name),
		newField(network, d.Network),
		urlField(session.Field{Name: "url", Title: "URL", Help: "empty means the network's public endpoint"}, d.URL),
	}}
	if a := m.board.account(d.was); a != nil {
		f.intro = "Owner " + a.Owner // checked, so not a misplaced secret
	}
	for _, setting := range d.protocol.Settings {
		if setting.Kind == session.FieldURL {
			f.fields = append(f.fields, urlField(setting, d.Settings[setting.Name]))
		} else {
			f.fields = append(f.fields, newField(setting, d.Settings[setting.Name]))
		}
	}
	f.fields = append(f.fields, newField(session.Field{Name: "insecure", Title: "Insecure", Kind: session.FieldToggle, Help: "permit http:// or ws:// to another machine"}, insecure))
	f.submit = func(m *model, typed session.Values) tea.Cmd {
		for name, value := range typed {
			if typed[name] = strings.TrimSpace(value); urls[name+value] != "" {
				typed[name] = urls[name+value]
			} else if strings.Contains(value, "***") {
				f.reject(session.Invalid(name, "a part of it is hidden; type the whole URL again"))
				return nil
			}
		}
		account := d.Account
		account.Name, account.Network, account.URL, account.Insecure = typed["name"], typed["network"], typed["url"], typed["insecure"] != ""
		account.Settings = session.Values{}
		for _, setting := range d.protocol.Settings {
			account.Settings[setting.Name] = typed[setting.Name]
		}
		var left []string
		before, was := m.board, m.board.account(d.was)
		save := func() (session.Standing, error) {
			a, err := m.manager.SaveAccount(m.ctx, d.was, account, d.key)
			if after := m.manager.Snapshot(); err == nil && was != nil {
				left = show.Edited(&before.Snapshot, &after, was, &a)
			}
			return a, err
		}
		return await(f, save, func(m *model, a session.Standing) tea.Cmd {
			cmd := m.saved(a)
			if left != nil {
				m.warn("Saved " + a.Name + ". " + strings.Join(left, " "))
			}
			return cmd
		})
	}
	m.push(f)
	return nil
}
