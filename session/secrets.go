package session

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/singleflight"

	"mayfly/keyring"
)

// secrets picks the keyring and reads each item from it at most once a run.
type secrets struct {
	m     *Manager
	reads singleflight.Group

	mu    sync.Mutex
	ring  *keyring.Ring
	cache map[string]keyring.Secret
}

// backend names the keyring in use; it is empty until one has been chosen.
// inUse is where the secrets are, if there are any.
func (s *secrets) backend() (wanted, inUse string) {
	s.m.mu.Lock()
	configured, accounts := s.m.config.Keyring, s.m.accounts
	s.m.mu.Unlock()
	s.m.store.view(func(st *state) {
		if len(st.Held) > 0 || len(st.items(accounts)) > 0 {
			inUse = cmp.Or(st.Keyring, configured)
		}
	})
	normal := func(name string) string { return strings.ToLower(strings.TrimSpace(name)) }
	return normal(cmp.Or(s.m.options.Keyring.Backend, configured, inUse)), normal(inUse)
}

func (s *secrets) open(ctx context.Context) (*keyring.Ring, error) {
	wanted, inUse := s.backend()
	if inUse != "" && wanted != inUse && slices.Contains(keyring.Backends(), wanted) {
		return nil, fmt.Errorf("your secrets are in the %s keyring, but MAYFLY_KEYRING or config.toml asks for %s; change that back, or run 'mayfly keyring migrate %s'",
			clean(inUse), wanted, wanted)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ring != nil && (wanted == "" || wanted == s.ring.Backend()) {
		return s.ring, nil
	}
	if wanted == "" {
		wanted = keyring.Detect(ctx)
	}
	var err error
	s.ring, err = s.newRing(wanted)
	return s.ring, err
}

func (s *secrets) newRing(backend string) (*keyring.Ring, error) {
	o := s.m.options.Keyring
	s.m.mu.Lock()
	o.Backend, o.Dir, o.Collection = backend, s.m.options.Home.keyringDir(), s.m.config.Collection
	s.m.mu.Unlock()
	return keyring.New(o)
}

func (s *secrets) get(ctx context.Context, item string) (keyring.Secret, error) {
	cached := func() keyring.Secret {
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.cache[item]
	}
	_, err, _ := s.reads.Do(item, func() (_ any, err error) {
		if !cached().IsZero() {
			return nil, nil
		}
		ring, err := s.open(ctx)
		if err != nil {
			return nil, err
		}
		secret, err := ring.Get(ctx, item)
		s.remember(item, secret)
		return nil, err
	})
	return cached(), err
}

func (s *secrets) remember(item string, secret keyring.Secret) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cache[item] = secret
}

// keep stores a secret, reads it back, and then records it on disk with record.
func (s *secrets) keep(ctx context.Context, secret keyring.Secret, record func(*state)) error {
	if unreadable, _ := s.m.store.faults(); unreadable != nil {
		return unreadable
	}
	ring, err := s.open(ctx)
	if err != nil {
		return err
	}
	if err := ring.Put(ctx, secret); err != nil {
		return err
	}
	s.remember(secret.Name(), secret)
	return s.settleOn(ring.Backend(), record)
}

// settleOn saves the choice of backend in both files.
func (s *secrets) settleOn(backend string, also func(*state)) error {
	s.m.mu.Lock()
	saved := s.m.config.Keyring
	s.m.mu.Unlock()
	if saved != backend {
		if err := s.m.editConfig(func(c *config) error { c.setKeyring(backend); return nil }); err != nil {
			return err
		}
	}
	return s.m.store.commit(func(st *state) {
		st.Keyring = backend
		also(st)
	})
}

// drop forgets a session key's secret. The item goes first, so that a failure
// leaves none behind unrecorded.
func (s *secrets) drop(ctx context.Context, key string) error {
	key = strings.ToLower(key)
	if err := s.m.store.commit(func(*state) {}); err != nil {
		return err
	}
	var item string
	accounts, shared := s.m.all(), false
	s.m.store.view(func(st *state) {
		rest := *st
		rest.Held = maps.Clone(st.Held)
		delete(rest.Held, key)
		item = st.Held[key]
		shared = slices.Contains(rest.items(accounts), item)
	})
	if item != "" && !shared {
		if err := s.remove(ctx, item); err != nil {
			return err
		}
	}
	return s.m.store.commit(func(st *state) { delete(st.Held, key) })
}

func (s *secrets) remove(ctx context.Context, item string) error {
	ring, err := s.open(ctx)
	if err != nil {
		return err
	}
	s.remember(item, keyring.Secret{})
	return ring.Remove(ctx, item)
}
