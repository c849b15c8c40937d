package keyring

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"

	lib "github.com/99designs/keyring"

	"mayfly/internal/prompt"
)

var (
	// ErrNotFound means that the keyring shows no such item. KWallet says the
	// same when it denies access, so it is no ground for dropping a record.
	ErrNotFound = errors.New("the secret is not there")
	// ErrPassphrase means that the file keyring's passphrase was wrong or empty.
	ErrPassphrase = errors.New("wrong passphrase")

	errDamaged = errors.New("the stored secret is damaged; restore it from a backup, or import the key again")
	errName    = errors.New("not the name of a keyring item; check config.toml for a mistyped one")
)

// lockedError is a failure to get into the keyring at all.
type lockedError struct{ error }

func (e lockedError) Unwrap() error { return e.error }

// Options choose and unlock a keyring.
type Options struct {
	// Backend is one of Backends.
	Backend string
	// Dir is the file backend's folder, which it must have to itself.
	Dir string
	// Collection is the Secret Service collection or the KWallet wallet. Empty
	// means the user's usual one.
	Collection string
	// Passphrase unlocks the file backend. It is asked up to three times.
	Passphrase func(ctx context.Context, p Prompt) (string, error)
	// Terminal, if set, releases the terminal while it calls run, since pass
	// writes to it and may ask for a PIN there.
	Terminal func(run func())
	// Throwaway gives a new folder a cheap key derivation, for sandboxes and
	// tests. An existing folder keeps the cost stored with its salt.
	Throwaway bool
}

// Prompt says what a passphrase is wanted for.
type Prompt struct {
	// Create asks for a new passphrase; the callback itself asks twice.
	Create bool
	// Retry says that the last one was wrong. A script returns ErrPassphrase.
	Retry bool
}

// store is one backend. Ring calls it from one goroutine at a time, with
// checked names, and believes no write or removal without looking.
type store interface {
	get(ctx context.Context, name string) ([]byte, error)
	set(ctx context.Context, name string, data []byte) error
	// remove succeeds on an item that is already gone.
	remove(ctx context.Context, name string) error
	// names may include items that are not ours.
	names(ctx context.Context) ([]string, error)
}

// Ring keeps secrets in one backend and never falls back to another. It is
// safe for concurrent use, also by several processes.
type Ring struct {
	backend  string
	store    store
	terminal func(run func())
	turn     chan struct{}
	refusal  atomic.Pointer[error] // the last failure to unlock
}

// New checks the options. It does no I/O: the keyring is opened on first use,
// and again after any failure.
func New(o Options) (*Ring, error) {
	backend := strings.ToLower(strings.TrimSpace(o.Backend))
	if !slices.Contains(Backends(), backend) {
		return nil, fmt.Errorf("this build has no such keyring backend; choose one of %s", strings.Join(Backends(), ", "))
	}
	r := &Ring{backend: backend, turn: make(chan struct{}, 1), terminal: func(run func()) { run() }}
	if backend == pass && o.Terminal != nil {
		r.terminal = o.Terminal
	}
	if backend != file {
		r.store = &osStore{backend: backend, collection: strings.TrimSpace(o.Collection), library: lib.Open}
		return r, nil
	}
	if o.Dir == "" {
		return nil, errors.New("the file keyring needs a folder")
	}
	dir, err := filepath.Abs(o.Dir)
	if err != nil {
		return nil, err
	}
	r.store = &fileStore{dir: dir, ask: o.Passphrase, throwaway: o.Throwaway}
	return r, nil
}

// Backend names the backend in use.
func (r *Ring) Backend() string { return r.backend }

// do runs op in its turn. Calls that queued behind a failed unlock share its
// error, so that a user who declines once is not asked again by each of them.
func (r *Ring) do(ctx context.Context, op func() error) error {
	before := r.refusal.Load()
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
	case <-ctx.Done():
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if since := r.refusal.Load(); since != before {
		return *since
	}
	err := errors.New("the terminal could not be released for it")
	r.terminal(func() { err = op() })
	if err == nil {
		return nil
	}
	err = fmt.Errorf("%s keyring: %w", r.backend, err)
	if _, locked := errors.AsType[lockedError](err); locked && ctx.Err() == nil && !errors.Is(err, prompt.ErrDeferred) {
		r.refusal.Store(&err)
	}
	return err
}

// itemName matches what Secret.Name makes, and so no path and no stray item.
var itemName = regexp.MustCompile(`^mayfly-(secp256k1|ed25519|p256|token)-[0-9a-f]{32}$`)

// Put stores s under s.Name(), reads it back and compares. A sound copy that is
// already there is left alone.
func (r *Ring) Put(ctx context.Context, s Secret) error {
	if s.IsZero() {
		return errors.New("there is no secret to store")
	}
	return r.do(ctx, func() error {
		if _, err := r.read(ctx, s.Name()); !absent(err) {
			return err
		}
		if err := r.store.set(ctx, s.Name(), s.Reveal()); err != nil {
			return err
		}
		back, err := r.read(ctx, s.Name())
		if absent(err) || err == nil && !back.Equal(s) {
			return errors.New("it took the secret but did not keep it; check that it is unlocked and allows access")
		}
		return err
	})
}

func absent(err error) bool { return errors.Is(err, ErrNotFound) || errors.Is(err, errDamaged) }

// Get returns the secret whose Name is name, or ErrNotFound.
func (r *Ring) Get(ctx context.Context, name string) (Secret, error) {
	if !itemName.MatchString(name) {
		return Secret{}, errName
	}
	var s Secret
	err := r.do(ctx, func() (err error) {
		if s, err = r.read(ctx, name); absent(err) {
			return fmt.Errorf("%s: %w", name, err)
		}
		return err
	})
	return s, err
}

func (r *Ring) read(ctx context.Context, name string) (Secret, error) {
	data, err := r.store.get(ctx, name)
	if err != nil {
		return Secret{}, err
	}
	s, err := NewSecret(Kind(itemName.FindStringSubmatch(name)[1]), data)
	if err != nil || s.Name() != name {
		return Secret{}, errDamaged
	}
	return s, nil
}

// Remove deletes a secret and confirms that it is gone. One that was never
// there is no error.
func (r *Ring) Remove(ctx context.Context, name string) error {
	if !itemName.MatchString(name) {
		return errName
	}
	return r.do(ctx, func() error {
		if err := r.store.remove(ctx, name); err != nil {
			return err
		}
		left, err := r.store.names(ctx)
		if slices.Contains(left, name) {
			return fmt.Errorf("%s is still there after its removal; check that the keyring allows access", name)
		}
		return err
	})
}

// Names lists Mayfly's items in order, without reading any. Windows and KWallet
// hide a failure as an empty list, so nothing may be pruned by it.
func (r *Ring) Names(ctx context.Context) ([]string, error) {
	var names []string
	err := r.do(ctx, func() (err error) {
		names, err = r.store.names(ctx)
		return err
	})
	if err != nil {
		return nil, err
	}
	names = slices.DeleteFunc(names, func(name string) bool { return !itemName.MatchString(name) })
	slices.Sort(names)
	return slices.Compact(names), nil
}

// Check stores a throwaway key, reads it back and removes it.
func (r *Ring) Check(ctx context.Context) error {
	probe, err := Generate(Ed25519)
	if err != nil {
		return err
	}
	if err := r.Put(ctx, probe); err != nil {
		return err
	}
	return r.Remove(ctx, probe.Name())
}
