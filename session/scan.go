package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"mayfly/internal/input"
	"mayfly/internal/wire"
	"mayfly/session/internal/config"
	"mayfly/session/internal/secrets"
	"mayfly/session/internal/state"
)

// Site is a service and network on which an owner may have keys.
type Site struct {
	// Account would watch it. Its name is free, unless Kept says that it is an account already.
	Account
	Kept    bool
	Service Protocol
	Mainnet bool
	// Usual says that it is searched unless others are asked for.
	Usual bool
}

// Where names the service and network.
func (s *Site) Where() string {
	return (&Standing{Account: s.Account, Service: s.Service, Mainnet: s.Mainnet}).Where()
}

// Sites lists, for each typed owner, every network of every service that could
// have it: those built in, and those that the accounts define. It does no I/O.
func (m *Manager) Sites(owners ...string) (sites []Site, err error) {
	for _, typed := range owners {
		if err := m.refuseSecret("", typed); err != nil {
			return nil, err
		}
		var refusals []error
		for _, p := range m.Protocols() {
			owner, err := p.Identity.ParseOwner(typed)
			if err != nil {
				refusals = append(refusals, err)
			} else if !slices.ContainsFunc(sites, func(s Site) bool { return s.Protocol == p.Name && s.Owner == owner }) {
				sites = m.addSites(sites, p, owner)
			}
		}
		if len(refusals) == len(m.Protocols()) {
			return nil, &InputError{Err: unrecognised(typed, refusals)}
		}
	}
	return sites, nil
}

// unrecognised prefers the word of a protocol that came near to reading the address.
func unrecognised(typed string, refusals []error) error {
	for _, refusal := range refusals {
		if input.LooksSecret(typed) || !strings.HasPrefix(refusal.Error(), "not a") {
			return refusal
		}
	}
	return errors.New("that is no address of any service here; copy it again from your wallet")
}

func (m *Manager) addSites(sites []Site, p Protocol, owner string) []Site {
	accounts := slices.DeleteFunc(slices.Clone(m.configured()), func(a *account) bool { return a.err != nil || a.Protocol != p.Name })
	// An account of this very owner is the one to go by.
	own := slices.DeleteFunc(slices.Clone(accounts), func(a *account) bool { return a.Owner != owner })
	var found []Site
	var places []string
	for _, a := range append(own, accounts...) {
		place := fmt.Sprint(a.Network, a.URL)
		for _, f := range p.Settings {
			if f.Identifies {
				place += " " + a.Settings[f.Name]
			}
		}
		if slices.Contains(places, place) {
			continue
		}
		w := a.written
		s := Site{Account: Account{Name: a.Name, Network: a.Network, URL: w.URL, Insecure: w.Insecure, Settings: maps.Clone(w.Settings)}, Kept: a.Owner == owner}
		maps.DeleteFunc(s.Settings, func(name, _ string) bool {
			return !s.Kept && slices.ContainsFunc(p.Settings, func(f Field) bool { return f.Name == name && f.Personal })
		})
		found, places = append(found, s), append(places, place)
	}
	for i, n := range p.Networks {
		if !slices.ContainsFunc(found, func(s Site) bool { return s.Network == n.Name }) {
			found = slices.Insert(found, min(i, len(found)), Site{Account: Account{Network: n.Name}})
		}
	}
	var taken []string
	for _, s := range sites {
		taken = append(taken, s.Name)
	}
	for _, s := range found {
		n := p.Network(s.Network)
		s.Protocol, s.Owner, s.Service, s.Mainnet, s.Usual = p.Name, owner, p, n.Mainnet, n.Mainnet
		if m.options.LoopbackOnly {
			s.Usual = wire.Loopback(cmp.Or(s.URL, n.URL)) && (n.Mainnet || s.URL != "")
		}
		if !s.Kept {
			s.Name = m.FreeName(p, s.Network, taken)
		}
		sites, taken = append(sites, s), append(taken, s.Name)
	}
	return sites
}

// FreeName names a new account after its protocol and network. No account has the
// name, and it is not among taken.
func (m *Manager) FreeName(p Protocol, network string, taken []string) string {
	const room = 28 // of a name's 32 characters
	base := p.Name
	if network != "" && network != p.Networks[0].Name {
		base += "-" + network
	}
	base = base[:min(len(base), room)]
	for name, n := base, 2; ; name, n = fmt.Sprintf("%s-%d", base, n), n+1 {
		if _, err := m.account(name); err != nil && !slices.Contains(taken, name) {
			return name
		}
	}
}

// Scan reads one site afresh, as a listing would, but writes no file and opens no
// keyring. What this home knows of the owner counts as it does in a listing. A
// site whose Signer is BrowserSigner can log in. The error is CheckOwner's; any
// other failure is in the Standing.
func (m *Manager) Scan(ctx context.Context, site Site) (Standing, []Session, error) {
	scratch := &Manager{options: m.options, now: m.now, locks: m.locks, config: config.Scratch(site.Account), store: &state.Store{Path: m.store.Path, Scratch: true}}
	scratch.options.DryRun, scratch.options.UseBrowser = true, false
	scratch.secrets = &secrets.Secrets{Config: scratch.config, Store: scratch.store}
	_ = scratch.reload() // it reads no config.toml
	defer scratch.Close()
	a := scratch.configured()[0]
	err := a.refresh(afresh(ctx))
	standing := a.standing()
	if err != nil {
		standing.Error = a.say(err.Error()) // an interrupted listing leaves none
	}
	if mistake, ok := errors.AsType[*InputError](err); ok && mistake.Field == "owner" && !site.Kept {
		return standing, nil, mistake
	}
	return standing, a.sessions(), nil
}
