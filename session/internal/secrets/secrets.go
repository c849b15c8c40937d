// Package secrets picks the keyring, keeps it in step with the state file, and
// reads each item at most once a run.
package secrets

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/singleflight"

	"mayfly/internal/prompt"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/internal/config"
	"mayfly/session/internal/state"
)

// Secrets is safe for concurrent use.
type Secrets struct {
	Options keyring.Options
	Config  *config.File
	Store   *state.Store

	reads singleflight.Group
	cache sync.Map // of keyring.Secret, by item
	mu    sync.Mutex
	ring  *keyring.Ring
}

// Items lists those that this home refers to: an OS keyring may serve others.
func (s *Secrets) Items() []string {
	return state.View(s.Store, func(st *state.State) []string { return st.Items(s.Config.Last().Accounts) })
}

// Backend names the keyring asked for, which is empty until one has been chosen,
// and the one that the secrets are in, if there are any.
func (s *Secrets) Backend() (wanted, inUse string) {
	c := s.Config.Last()
	inUse = state.View(s.Store, func(st *state.State) string {
		if len(st.Held) == 0 && len(st.Items(c.Accounts)) == 0 {
			return ""
		}
		return cmp.Or(st.Keyring, c.Keyring)
	})
	normal := func(name string) string { return text.Clean(strings.ToLower(strings.TrimSpace(name))) }
	return normal(cmp.Or(s.Options.Backend, c.Keyring, inUse)), normal(inUse)
}

// Open returns the keyring, unless the secrets are in another.
func (s *Secrets) Open(ctx context.Context) (_ *keyring.Ring, err error) {
	wanted, inUse := s.Backend()
	if inUse != "" && wanted != inUse && slices.Contains(keyring.Backends(), wanted) {
		return nil, fmt.Errorf("your secrets are in the %s keyring, but MAYFLY_KEYRING or config.toml asks for %s; change that back, or run 'mayfly keyring migrate %s'",
			inUse, wanted, wanted)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ring != nil && (wanted == "" || wanted == s.ring.Backend()) {
		return s.ring, nil
	}
	if wanted == "" {
		wanted = keyring.Detect(ctx)
	}
	s.ring, err = s.newRing(wanted)
	return s.ring, err
}

func (s *Secrets) newRing(backend string) (*keyring.Ring, error) {
	o := s.Options
	o.Backend, o.Collection = backend, s.Config.Last().Collection
	return keyring.New(o)
}

// Get reads an item. Callers that overlap share one reading, and one prompt.
func (s *Secrets) Get(ctx context.Context, item string) (keyring.Secret, error) {
	for {
		if cached, ok := s.cache.Load(item); ok {
			return cached.(keyring.Secret), nil
		}
		own := false
		back := prompt.Aside(ctx)
		_, err, _ := s.reads.Do(item, func() (any, error) {
			own = true
			ring, err := s.Open(ctx)
			if err != nil {
				return nil, err
			}
			secret, err := ring.Get(ctx, item)
			if err == nil {
				s.cache.Store(item, secret)
			}
			return nil, err
		})
		// That another caller gave up, or would not ask, is no answer for this one.
		if back(); err != nil && (own || !errors.Is(err, context.Canceled) && !errors.Is(err, prompt.ErrPutOff)) {
			return keyring.Secret{}, err
		}
	}
}

// Put stores a secret and reads it back. Record must follow.
func (s *Secrets) Put(ctx context.Context, secret keyring.Secret) error {
	if unreadable, _ := s.Store.Faults(); unreadable != nil {
		return unreadable
	}
	ring, err := s.Open(ctx)
	if err == nil {
		err = ring.Put(ctx, secret)
	}
	if err == nil {
		s.cache.Store(secret.Name(), secret)
	}
	return err
}

// Record commits an edit that refers to the keyring, and with it the choice of backend.
func (s *Secrets) Record(ctx context.Context, edit func(*state.State) error) error {
	ring, err := s.Open(ctx)
	if err != nil {
		return err
	}
	return s.choose(ring.Backend(), edit)
}

// Keep is Put and Record.
func (s *Secrets) Keep(ctx context.Context, secret keyring.Secret, edit func(*state.State)) error {
	if err := s.Put(ctx, secret); err != nil {
		return err
	}
	return s.Record(ctx, func(st *state.State) error { edit(st); return nil })
}

func (s *Secrets) choose(backend string, edit func(*state.State) error) error {
	if s.Config.Last().Keyring != backend {
		if err := s.Config.Edit(func(c *config.Config) error { c.SetKeyring(backend); return nil }); err != nil {
			return err
		}
	}
	return s.Store.Commit(func(st *state.State) error {
		st.Keyring = backend
		return edit(st)
	})
}

// Forget deletes a session key's secret, unless it serves something else too.
// The item goes first, so that a failure leaves none behind unrecorded.
func (s *Secrets) Forget(ctx context.Context, key string) error {
	key = strings.ToLower(key)
	var item string
	err := s.Store.Commit(func(st *state.State) error {
		rest := *st
		rest.Held = maps.Clone(st.Held)
		delete(rest.Held, key)
		if !slices.Contains(rest.Items(s.Config.Last().Accounts), st.Held[key]) {
			item = st.Held[key]
		}
		return nil
	})
	if err == nil && item != "" {
		err = s.Remove(ctx, item)
	}
	if err != nil {
		return err
	}
	return s.Store.Commit(func(st *state.State) error { delete(st.Held, key); return nil })
}

// Remove deletes an item.
func (s *Secrets) Remove(ctx context.Context, item string) error {
	ring, err := s.Open(ctx)
	if err != nil {
		return err
	}
	s.cache.Delete(item)
	return ring.Remove(ctx, item)
}

// All reads the items of the keyring, whoever's they are, but for those in skip.
// It returns what it could read beside an error.
func (s *Secrets) All(ctx context.Context, skip func(item string) bool) (found []keyring.Secret, err error) {
	ring, err := s.Open(ctx)
	if err != nil {
		return nil, err
	}
	items, err := ring.Names(ctx)
	var unread []error
	for _, item := range slices.DeleteFunc(items, skip) {
		switch secret, err := s.Get(ctx, item); {
		case err == nil:
			found = append(found, secret)
		case errors.Is(err, keyring.ErrPassphrase), ctx.Err() != nil:
			return nil, err
		default:
			unread = append(unread, err)
		}
	}
	if len(unread) > 0 {
		err = fmt.Errorf("%s could not be read; the first: %w", text.Count(len(unread), "item"), unread[0])
	}
	return found, err
}
