// Package sandbox runs every service on loopback, with a home whose accounts
// point at them. Filecoin is a real EVM; the others are stand-ins.
package sandbox

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gofrs/flock"

	"mayfly/internal/sandbox/clearnodesim"
	"mayfly/internal/sandbox/evm"
	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/sandbox/injectivesim"
	"mayfly/internal/sandbox/nitronodesim"
	"mayfly/internal/sandbox/suisim"
	"mayfly/internal/sandbox/turnkeysim"
	"mayfly/internal/wire"
	"mayfly/keyring"
	"mayfly/session"
)

// Passphrase unlocks a sandbox's keyring.
const Passphrase = "sandbox"

// Keyring returns the options that open a sandbox's keyring.
func Keyring() keyring.Options {
	return keyring.Options{Backend: "file", Throwaway: true, Passphrase: func(context.Context, keyring.Prompt) (string, error) { return Passphrase, nil }}
}

// Sandbox is the running services.
type Sandbox struct {
	// Dir is the home, as an absolute path.
	Dir string
	// SecondWallet is an owner in the demo that has keys, and no account.
	SecondWallet string

	chain    *evm.Service
	fixtures []fixture.Fixture
	sui      *suisim.Service
	closers  []func()
}

type service interface {
	Fixtures() []fixture.Fixture
	Close()
}

func serve[O any, S service](s *Sandbox, start func(O) (S, error)) (S, error) {
	var defaults O
	running, err := start(defaults)
	if err == nil {
		s.fixtures, s.closers = append(s.fixtures, running.Fixtures()...), append(s.closers, running.Close)
	}
	return running, err
}

// Start serves the services and makes dir their home. It writes sandbox.json
// last, so that a script can wait for that file.
func Start(ctx context.Context, dir string) (_ *Sandbox, err error) {
	s := &Sandbox{}
	if s.Dir, err = filepath.Abs(dir); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			s.Close()
		}
	}()
	if err := s.claimDir(); err != nil {
		return nil, err
	}
	var errs [6]error
	s.chain, errs[0] = serve(s, evm.Start)
	_, errs[1] = serve(s, clearnodesim.Start)
	_, errs[2] = serve(s, nitronodesim.Start)
	s.sui, errs[3] = serve(s, suisim.Start)
	_, errs[4] = serve(s, turnkeysim.Start)
	_, errs[5] = serve(s, injectivesim.Start)
	if err := errors.Join(errs[:]...); err != nil {
		return nil, err
	}
	m, err := s.furnish(ctx, s.Dir)
	if err != nil {
		return nil, err
	}
	m.Close()
	return s, s.describe()
}

func (s *Sandbox) description() string { return filepath.Join(s.Dir, "sandbox.json") }

// claimDir takes a new folder or an earlier sandbox's, and never a real home.
func (s *Sandbox) claimDir() error {
	home := session.HomeAt(s.Dir)
	marker := filepath.Join(s.Dir, ".sandbox")
	if _, err := os.Stat(marker); err != nil {
		for _, path := range []string{home.ConfigFile(), home.StateFile(), filepath.Join(s.Dir, "keyring")} {
			if _, err := os.Lstat(path); err == nil {
				return fmt.Errorf("%s already holds a %s that is not a sandbox's; give a new folder", s.Dir, filepath.Base(path))
			}
		}
	}
	if err := os.MkdirAll(s.Dir, 0o700); err != nil {
		return err
	}
	lock := flock.New(marker)
	if held, err := lock.TryLock(); !held {
		return errors.Join(err, fmt.Errorf("another sandbox is running in %s; stop it, or give another folder", s.Dir))
	}
	forget := func() { _ = os.Remove(s.description()) } // its URLs are dead
	forget()
	s.closers = append(s.closers, forget, func() { _ = lock.Unlock() })
	return nil
}

// furnish gives a home one account for each fixture, in place of earlier ones.
func (s *Sandbox) furnish(ctx context.Context, dir string) (*session.Manager, error) {
	o := session.Options{Home: session.HomeAt(dir), Keyring: Keyring(), LoopbackOnly: true}
	for _, f := range s.fixtures {
		o.Protocols = append(o.Protocols, f.Protocol)
	}
	m, err := session.Open(o)
	if err != nil {
		return nil, err
	}
	for _, f := range s.fixtures {
		old, _ := m.Standing(f.Account.Name) // none, in a new home
		if old.Name != "" && !wire.Loopback(old.Written.URL) {
			return nil, fmt.Errorf("the account %s in %s is a real one; give a new folder", old.Name, dir)
		}
		if _, err := m.SaveAccount(ctx, old.Name, f.Account, f.OwnerKey); err != nil {
			return nil, err
		}
	}
	// What an earlier sandbox had live has gone with its services.
	for _, a := range slices.Backward(m.Snapshot().Accounts) {
		if a.Was != "" && wire.Loopback(a.URL) {
			err = errors.Join(err, m.RemoveAccount(a.Name))
		}
	}
	return m, err
}

func (s *Sandbox) describe() error {
	services := map[string]session.Values{}
	for _, f := range s.fixtures {
		facts := session.Values{"url": f.Account.URL, "owner": f.Account.Owner, "owner_key": f.Protocol.Identity.FormatOwner(f.OwnerKey)}
		for name, value := range f.Account.Settings {
			facts[strings.ReplaceAll(name, "-", "_")] = value
		}
		services[f.Protocol.Name] = facts
	}
	content, err := json.MarshalIndent(services, "", "  ")
	if err != nil {
		return err
	}
	if err := os.WriteFile(s.description()+".new", append(content, '\n'), 0o600); err != nil {
		return err
	}
	return os.Rename(s.description()+".new", s.description())
}

// Close stops the services. The home stays.
func (s *Sandbox) Close() {
	for _, stop := range s.closers {
		stop()
	}
}
