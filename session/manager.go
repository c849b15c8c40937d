// Package session is Mayfly's core: the operations on accounts and their
// delegated keys that the dashboard and the command line share.
//
// Start at Manager. Anything that signs is first prepared as a Change, whose
// Review is shown to the user, and then run. The package knows no protocol and
// no terminal.
package session

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"

	"mayfly/internal/input"
	"mayfly/keyring"
	"mayfly/session/internal/config"
	"mayfly/session/internal/disk"
	"mayfly/session/internal/secrets"
	"mayfly/session/internal/state"
)

// ErrReadOnly blocks every Change of a Manager opened with Options.ReadOnly.
var ErrReadOnly = errors.New("this run is read-only; start Mayfly without --read-only")

// Options are what a Manager needs from the program around it.
type Options struct {
	Home      Home
	Protocols []Protocol
	// Keyring's Backend, if set, must agree with where the secrets are. Its Dir
	// and Collection come from Home and config.toml.
	Keyring keyring.Options
	// OpenKeystore unlocks an account's Keystore, asking for its password.
	OpenKeystore func(ctx context.Context, path string, id Identity) (keyring.Secret, error)
	// CheckSigner fails unless the wallet at url offers the owner's account.
	CheckSigner func(ctx context.Context, url, owner string) error
	// Browser serves the accounts that sign there; without one they cannot. With
	// UseBrowser, so do those that are watch-only.
	Browser    Browser
	UseBrowser bool
	ReadOnly   bool
	// DryRun says that changes are only to be reviewed, so that not even an
	// earlier revocation is carried on.
	DryRun bool
	// LoopbackOnly refuses any account that would reach another machine.
	LoopbackOnly bool
	// Now, if set, replaces the clock by which operations and rows age.
	Now func() time.Time
}

// Manager is the one door to accounts, sessions and secrets. It is safe for
// concurrent use, also by several processes on one Home.
type Manager struct {
	options Options
	now     func() time.Time
	locks   disk.Locks
	config  *config.File
	store   *state.Store
	secrets *secrets.Secrets

	mu               sync.Mutex
	accounts, former []*account
}

// Open reads config.toml and the state. It touches neither the network nor the keyring.
func Open(o Options) (*Manager, error) {
	m := &Manager{options: o, now: o.Now, locks: disk.Locks(filepath.Join(o.Home.StateDir, "locks"))}
	if o.Keyring.Dir = o.Home.keyringDir(); m.now == nil {
		m.now = time.Now
	}
	m.config, m.store = &config.File{Path: o.Home.ConfigFile(), Locks: m.locks}, &state.Store{Path: o.Home.StateFile(), Locks: m.locks}
	m.secrets = &secrets.Secrets{Options: o.Keyring, Config: m.config, Store: m.store}
	return m, m.reload()
}

// Close ends the providers' connections, and all writing of the state.
func (m *Manager) Close() {
	m.store.Close()
	for _, a := range m.configured() {
		a.close()
	}
}

// Protocols lists the services that an account may name.
func (m *Manager) Protocols() []Protocol { return m.options.Protocols }

// Protocol finds a service by name.
func (m *Manager) Protocol(name string) (Protocol, error) {
	var names []string
	for _, p := range m.options.Protocols {
		if strings.EqualFold(p.Name, name) {
			return p, nil
		}
		names = append(names, p.Name)
	}
	return Protocol{}, &InputError{Field: "protocol", Err: input.Because(errors.New("choose one of "+strings.Join(names, ", ")), name)}
}

// reload follows config.toml and gives each account its records. It keeps the
// providers of unchanged accounts, and all of them if the file is faulty.
func (m *Manager) reload() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	c, err := m.config.Load()
	if err != nil {
		return err
	}
	old, origins := m.accounts, make([]state.Origin, len(c.Accounts))
	m.accounts = make([]*account, len(c.Accounts))
	for i, written := range c.Accounts {
		if at := slices.IndexFunc(old, func(a *account) bool { return reflect.DeepEqual(a.written, written) }); at >= 0 {
			m.accounts[i] = old[at]
		} else {
			m.accounts[i] = m.open(written)
			if blame, ok := errors.AsType[*InputError](m.accounts[i].err); ok && !m.store.Scratch {
				m.accounts[i].err = fmt.Errorf("config.toml, line %d: %s", c.Line(i, blame.Field), blame.Error())
			}
		}
		origins[i] = m.accounts[i].origin
	}
	m.former = state.View(m.store, func(st *state.State) (former []*account) {
		keys, left := st.Assign(origins)
		for i, a := range m.accounts {
			a.key.Store(&keys[i])
		}
		for _, key := range left {
			former = append(former, m.openFormer(key, st.Accounts[key].Account, former))
		}
		return former
	})
	for _, a := range old {
		if !slices.Contains(m.accounts, a) {
			go a.close()
		}
	}
	return nil
}

// configured returns the accounts of config.toml.
func (m *Manager) configured() []*account {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.accounts
}

// ever adds every former account.
func (m *Manager) ever() []*account {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Concat(m.accounts, m.former)
}

// all adds only those that have left a live key or an unsettled operation.
func (m *Manager) all() []*account {
	return slices.DeleteFunc(m.ever(), func(a *account) bool {
		return a.former && len(a.unsettled()) == 0 && !slices.ContainsFunc(a.sessions(), func(s Session) bool { return s.State.Live() && !s.Own })
	})
}

func (m *Manager) account(name string) (*account, error) {
	for _, a := range m.ever() {
		if strings.EqualFold(a.Name, name) {
			return a, nil
		}
	}
	var names []string
	for _, a := range m.all() {
		names = append(names, a.Name)
	}
	if len(names) == 0 {
		return nil, Invalid("", "there are no accounts yet; add one with 'mayfly account add'")
	}
	return nil, Invalid("", "no account is named %s; there are: %s", input.Quoted(name), strings.Join(names, ", "))
}

// some returns the accounts that have or had these names, or all when none is given.
func (m *Manager) some(names []string) ([]*account, error) {
	found := slices.DeleteFunc(m.all(), func(a *account) bool { return !a.among(names) })
	for _, name := range names {
		if _, err := m.account(name); err != nil && !slices.ContainsFunc(found, func(a *account) bool { return a.among([]string{name}) }) {
			return nil, err
		}
	}
	return found, nil
}

// each runs do for every item, side by side.
func each[T any](list []T, do func(int, T)) {
	var wg sync.WaitGroup
	for i, item := range list {
		wg.Go(func() { do(i, item) })
	}
	wg.Wait()
}
