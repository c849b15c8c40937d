package ui

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/keysource"
	"mayfly/session"
)

// openAttach gives a watch-only account something that signs, and then goes on.
func (m *model) openAttach(name string, then func(*model) tea.Cmd) tea.Cmd {
	a := m.board.account(name)
	if a == nil {
		return nil
	}
	ctx, manager := m.ctx, m.manager
	save := func(o offer, signer string) (*board, error) {
		account := a.Written
		account.OwnerKey, account.Keystore, account.Signer = o.item, o.keystore, signer
		_, err := manager.SaveAccount(ctx, name, account, o.Secret)
		return loadBoard(manager, byUrgency), err
	}
	saved := func(m *model, b *board) tea.Cmd {
		m.home()
		m.adopt(b) // then needs to see the signer
		m.tell("✓ "+name+" can now sign.", m.paint.good)
		return tea.Batch(m.read(name, true), then(m))
	}
	items := m.keySources(func(m *model, s source) tea.Cmd {
		return m.unlockEntry(s, func(_ *model, reader keysource.Reader, stays bool) tea.Cmd {
			return attempt(func() (*board, error) {
				owners, err := reader.Owners(ctx, s.entries, a.Service, a.Owner)
				if err != nil {
					return nil, err
				}
				return save(offer{Owner: owners[0]}.leftIn(s.path, stays), "")
			}, saved)
		})
	})
	outside := item{title: "Use an outside wallet, such as Frame", help: a.Service.OutsideSigner, choose: func(m *model) tea.Cmd {
		url := session.Field{Name: "signer", Title: "URL", Default: "http://127.0.0.1:1248", Help: "the wallet's JSON-RPC; the key never reaches Mayfly"}
		f := &form{title: m.titled("An outside signer", a), verb: "connect", fields: []*field{newField(url, "")}}
		f.intro = "Start and unlock the wallet that has " + a.Owner + ". Connecting signs nothing.\n" + a.Service.OutsideSigner
		f.submit = func(_ *model, typed session.Values) tea.Cmd {
			return await(f, func() (*board, error) { return save(offer{}, cmp.Or(strings.TrimSpace(typed["signer"]), url.Default)) }, saved)
		}
		m.push(f)
		return nil
	}}
	if a.Service.OutsideSigner == "" {
		outside.why = errors.New("a wallet's JSON-RPC cannot sign for " + a.Service.Title)
	}
	items = append(items, outside)
	for _, kept := range manager.KeptOwners(a.Service) {
		if kept.Owner == a.Owner && kept.Item != a.OwnerKey {
			items = slices.Insert(items, 0, item{title: "Use the key stored for " + kept.Account, choose: func(*model) tea.Cmd {
				return attempt(func() (*board, error) { return save(offer{item: kept.Item}, "") }, saved)
			}})
		}
	}
	if a.Service.Wallet != "" {
		const help = "MetaMask, Rabby, Slush and the like. A tab opens when there is something to sign; the key never reaches Mayfly."
		items = slices.Insert(items, 0, item{title: "Sign with the wallet in your browser", help: help, choose: func(*model) tea.Cmd {
			return attempt(func() (*board, error) { return save(offer{}, session.BrowserSigner) }, saved)
		}})
	}
	m.push(&menu{title: "Attach a signer to " + name, intro: "It must be that of the owner, " + a.Owner, items: items})
	return nil
}
