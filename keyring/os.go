package keyring

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"time"

	lib "github.com/99designs/keyring"

	"mayfly/internal/text"
)

const (
	// service is our folder, prefix or service name in the user's keyring.
	service = "mayfly"
	// dialogTimeout leaves a person time to answer the keyring's dialog.
	dialogTimeout = 2 * time.Minute
	// wincredLimit is the largest value that Windows stores, in bytes.
	wincredLimit = 2560
)

// vault is a backend that the library has opened.
type vault = lib.Keyring

// access says what a call needs of a backend.
type access int

const (
	existingItems access = iota
	// addItem may have to create the collection, which opens a dialog.
	addItem
)

// osStore is every backend but the file one. Each call opens the backend
// afresh, since a handle is useless after a dismissed dialog and may still be
// in use by a call that was given up on.
type osStore struct {
	backend    string
	collection string
	// library is lib.Open, except in tests.
	library func(lib.Config) (vault, error)
}

func (s *osStore) openLibrary(collection string) (vault, error) {
	config := lib.Config{
		AllowedBackends:          []lib.BackendType{lib.BackendType(s.backend)},
		ServiceName:              service,
		KeychainTrustApplication: true,
		LibSecretCollectionName:  collection,
		KWalletAppID:             service,
		KWalletFolder:            service,
		PassPrefix:               service,
	}
	if s.backend == kwallet {
		config.ServiceName = collection // This names the wallet. Empty means the usual one.
	}
	opened, err := s.library(config)
	if err != nil {
		// The library does not return the cause.
		return nil, errors.New("it could not be opened; check that it is installed and running")
	}
	return opened, nil
}

func (s *osStore) get(ctx context.Context, name string) ([]byte, error) {
	return callBackend(ctx, s, existingItems, func(v vault) ([]byte, error) { return readItem(v, name) })
}

// readItem returns an item's data. It tells a missing item from one that may not be read.
func readItem(v vault, name string) ([]byte, error) {
	item, err := v.Get(name)
	if _, malformed := errors.AsType[*json.SyntaxError](err); malformed {
		return nil, errDamaged
	}
	if !errors.Is(err, lib.ErrKeyNotFound) {
		return item.Data, err
	}
	// The Keychain reports a denied read as a missing item.
	listed, err := v.Keys()
	if err != nil {
		return nil, err
	}
	if slices.Contains(listed, name) {
		return nil, lockedError{errors.New("it has the secret but denied access to it; unlock the keyring and allow access")}
	}
	return nil, ErrNotFound
}

func (s *osStore) set(ctx context.Context, name string, data []byte) error {
	if s.backend == wincred && len(data) > wincredLimit {
		return fmt.Errorf("Windows stores at most %d bytes and this token has %d; use the file keyring", wincredLimit, len(data)) //nolint:staticcheck // a proper noun
	}
	_, err := callBackend(ctx, s, addItem, func(v vault) (struct{}, error) {
		return struct{}{}, v.Set(lib.Item{Key: name, Label: name, Data: data})
	})
	return err
}

func (s *osStore) remove(ctx context.Context, name string) error {
	_, err := callBackend(ctx, s, existingItems, func(v vault) (struct{}, error) { return struct{}{}, v.Remove(name) })
	if errors.Is(err, lib.ErrKeyNotFound) {
		return nil
	}
	return err
}

func (s *osStore) names(ctx context.Context) ([]string, error) {
	return callBackend(ctx, s, existingItems, vault.Keys)
}

var (
	errNoAnswer  = errors.New("it did not answer in time; look for its dialog, then try again")
	errDismissed = errors.New("its dialog was dismissed or failed; try again and answer it")
)

// callBackend opens the backend and runs operation on it. Nothing in the library can be
// cancelled, so that happens in a goroutine, which is abandoned if ctx ends. An abandoned
// write may still succeed, which is harmless: an item's name follows from its content.
func callBackend[T any](ctx context.Context, s *osStore, need access, operation func(vault) (T, error)) (T, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, dialogTimeout, lockedError{errNoAnswer})
	defer cancel()

	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		value, err := openAndRun(ctx, s, need, operation)
		done <- result{value: value, err: err}
	}()
	select {
	case finished := <-done:
		return finished.value, finished.err
	case <-ctx.Done():
		var zero T
		return zero, context.Cause(ctx)
	}
}

// openAndRun is the part of callBackend that may block.
func openAndRun[T any](ctx context.Context, s *osStore, need access, operation func(vault) (T, error)) (value T, err error) {
	// The D-Bus bindings make type assertions on whatever a dialog returns.
	defer func() {
		if recover() != nil {
			err = lockedError{errDismissed}
		}
	}()
	opened, err := s.open(ctx, need)
	if ctx.Err() != nil {
		return value, context.Cause(ctx)
	}
	if err != nil {
		return value, lockedError{err}
	}
	value, err = operation(opened)
	return value, explainLibraryError(err)
}

// explainLibraryError rewords the failures that the library passes on without explanation,
// and makes the text of any other safe to print.
func explainLibraryError(err error) error {
	if err == nil {
		return nil
	}
	if _, ok := errors.AsType[*exec.ExitError](err); ok {
		return lockedError{fmt.Errorf("pass failed (%w); check that 'pass init' has been run and that gpg can unlock its key", err)}
	}
	message := err.Error()
	if mentionsNullObject(message) {
		return lockedError{errDismissed}
	}
	if clean := text.Clean(message); clean != message {
		return errors.New(clean)
	}
	return err
}

// mentionsNullObject recognises the Secret Service's error after a dismissed dialog. The
// library does not notice the dismissal, and goes on to use the null object path, "/".
func mentionsNullObject(message string) bool {
	return strings.HasSuffix(message, " /") || strings.Contains(message, "“/”")
}
