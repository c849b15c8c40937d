package session

import (
	"context"
	"maps"
	"slices"

	"mayfly/keyring"
)

// Candidates returns every reading, on the given curves, of the keys in a file.
// Calls to it may overlap.
type Candidates func(id Identity, kinds []keyring.Kind) []keyring.Secret

// identified is candidates as each protocol would name them.
type identified struct {
	m      *Manager
	keys   map[string]map[string]keyring.Secret // by protocol, then by key
	owners []string                             // the accounts whose owner key is among them
}

func (m *Manager) protocolsInUse() []Protocol {
	accounts := m.ever()
	return slices.DeleteFunc(slices.Clone(m.Protocols()), func(p Protocol) bool {
		return !slices.ContainsFunc(accounts, func(a *account) bool { return a.Protocol == p.Name || a.former && a.Protocol == "" })
	})
}

func (m *Manager) identify(ctx context.Context, candidates Candidates) identified {
	accounts, found := m.ever(), identified{m: m, keys: map[string]map[string]keyring.Secret{}}
	protocols := m.protocolsInUse()
	for _, p := range protocols {
		found.keys[p.Name] = map[string]keyring.Secret{}
	}
	owned := make([]bool, len(accounts))
	each(protocols, func(_ int, p Protocol) {
		for _, secret := range candidates(p.Identity, kindsOf(p.Identity)) {
			if ctx.Err() != nil {
				return
			}
			owner, _ := p.Identity.OwnerOf(secret)
			for i, a := range accounts {
				if a.Protocol == p.Name && a.Owner == owner && owner != "" {
					owned[i] = true
				}
			}
			if key, err := p.Identity.KeyOf(secret); err == nil {
				found.keys[p.Name][key] = secret
			}
		}
	})
	for i, a := range accounts {
		if owned[i] {
			found.owners = append(found.owners, a.Name)
		}
	}
	return found
}

// of returns the keys that could be an account's sessions.
func (f identified) of(a *account) map[string]keyring.Secret {
	keys := maps.Clone(f.keys[a.Protocol])
	maps.DeleteFunc(keys, func(_ string, secret keyring.Secret) bool {
		return slices.Contains(f.owners, a.Name) && a.ownedBy(secret)
	})
	return keys
}

// suspect has every account look the keys up, and lends it their secrets, until end is called.
func (f identified) suspect() (end func()) { return f.m.suspect(f.of) }

func (m *Manager) suspect(keys func(*account) map[string]keyring.Secret) (end func()) {
	var ends []func()
	for _, a := range m.configured() {
		ends = append(ends, a.env.suspect(keys(a)))
	}
	return func() { each(ends, func(_ int, end func()) { end() }) }
}

type keyMatch struct {
	Session
	secret keyring.Secret
}

// match reads every account and finds the keys' sessions.
func (f identified) match(ctx context.Context) (matches []keyMatch) {
	defer f.suspect()()
	refreshAll(afresh(ctx), f.m.configured())
	for _, a := range f.m.all() {
		keys := f.of(a)
		for _, s := range a.sessions() {
			if secret, ok := keys[s.Key]; ok && !s.Own {
				matches = append(matches, keyMatch{s, secret})
			}
		}
	}
	return matches
}

// IsOwnerKey reports whether a candidate is the key of any account's owner.
func (m *Manager) IsOwnerKey(candidates Candidates) bool {
	return len(m.identify(context.Background(), candidates).owners) > 0
}
