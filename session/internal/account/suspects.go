package account

import (
	"maps"
	"slices"
	"sync"

	"mayfly/keyring"
)

// Suspects are keys that an account's listings look up even if discovery misses
// them, such as a key from a leaked file. Each address maps to its secret, which is
// zero if it is unknown. The provider may sign with such a secret, but it is never stored.
type Suspects map[string]keyring.Secret

// AddSuspects adds suspects to the account's listings until remove is called.
func (a *Account) AddSuspects(keys Suspects) (remove func()) {
	return a.env.suspects.add(keys)
}

// AddSuspects adds suspects to every configured account until remove is called.
func (r *Registry) AddSuspects(keysFor func(*Account) Suspects) (remove func()) {
	var removals []func()
	for _, a := range r.Configured() {
		removals = append(removals, a.AddSuspects(keysFor(a)))
	}
	return func() {
		for _, remove := range removals {
			remove()
		}
	}
}

// suspects holds the sets that callers have added to one account.
type suspects struct {
	mu   sync.Mutex
	sets []*Suspects
}

func (s *suspects) add(keys Suspects) (remove func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sets = append(s.sets, &keys)
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.sets = slices.DeleteFunc(s.sets, func(set *Suspects) bool { return set == &keys })
	}
}

func (s *suspects) secretOf(key string) (secret keyring.Secret, found bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, set := range s.sets {
		if secret := (*set)[key]; !secret.IsZero() {
			return secret, true
		}
	}
	return keyring.Secret{}, false
}

func (s *suspects) addresses() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	var addresses []string
	for _, set := range s.sets {
		addresses = slices.AppendSeq(addresses, maps.Keys(*set))
	}
	slices.Sort(addresses)
	return slices.Compact(addresses)
}
