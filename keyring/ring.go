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
	// same when it denies access, so it is no reason to delete a record.
	ErrNotFound = errors.New("the secret is not there")
	// ErrPassphrase means that the file keyring's passphrase was wrong or empty.
	ErrPassphrase = errors.New("wrong passphrase")

	errDamaged = errors.New("the stored secret is damaged; restore it from a backup, or import the key again")
	errNotKept = errors.New("the secret could not be read back after it was stored; check that the keyring is unlocked and allows access")
	errName    = errors.New("not the name of a keyring item; check config.toml for a mistyped one")
)

// lockedError is a failure to open or unlock the keyring, rather than a problem with one item.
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
// validated names, and verifies every write and removal itself.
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
	backend string
	store   store
	// withTerminal calls run while the backend is free to use the terminal.
	withTerminal func(run func())
	// busy is a mutex that can be waited for with a context.
	busy chan struct{}
	// unlockFailure is the latest lockedError. Each failure is a new pointer.
	unlockFailure atomic.Pointer[error]
}

// New checks the options. It does no I/O: the keyring is opened on first use,
// and again after any failure.
func New(o Options) (*Ring, error) {
	backend := strings.ToLower(strings.TrimSpace(o.Backend))
	if !slices.Contains(Backends(), backend) {
		return nil, fmt.Errorf("this build has no such keyring backend; choose one of %s", strings.Join(Backends(), ", "))
	}
	store, err := newStore(backend, o)
	if err != nil {
		return nil, err
	}
	ring := &Ring{backend: backend, store: store, busy: make(chan struct{}, 1), withTerminal: func(run func()) { run() }}
	if backend == pass && o.Terminal != nil {
		ring.withTerminal = o.Terminal
	}
	return ring, nil
}

func newStore(backend string, o Options) (store, error) {
	if backend != file {
		return &osStore{backend: backend, collection: strings.TrimSpace(o.Collection), library: lib.Open}, nil
	}
	if o.Dir == "" {
		return nil, errors.New("the file keyring needs a folder")
	}
	dir, err := filepath.Abs(o.Dir)
	if err != nil {
		return nil, err
	}
	return &fileStore{dir: dir, askPassphrase: o.Passphrase, throwaway: o.Throwaway}, nil
}

// Backend names the backend in use.
func (r *Ring) Backend() string { return r.backend }

// exclusively runs operation once no other is running, and names the backend in its error.
// Calls that waited behind a failed unlock share its error, so that a user who declines
// once is not asked again by each of them.
func (r *Ring) exclusively(ctx context.Context, operation func() error) error {
	failureBeforeWait := r.unlockFailure.Load()
	select {
	case r.busy <- struct{}{}:
		defer func() { <-r.busy }()
	case <-ctx.Done():
		return ctx.Err()
	}
	// A select chooses at random when both cases are ready.
	if err := ctx.Err(); err != nil {
		return err
	}
	if failure := r.unlockFailure.Load(); failure != failureBeforeWait {
		return *failure
	}

	// This error stands if withTerminal never calls its function.
	err := errors.New("the terminal could not be released for it")
	r.withTerminal(func() { err = operation() })
	if err == nil {
		return nil
	}
	err = fmt.Errorf("%s keyring: %w", r.backend, err)

	// A call that was cancelled, or was not allowed to prompt, says nothing about the others.
	_, isLocked := errors.AsType[lockedError](err)
	if isLocked && ctx.Err() == nil && !errors.Is(err, prompt.ErrDeferred) {
		r.unlockFailure.Store(&err)
	}
	return err
}

// itemName matches what Secret.Name makes, and so no path and no stray item.
var itemName = regexp.MustCompile(`^mayfly-(secp256k1|ed25519|p256|token)-[0-9a-f]{32}$`)

// Put stores s under s.Name(), reads it back and compares. An intact copy that is
// already there is left alone.
func (r *Ring) Put(ctx context.Context, s Secret) error {
	if s.IsZero() {
		return errors.New("there is no secret to store")
	}
	return r.exclusively(ctx, func() error { return r.writeAndVerify(ctx, s) })
}

// writeAndVerify stores a secret that is missing or damaged. It succeeds only once it has
// read an intact copy.
func (r *Ring) writeAndVerify(ctx context.Context, secret Secret) error {
	name := secret.Name()
	if _, err := r.read(ctx, name); !isMissingOrDamaged(err) {
		return err // This is nil if the secret is stored already.
	}
	if err := r.store.set(ctx, name, secret.Reveal()); err != nil {
		return err
	}
	stored, err := r.read(ctx, name)
	switch {
	case isMissingOrDamaged(err):
		return errNotKept
	case err != nil:
		return err
	case !stored.Equal(secret):
		return errNotKept
	}
	return nil
}

func isMissingOrDamaged(err error) bool {
	return errors.Is(err, ErrNotFound) || errors.Is(err, errDamaged)
}

// Get returns the secret whose Name is name, or ErrNotFound.
func (r *Ring) Get(ctx context.Context, name string) (Secret, error) {
	if !itemName.MatchString(name) {
		return Secret{}, errName
	}
	var secret Secret
	err := r.exclusively(ctx, func() (err error) {
		secret, err = r.read(ctx, name)
		if isMissingOrDamaged(err) {
			return fmt.Errorf("%s: %w", name, err)
		}
		return err
	})
	return secret, err
}

// read returns a secret, after checking that its content matches its name.
func (r *Ring) read(ctx context.Context, name string) (Secret, error) {
	data, err := r.store.get(ctx, name)
	if err != nil {
		return Secret{}, err
	}
	kind := Kind(itemName.FindStringSubmatch(name)[1])
	secret, err := NewSecret(kind, data)
	if err != nil || secret.Name() != name {
		return Secret{}, errDamaged
	}
	return secret, nil
}

// Remove deletes a secret and confirms that it is gone. One that was never
// there is no error.
func (r *Ring) Remove(ctx context.Context, name string) error {
	if !itemName.MatchString(name) {
		return errName
	}
	return r.exclusively(ctx, func() error {
		if err := r.store.remove(ctx, name); err != nil {
			return err
		}
		remaining, err := r.store.names(ctx)
		if slices.Contains(remaining, name) {
			return fmt.Errorf("%s is still there after its removal; check that the keyring allows access", name)
		}
		return err
	})
}

// Names lists Mayfly's items in order, without reading any. Windows and KWallet
// hide a failure as an empty list, so no record may be deleted because of it.
func (r *Ring) Names(ctx context.Context) ([]string, error) {
	var names []string
	err := r.exclusively(ctx, func() (err error) {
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
