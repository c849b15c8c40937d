// Package secrets chooses the keyring backend, keeps the keyring in step with the
// state file, and reads each item at most once in a run.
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

	"mayfly/internal/advice"
	"mayfly/internal/prompt"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/internal/config"
	"mayfly/session/internal/state"
)

// Secrets gives access to the keyring. It is safe for concurrent use.
type Secrets struct {
	Options keyring.Options
	Config  *config.File
	Store   *state.Store

	reads singleflight.Group
	// cache maps an item's name to its keyring.Secret.
	cache sync.Map

	mu   sync.Mutex
	ring *keyring.Ring
}

// Items lists the items that this home refers to. An OS keyring may also hold
// those of other homes.
func (s *Secrets) Items() []string {
	accounts := s.Config.Last().Accounts
	return state.View(s.Store, func(st *state.State) []string { return st.Items(accounts) })
}

// Backend names the backend that is asked for and the one that holds the secrets.
// Each is empty if there is none yet.
func (s *Secrets) Backend() (wanted, inUse string) {
	settings := s.Config.Last()
	inUse = state.View(s.Store, func(st *state.State) string {
		hasSecrets := len(st.SessionItems) > 0 || len(st.Items(settings.Accounts)) > 0
		if !hasSecrets {
			return ""
		}
		return cmp.Or(st.Keyring, settings.Keyring)
	})
	wanted = cmp.Or(s.Options.Backend, settings.Keyring, inUse)
	return normalizeBackend(wanted), normalizeBackend(inUse)
}

func normalizeBackend(name string) string {
	return text.Clean(strings.ToLower(strings.TrimSpace(name)))
}

// Open returns the keyring. It fails if the secrets are in another backend than
// the one that is asked for.
func (s *Secrets) Open(ctx context.Context) (*keyring.Ring, error) {
	wanted, inUse := s.Backend()
	if inUse != "" && wanted != inUse && slices.Contains(keyring.Backends(), wanted) {
		return nil, advice.Errorf("your secrets are in the %s keyring, but MAYFLY_KEYRING or config.toml asks for %s; change that back, or to move them, %s",
			inUse, wanted, advice.Run(advice.MigrateKeyring, wanted))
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

func (s *Secrets) newRing(backend string) (*keyring.Ring, error) {
	options := s.Options
	options.Backend = backend
	options.Collection = s.Config.Last().Collection
	return keyring.New(options)
}

// Get reads an item. Concurrent callers share one read, and so one prompt.
func (s *Secrets) Get(ctx context.Context, item string) (keyring.Secret, error) {
	for {
		if cached, ok := s.cache.Load(item); ok {
			return cached.(keyring.Secret), nil
		}
		readHere := false
		relock := prompt.UnlockWhilePrompting(ctx)
		_, err, _ := s.reads.Do(item, func() (any, error) {
			readHere = true
			return nil, s.readIntoCache(ctx, item)
		})
		relock()

		// If another caller was cancelled or might not prompt, this one tries for itself.
		otherGaveUp := !readHere && (errors.Is(err, context.Canceled) || errors.Is(err, prompt.ErrDeferred))
		if err != nil && !otherGaveUp {
			return keyring.Secret{}, err
		}
	}
}

func (s *Secrets) readIntoCache(ctx context.Context, item string) error {
	ring, err := s.Open(ctx)
	if err != nil {
		return err
	}
	secret, err := ring.Get(ctx, item)
	if err != nil {
		return err
	}
	s.cache.Store(item, secret)
	return nil
}

// Put stores a secret and reads it back. The caller must then refer to it in the
// state, with Commit.
func (s *Secrets) Put(ctx context.Context, secret keyring.Secret) error {
	if err := s.Store.ReadError(); err != nil {
		return err
	}
	ring, err := s.Open(ctx)
	if err != nil {
		return err
	}
	if err := ring.Put(ctx, secret); err != nil {
		return err
	}
	s.cache.Store(secret.Name(), secret)
	return nil
}

// Commit commits an edit of the state that refers to a keyring item. It also
// records the backend, so that a later run cannot silently choose another.
func (s *Secrets) Commit(ctx context.Context, edit func(*state.State) error) error {
	ring, err := s.Open(ctx)
	if err != nil {
		return err
	}
	return s.commitWithBackend(ring.Backend(), edit)
}

// Save stores a secret, and then commits the edit that refers to it.
func (s *Secrets) Save(ctx context.Context, secret keyring.Secret, edit func(*state.State)) error {
	if err := s.Put(ctx, secret); err != nil {
		return err
	}
	return s.Commit(ctx, func(st *state.State) error {
		edit(st)
		return nil
	})
}

func (s *Secrets) commitWithBackend(backend string, edit func(*state.State) error) error {
	if s.Config.Last().Keyring != backend {
		err := s.Config.Edit(func(c *config.Config) error {
			c.SetKeyring(backend)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return s.Store.Commit(func(st *state.State) error {
		st.Keyring = backend
		return edit(st)
	})
}

// Forget deletes a session key's secret. An item that also serves as something
// else, such as an owner key, stays in the keyring.
func (s *Secrets) Forget(ctx context.Context, key string) error {
	key = strings.ToLower(key)

	// This is a commit, so that nothing is deleted if the state cannot be written.
	var unusedItem string
	err := s.Store.Commit(func(st *state.State) error {
		without := *st
		without.SessionItems = maps.Clone(st.SessionItems)
		delete(without.SessionItems, key)
		item := st.SessionItems[key]
		if !slices.Contains(without.Items(s.Config.Last().Accounts), item) {
			unusedItem = item
		}
		return nil
	})
	if err != nil {
		return err
	}

	// The item goes first, so that a failure leaves no secret that the state does not name.
	if unusedItem != "" {
		if err := s.Remove(ctx, unusedItem); err != nil {
			return err
		}
	}
	return s.Store.Commit(func(st *state.State) error {
		delete(st.SessionItems, key)
		return nil
	})
}

// Remove deletes an item from the keyring.
func (s *Secrets) Remove(ctx context.Context, item string) error {
	ring, err := s.Open(ctx)
	if err != nil {
		return err
	}
	s.cache.Delete(item)
	return ring.Remove(ctx, item)
}

// ReadAll reads every item in the keyring, whichever home put it there, except
// those in skip. If some cannot be read, it returns the others beside the error.
func (s *Secrets) ReadAll(ctx context.Context, skip []string) ([]keyring.Secret, error) {
	ring, err := s.Open(ctx)
	if err != nil {
		return nil, err
	}
	items, err := ring.Names(ctx)
	var found []keyring.Secret
	var failures []error
	for _, item := range items {
		if slices.Contains(skip, item) {
			continue
		}
		secret, err := s.Get(ctx, item)
		switch {
		case err == nil:
			found = append(found, secret)
		case errors.Is(err, keyring.ErrPassphrase), ctx.Err() != nil:
			return nil, err
		default:
			failures = append(failures, err)
		}
	}
	if len(failures) > 0 {
		err = fmt.Errorf("%s could not be read; the first: %w", text.Count(len(failures), "item"), failures[0])
	}
	return found, err
}
