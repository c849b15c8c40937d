package ui

import (
	"fmt"
	"maps"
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

func (o offer) draft(site session.Site) draft {
	account := site.Account
	account.Name, account.OwnerKey, account.Keystore, account.Signer, account.Settings = "", o.item, o.keystore, o.signer, session.Values{}
	maps.Copy(account.Settings, site.Settings)
	o.Fill(&account, o.protocol)
	return draft{Account: account, protocol: o.protocol, key: o.Secret}
}

// openServices searches the services that fit an owner, and asks which to keep.
func (m *model) openServices(offers []offer) tea.Cmd {
	existing := map[int]string{} // accounts' names, by item
	menu := &menu{title: "Which accounts should Mayfly keep?", intro: "Each ticked line becomes an account.", rebuild: func(m *model, u *menu) {
		for at, name := range existing {
			u.items[at].note = m.keptNote(name)
		}
	}}
	var drafts []draft
	var custom []item
	var searches, others []tea.Cmd
	// A key fits several services; those whose usual curve it is on are ticked.
	likely := offers[max(slices.IndexFunc(offers, func(o offer) bool { return o.Secret.Kind() == o.protocol.Identity.OwnerKinds[0] }), 0)]
	for _, o := range offers {
		for _, kept := range m.manager.KeptOwners(o.protocol) {
			if kept.Owner == o.Owner.Owner && !o.signs() {
				o.item = kept.Item
			}
		}
		sites, err := m.manager.Sites(o.Owner.Owner)
		if err != nil {
			m.tell(sentence(err), m.paint.bad)
			return nil
		}
		for _, site := range sites {
			if site.Protocol != o.protocol.Name || m.Demo && !site.Usual {
				continue
			}
			it := item{title: site.Where(), help: "Owner " + site.Owner, box: new(bool)}
			blind := o.protocol.NeedsLogin && !o.signs()
			switch search := m.search(menu, len(menu.items), site); {
			case site.Kept:
				existing[len(menu.items)], it.why = site.Name, fmt.Errorf("it is the account %s", site.Name)
			case blind:
				it.note = m.paint.warn.on("needs a signer to list")
			case o.protocol.NeedsLogin:
				it.note = m.paint.dim.on("needs a login, so it is listed once kept")
			case site.Usual:
				it.note, searches = m.paint.dim.on("looking…"), append(searches, search)
			default:
				it.note, others = m.paint.dim.on("not looked at"), append(others, search)
			}
			*it.box = (site.Usual || site.Mainnet) && !blind && !site.Kept && o.protocol.Identity.InWallet(site.Owner) == likely.protocol.Identity.InWallet(likely.Owner.Owner)
			menu.items, drafts = append(menu.items, it), append(drafts, o.draft(site))
		}
		blank := session.Site{Account: session.Account{Protocol: o.protocol.Name, Owner: o.Owner.Owner}}
		custom = append(custom, item{title: o.protocol.Title, choose: func(m *model) tea.Cmd { return m.openAccountForm(o.draft(blank)) }})
	}
	if len(others) > 0 {
		menu.items = append(menu.items, item{title: "Look on the other networks too", choose: func(m *model) tea.Cmd {
			m.tell("Looking on the other networks.", m.paint.dim)
			return tea.Batch(others...)
		}})
	}
	menu.items = append(menu.items, item{title: "Another endpoint…", help: "Your own node, or a network that is not listed.", choose: func(m *model) tea.Cmd {
		m.push(protocolMenu(custom))
		return nil
	}})
	menu.accept = func(m *model) tea.Cmd {
		var ticked []draft
		var unseen []string
		for i, d := range drafts {
			if *menu.items[i].box {
				ticked = append(ticked, d)
			} else if d.protocol.NeedsLogin && menu.items[i].why == nil {
				unseen = append(unseen, d.protocol.Title)
			}
		}
		unseen = slices.DeleteFunc(slices.Compact(unseen), func(title string) bool {
			return slices.ContainsFunc(ticked, func(d draft) bool { return d.protocol.Title == title })
		})
		if len(ticked) == 0 {
			m.warn("Tick at least one with space.")
			return nil
		}
		m.close(menu)
		return m.saveDrafts(ticked, unseen)
	}
	m.push(menu)
	return tea.Batch(searches...)
}

// search notes on a menu's item what a site has, and ticks it if that is any key.
func (m *model) search(u *menu, at int, site session.Site) tea.Cmd {
	ctx, manager := m.ctx, m.manager
	return func() tea.Msg {
		standing, keys, mistaken := manager.Scan(ctx, site)
		keys = slices.DeleteFunc(keys, func(s session.Session) bool { return !s.State.Live() })
		return event(func(m *model) tea.Cmd {
			it := &u.items[at]
			if mistaken != nil {
				it.note, it.why, *it.box = m.paint.warn.on("not a wallet's address"), mistaken, false
				return nil
			}
			if !standing.Complete() {
				it.help = standing.Trouble()
			}
			it.note, *it.box = m.found(&standing, len(keys)), *it.box || len(keys) > 0
			return nil
		})
	}
}

func (m *model) found(a *session.Standing, live int) string {
	with := m.paint.dim
	if !a.Complete() {
		with = m.paint.warn
	} else if live > 0 {
		with = m.paint.accent
	}
	return with.on(show.Found(a, live))
}

// keptNote counts an account's live keys, once this run has read it.
func (m *model) keptNote(name string) string {
	count := m.paint.dim.on("looking…")
	if a, p := m.board.account(name), m.polls[name]; a != nil && p != nil && p.heard && (a.Error != "" || !a.ReadAt.IsZero()) {
		live := 0
		for _, r := range m.board.rows {
			if r.live && a.Has(r.Session) {
				live++
			}
		}
		count = m.found(a, live)
	}
	return count + m.paint.dim.on(" · an account already")
}

func protocolMenu(items []item) *menu { return &menu{title: "Which service?", items: items} }

// saveDrafts saves those that are whole, and opens a form for any that is not. unseen
// names the services that were neither searched nor kept.
func (m *model) saveDrafts(drafts []draft, unseen []string) tea.Cmd {
	var names []string
	for i, d := range drafts {
		drafts[i].Name = m.manager.FreeName(d.protocol, d.Network, names)
		names = append(names, drafts[i].Name)
	}
	ctx, manager := m.ctx, m.manager
	var lacking []draft
	var twins []string
	return attempt(func() (saved []session.Standing, err error) {
		for _, d := range drafts {
			checked, err := manager.CheckAccount("", d.Account, d.key)
			if err != nil {
				lacking = append(lacking, d)
				continue
			}
			if twin := manager.FindTwin(ctx, checked); twin != "" {
				twins = append(twins, twin)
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
		if len(twins) > 0 && len(saved) == 0 {
			m.warn("Nothing new was saved: " + strings.Join(twins, ", ") + " already shows those keys.")
		}
		if len(unseen) > 0 && len(saved) > 0 {
			m.warn("Saved " + text.Count(len(saved), "account") + ". Not looked at, and may have keys: " + strings.Join(unseen, ", ") + ", which needs a login. Press a to add it.")
		}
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
