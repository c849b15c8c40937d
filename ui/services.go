package ui

import (
	"fmt"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/keysource"
	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session"
)

// offer is an owner as one protocol would have it, with what signs for it.
type offer struct {
	protocol session.Protocol
	keysource.Owner
	keystore string
	signer   string
	item     string // an owner key that is in the keyring already
}

// leftIn drops the secret in favour of the file, if that is to stay in use.
func (o offer) leftIn(path string, stays bool) offer {
	if stays {
		o.Secret, o.keystore = keyring.Secret{}, path
	}
	return o
}

func (o offer) signs() bool {
	return !o.Secret.IsZero() || o.keystore != "" || o.item != "" || o.signer != ""
}

// draft is an account that is not yet saved.
type draft struct {
	session.Account
	protocol session.Protocol
	key      keyring.Secret
	// was is the name of the account that it replaces.
	was string
}

func (o offer) draft(network string) draft {
	account := session.Account{Protocol: o.protocol.Name, Network: network, Owner: o.Owner.Owner, OwnerKey: o.item, Keystore: o.keystore, Signer: o.signer, Settings: session.Values{}}
	o.Fill(&account, o.protocol)
	return draft{Account: account, protocol: o.protocol, key: o.Secret}
}

// openServices offers the services and networks that fit an owner.
func (m *model) openServices(offers []offer) tea.Cmd {
	menu := &menu{title: "Where should Mayfly look?", intro: "Each ticked line becomes an account, and its service is asked about this owner."}
	var drafts []draft
	var custom []item
	// A key fits several services; those whose usual curve it is on are ticked.
	likely := offers[max(slices.IndexFunc(offers, func(o offer) bool { return o.Secret.Kind() == o.protocol.Identity.OwnerKinds[0] }), 0)]
	for _, o := range offers {
		for _, kept := range m.manager.KeptOwners(o.protocol) {
			if kept.Owner == o.Owner.Owner && !o.signs() {
				o.item = kept.Item
			}
		}
		blind := o.protocol.NeedsLogin && !o.signs()
		for _, n := range o.protocol.Networks {
			it := item{title: o.protocol.Title + " " + n.Name, note: m.paint.dim.on(text.Short(o.Owner.Owner)), help: "Owner " + o.Owner.Owner, box: new(bool)}
			if n.Mainnet {
				it.title = o.protocol.Title + " MAINNET"
			}
			if blind {
				it.note += m.paint.warn.on("  needs a signer to list")
			}
			if slices.ContainsFunc(m.board.Accounts, func(a session.Standing) bool {
				return a.Protocol == o.protocol.Name && a.Network == n.Name && a.Owner == o.Owner.Owner
			}) {
				it.why = fmt.Errorf("%s is an account already", it.title)
			}
			*it.box = n.Mainnet && !blind && it.why == nil && o.Owner.Owner == likely.Owner.Owner
			menu.items, drafts = append(menu.items, it), append(drafts, o.draft(n.Name))
		}
		custom = append(custom, item{title: o.protocol.Title, choose: func(m *model) tea.Cmd { return m.openAccountForm(o.draft("")) }})
	}
	menu.items = append(menu.items, item{title: "Another endpoint…", help: "Your own node, or a network that is not listed.", choose: func(m *model) tea.Cmd {
		m.push(protocolMenu(custom))
		return nil
	}})
	menu.accept = func(m *model) tea.Cmd {
		var ticked []draft
		for i, d := range drafts {
			if *menu.items[i].box {
				ticked = append(ticked, d)
			}
		}
		if len(ticked) == 0 {
			m.tell("Tick at least one with space.", m.paint.warn)
			return nil
		}
		m.close(menu)
		return m.saveDrafts(ticked)
	}
	m.push(menu)
	return nil
}

func protocolMenu(items []item) *menu { return &menu{title: "Which service?", items: items} }

// freeName names an account after its protocol and, if that is taken, its network.
func (m *model) freeName(d draft, also []draft) string {
	taken := func(name string) bool {
		return m.board.account(name) != nil || slices.ContainsFunc(also, func(other draft) bool { return other.Name == name })
	}
	name := d.Protocol
	if d.Network != "" && d.Network != d.protocol.Networks[0].Name {
		name += "-" + d.Network
	}
	free := name
	for n := 2; taken(free); n++ {
		free = fmt.Sprintf("%s-%d", name, n)
	}
	return free
}

// saveDrafts saves those that are whole, and opens a form for any that is not.
func (m *model) saveDrafts(drafts []draft) tea.Cmd {
	for i := range drafts {
		drafts[i].Name = m.freeName(drafts[i], drafts[:i])
	}
	ctx, manager := m.ctx, m.manager
	var lacking []draft
	return attempt(func() (saved []session.Standing, err error) {
		for _, d := range drafts {
			if _, err := manager.CheckAccount("", d.Account, d.key); err != nil {
				lacking = append(lacking, d)
				continue
			}
			a, err := manager.SaveAccount(ctx, "", d.Account, d.key)
			if err != nil {
				return nil, err
			}
			saved = append(saved, a)
		}
		return saved, nil
	}, func(m *model, saved []session.Standing) tea.Cmd {
		cmd := m.saved(saved...)
		for _, d := range lacking {
			m.openAccountForm(d)
		}
		return cmd
	})
}

func (m *model) saved(accounts ...session.Standing) tea.Cmd {
	m.home()
	var names, notes []string
	for _, a := range accounts {
		delete(m.polls, a.Name)
		if names = append(names, a.Name); a.OwnerKey == "" {
			notes = slices.Compact(append(notes, show.Welcome(&a, "", false)...))
		}
	}
	if len(names) > 0 {
		m.tell("✓ Saved "+strings.Join(names, ", ")+". "+strings.Join(notes, " "), m.paint.good)
	}
	return m.reload()
}
