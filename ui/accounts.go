package ui

import (
	"context"
	"errors"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/show"
	"mayfly/internal/wire"
	"mayfly/session"
)

const attachTitle = "Attach a key or a signer"

func (m *model) openAccounts() tea.Cmd {
	if len(m.board.Accounts) == 0 {
		return m.openAddWallet()
	}
	m.push(&menu{title: "Accounts", cursor: max(m.board.index(m.table.tab), 0), rebuild: func(m *model, u *menu) {
		u.items = nil
		whereWidth := 0
		for i := range m.board.Accounts {
			whereWidth = max(whereWidth, cells(where(&m.board.Accounts[i], true)))
		}
		for i := range m.board.Accounts {
			a := &m.board.Accounts[i]
			sign, with := m.health(a)
			it := item{
				title: a.Name, help: "Owner " + a.Owner,
				note:   m.paint.network(a.Mainnet).on(fit(where(a, true), whereWidth+2)) + fit(show.Signing(a), 12) + with.on(sign) + m.paint.dim.on(" read "+show.Age(a.ReadAt, m.now)),
				choose: func(m *model) tea.Cmd { return m.openAccount(a) },
			}
			if !a.Complete() {
				it.help = a.Trouble()
			}
			if len(a.Twins) > 0 {
				it.note += "  twin of " + strings.Join(a.Twins, ", ")
				it.help += "\n" + show.Twins(a)
			}
			u.items = append(u.items, it)
		}
		u.items = append(u.items, item{title: "Add a wallet…", choose: (*model).openAddWallet})
	}})
	return nil
}

func (m *model) openAccount(a *session.Standing) tea.Cmd {
	freeze, freezeTitle := session.ActFreeze, "Freeze it: suspend all its keys"
	if a.Frozen {
		freeze, freezeTitle = session.ActUnfreeze, "Unfreeze it"
	}
	items := []item{
		{title: "Edit its name, network and settings", choose: func(m *model) tea.Cmd {
			return m.openAccountForm(draft{Account: a.Written, protocol: a.Service, was: a.Name})
		}},
		{title: attachTitle, choose: func(m *model) tea.Cmd { return m.openAttach(a.Name, (*model).reload) }},
	}
	if a.Service.Open == nil {
		items[0].why = errors.New("its protocol is unknown; correct config.toml")
	}
	if a.Owner == "" {
		items[1].why = errors.New("its settings must be corrected first")
	}
	if a.Was != "" {
		items = nil
	} else if !m.ReadOnly {
		items = append(items,
			item{title: "Revoke all its sessions", why: a.Can(session.ActRevoke, nil), choose: func(m *model) tea.Cmd { m.home(); return m.revokeAll([]string{a.Name}, false) }},
			item{title: freezeTitle, why: a.Can(freeze, nil), choose: func(m *model) tea.Cmd {
				m.home()
				return m.on(freezeTitle, a.Name, func(ctx context.Context, name string) (*session.Change, error) {
					return m.manager.PlanFreeze(ctx, name, !a.Frozen)
				})
			}},
			item{title: "Resend or cancel what is unsettled", why: a.Can(session.ActCancel, nil), choose: func(m *model) tea.Cmd { return m.openUnsettled(nil) }})
	}
	items = append(items, item{title: "Remove it from Mayfly", choose: func(m *model) tea.Cmd { return m.openRemove(a) }})
	intro := append([]string{"Owner " + a.Owner, "Endpoint " + wire.Redact(a.URL)}, a.Notes...)
	if len(a.Twins) > 0 {
		intro = append(intro, show.Twins(a))
	}
	m.push(&menu{title: a.Name + ", on " + a.Where(), intro: strings.TrimSpace(strings.Join(append(intro, a.Trouble()), "\n")), items: items})
	return nil
}

func (m *model) openRemove(a *session.Standing) tea.Cmd {
	m.push(confirm("Remove "+a.Name+"?", show.Removal(&m.board.Snapshot, a), "Remove it", func(m *model) tea.Cmd {
		return attempt(func() (string, error) { return a.Name, m.manager.RemoveAccount(a.Name) }, func(m *model, name string) tea.Cmd {
			m.home()
			m.tell("Removed "+name+".", "")
			return m.reload()
		})
	}))
	return nil
}
