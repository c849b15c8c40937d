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

	"mayfly/internal/wire"
	"mayfly/session"
)

// markerName is the file that marks a folder as a sandbox's. A running sandbox locks it.
const markerName = ".sandbox"

// claimDir locks a new folder or an earlier sandbox's, until Close. It refuses a real home.
func (s *Sandbox) claimDir() error {
	if err := refuseRealHome(s.Dir); err != nil {
		return err
	}
	if err := os.MkdirAll(s.Dir, 0o700); err != nil {
		return err
	}
	lock := flock.New(filepath.Join(s.Dir, markerName))
	if held, err := lock.TryLock(); !held {
		return errors.Join(err, fmt.Errorf("another sandbox is running in %s; stop it, or give another folder", s.Dir))
	}
	s.removeDescription()
	s.closers = append(s.closers, s.removeDescription, func() { _ = lock.Unlock() })
	return nil
}

// refuseRealHome fails if a folder has any of Mayfly's files, but no sandbox's marker.
func refuseRealHome(dir string) error {
	if _, err := os.Stat(filepath.Join(dir, markerName)); err == nil {
		return nil
	}
	home := session.HomeAt(dir)
	for _, path := range []string{home.ConfigFile(), home.StateFile(), filepath.Join(dir, "keyring")} {
		if _, err := os.Lstat(path); err == nil {
			return fmt.Errorf("%s already holds a %s that is not a sandbox's; give a new folder", dir, filepath.Base(path))
		}
	}
	return nil
}

// setUpHome gives a home one account for each fixture, in place of an earlier sandbox's.
// The caller must close the Manager.
func (s *Sandbox) setUpHome(ctx context.Context, dir string) (*session.Manager, error) {
	options := session.Options{Home: session.HomeAt(dir), Keyring: Keyring(), LoopbackOnly: true}
	for _, f := range s.fixtures {
		options.Protocols = append(options.Protocols, f.Protocol)
	}
	manager, err := session.Open(options)
	if err != nil {
		return nil, err
	}
	if err := s.saveAccounts(ctx, manager, dir); err != nil {
		manager.Close()
		return nil, err
	}
	return manager, nil
}

// saveAccounts gives a home one account for each service, in place of an earlier sandbox's.
func (s *Sandbox) saveAccounts(ctx context.Context, manager *session.Manager, dir string) error {
	for _, f := range s.fixtures {
		old, _ := manager.Standing(f.Account.Name) // A new home has none, which gives an empty name.
		if old.Name != "" && !wire.Loopback(old.Written.URL) {
			return fmt.Errorf("the account %s in %s is a real one; give a new folder", old.Name, dir)
		}
		if _, err := manager.SaveAccount(ctx, old.Name, f.Account, f.OwnerKey); err != nil {
			return err
		}
	}
	return removeFormerAccounts(manager)
}

// removeFormerAccounts drops the records of an earlier sandbox's accounts, whose keys
// ended with its services.
func removeFormerAccounts(manager *session.Manager) error {
	var errs []error
	for _, account := range slices.Backward(manager.Snapshot().Accounts) {
		isFormer := account.Was != ""
		if isFormer && wire.Loopback(account.URL) {
			errs = append(errs, manager.RemoveAccount(account.Name))
		}
	}
	return errors.Join(errs...)
}

func (s *Sandbox) descriptionPath() string { return filepath.Join(s.Dir, "sandbox.json") }

// writeDescription writes each service's URL, owner and settings to sandbox.json, for
// scripts. The file appears complete or not at all.
func (s *Sandbox) writeDescription() error {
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
	temporary := s.descriptionPath() + ".new"
	if err := os.WriteFile(temporary, append(content, '\n'), 0o600); err != nil {
		return err
	}
	return os.Rename(temporary, s.descriptionPath())
}

// removeDescription removes sandbox.json, whose URLs are of no use once its services have stopped.
func (s *Sandbox) removeDescription() { _ = os.Remove(s.descriptionPath()) }
