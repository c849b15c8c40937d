package session

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"

	"mayfly/keyring"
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
	ReadOnly    bool
	// LoopbackOnly refuses any account that would reach another machine.
	LoopbackOnly bool
}

// Manager is the one door to accounts, sessions and secrets. It is safe for
// concurrent use, also by several processes on one Home.
type Manager struct {
	options Options
	store   *store
	secrets *secrets

	mu        sync.Mutex
	config    config
	accounts  []*account
	configErr error // of the latest reload; the accounts are then the earlier ones
}

// Open reads config.toml. It touches neither the network nor the keyring.
func Open(o Options) (*Manager, error) {
	m := &Manager{options: o, store: &store{home: o.Home}}
	m.secrets = &secrets{m: m, cache: map[string]keyring.Secret{}}
	return m, m.reload()
}

// Close ends the providers' connections, and all writing of the state.
func (m *Manager) Close() {
	m.store.close()
	for _, a := range m.all() {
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
	return Protocol{}, Invalid("protocol", "choose one of %s", strings.Join(names, ", "))
}

// reload follows config.toml, keeping the providers of unchanged accounts.
func (m *Manager) reload() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	c, err := readConfig(m.options.Home.ConfigFile())
	if m.configErr = err; err != nil {
		return err
	}
	old := m.accounts
	m.config, m.accounts = c, nil
	for i, written := range c.Accounts {
		if at := slices.IndexFunc(old, func(a *account) bool { return reflect.DeepEqual(a.written, written) }); at >= 0 {
			m.accounts = append(m.accounts, old[at])
			continue
		}
		a := m.open(written)
		if blame, ok := errors.AsType[*InputError](a.err); ok {
			a.err = fmt.Errorf("config.toml, line %d: %s", c.line(i, blame.Field), blame.Error())
		}
		m.accounts = append(m.accounts, a)
	}
	for _, a := range old {
		if !slices.Contains(m.accounts, a) {
			go a.close()
		}
	}
	return nil
}

func (m *Manager) all() []*account {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.accounts
}

func (m *Manager) account(name string) (*account, error) {
	var names []string
	for _, a := range m.all() {
		if strings.EqualFold(a.Name, name) {
			return a, nil
		}
		names = append(names, a.Name)
	}
	if len(names) == 0 {
		return nil, Invalid("", "there are no accounts yet; add one with 'mayfly account add'")
	}
	return nil, Invalid("", "no account is named %s; there are: %s", quoted(name), strings.Join(names, ", "))
}

// some returns the named accounts, or all of them when none is named.
func (m *Manager) some(names []string) ([]*account, error) {
	if len(names) == 0 {
		return m.all(), nil
	}
	var accounts []*account
	for _, name := range names {
		a, err := m.account(name)
		if err != nil {
			return nil, err
		}
		if !slices.Contains(accounts, a) {
			accounts = append(accounts, a)
		}
	}
	return accounts, nil
}
