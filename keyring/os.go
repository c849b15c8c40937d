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

type vault = lib.Keyring

// osStore is every backend but the file one. Each call opens the backend
// afresh, since a handle is useless after a dismissed dialog and may still be
// in use by a call that was given up on.
type osStore struct {
	backend    string
	collection string
	library    func(lib.Config) (vault, error)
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
		config.ServiceName = collection // the wallet; empty is the usual one
	}
	v, err := s.library(config)
	if err != nil {
		// The library keeps the cause to itself.
		return nil, errors.New("it could not be opened; check that it is installed and running")
	}
	return v, nil
}

func (s *osStore) get(ctx context.Context, name string) ([]byte, error) {
	return call(ctx, s, false, func(v vault) ([]byte, error) {
		item, err := v.Get(name)
		if _, garbled := errors.AsType[*json.SyntaxError](err); garbled {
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
			return nil, lockedError{errors.New("it holds the secret but would not hand it over; unlock it and allow access")}
		}
		return nil, ErrNotFound
	})
}

func (s *osStore) set(ctx context.Context, name string, data []byte) error {
	if s.backend == wincred && len(data) > wincredLimit {
		return fmt.Errorf("Windows stores at most %d bytes and this token has %d; use the file keyring", wincredLimit, len(data)) //nolint:staticcheck // a proper noun
	}
	_, err := call(ctx, s, true, func(v vault) (struct{}, error) {
		return struct{}{}, v.Set(lib.Item{Key: name, Label: name, Data: data})
	})
	return err
}

func (s *osStore) remove(ctx context.Context, name string) error {
	_, err := call(ctx, s, false, func(v vault) (struct{}, error) { return struct{}{}, v.Remove(name) })
	if errors.Is(err, lib.ErrKeyNotFound) {
		return nil
	}
	return err
}

func (s *osStore) names(ctx context.Context) ([]string, error) {
	return call(ctx, s, false, vault.Keys)
}

var errNoAnswer = errors.New("it did not answer in time; look for its dialog, then try again")

// call runs op beside the caller, because nothing in the library can be
// cancelled. A write that was given up on may still land, which is harmless:
// an item's name follows from its content.
func call[T any](ctx context.Context, s *osStore, writing bool, op func(vault) (T, error)) (T, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, dialogTimeout, lockedError{errNoAnswer})
	defer cancel()
	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		var r result
		defer func() {
			// The D-Bus bindings assert types on whatever a dialog returns.
			if recover() != nil {
				r.err = lockedError{errDismissed}
			}
			done <- r
		}()
		v, err := s.open(ctx, writing)
		switch {
		case ctx.Err() != nil:
			r.err = context.Cause(ctx)
		case err != nil:
			r.err = lockedError{err}
		default:
			r.value, err = op(v)
			r.err = reword(err)
		}
	}()
	select {
	case r := <-done:
		return r.value, r.err
	case <-ctx.Done():
		var zero T
		return zero, context.Cause(ctx)
	}
}

var errDismissed = errors.New("its dialog was dismissed or failed; try again and answer it")

// reword explains the failures that the library passes on bare.
func reword(err error) error {
	if err == nil {
		return nil
	}
	if _, ok := errors.AsType[*exec.ExitError](err); ok {
		return lockedError{fmt.Errorf("pass failed (%w); check that 'pass init' has been run and that gpg can unlock its key", err)}
	}
	// After a dismissed dialog it goes on to use the null object, "/".
	if message := err.Error(); strings.HasSuffix(message, " /") || strings.Contains(message, "“/”") {
		return lockedError{errDismissed}
	} else if clean := text.Clean(message); clean != message {
		return errors.New(clean)
	}
	return err
}
