package leakmatch

import (
	"slices"

	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/provider"
)

// Snapshot is what a Matcher had found at one moment. Later finds do not change it.
type Snapshot struct {
	index *index
	size  int32
}

// Snapshot returns what has been found so far.
func (m *Matcher) Snapshot() Snapshot {
	return Snapshot{index: m.index, size: m.index.size()}
}

// Has reports whether the secret of an address had been found. The zero Snapshot
// has none.
func (s Snapshot) Has(address string) bool {
	if s.index == nil {
		return false
	}
	position, found := s.index.firstPosition(address)
	return found && position < s.size
}

// SecretOf returns the secret of an address. It is zero if it has not been found.
func (m *Matcher) SecretOf(address string) keyring.Secret {
	var found keyring.Secret
	candidates := m.index.lookUp(address)
	if len(candidates) == 0 {
		return found
	}
	candidates[0].eachAddress(m.schemes, func(derived string, secret keyring.Secret) {
		if derived == normalize(address) {
			found = secret
		}
	})
	return found
}

// Locations returns each FILE:LINE where the secret of an address was found, sorted.
func (m *Matcher) Locations(address string) []string {
	var locations []string
	for _, c := range m.index.lookUp(address) {
		if c.file != "" {
			locations = append(locations, text.Clean(c.location()))
		}
	}
	slices.Sort(locations)
	return slices.Compact(locations)
}

// Key is a secret from the leak, with its address as a session key of one protocol.
type Key struct {
	Address string
	Secret  keyring.Secret
}

// LikeliestKeys returns up to limit of the leak's likeliest session keys for a
// protocol. All keys on the protocol's usual curve come before any on another.
func (m *Matcher) LikeliestKeys(identity provider.Identity, limit int) []Key {
	candidates := m.index.likeliest(limit)
	curves := slices.Compact(append([]keyring.Kind{identity.KeyKind}, Curves(identity)...))
	var keys []Key
	for _, kind := range curves {
		s, ok := newScheme(identity, kind, identity.KeyOf)
		if !ok {
			continue
		}
		for _, c := range candidates {
			c.eachAddress(schemeSet{s}, func(_ string, secret keyring.Secret) {
				address, _ := identity.KeyOf(secret) // eachAddress has just derived it.
				keys = append(keys, Key{Address: address, Secret: secret})
			})
			if len(keys) >= limit {
				return keys[:limit]
			}
		}
	}
	return keys
}
