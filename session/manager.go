package session

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"

	"mayfly/internal/wire"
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

// account is a configured account at work. With err set it has no provider.
type account struct {
	Account          // checked, with the defaults filled in
	written  Account // as config.toml has it
	service  Protocol
	provider Provider
	env      *env
	err      error
	// book names its records: another owner or deployment starts afresh.
	book string
	// reading admits one listing at a time.
	reading chan struct{}
}

func (m *Manager) open(written Account) *account {
	a := &account{written: written, reading: make(chan struct{}, 1)}
	a.env = &env{m: m, a: a}
	if a.service, a.err = m.Protocol(written.Protocol); a.err == nil {
		a.Account, a.err = m.resolve(a.service, written)
	}
	if a.err != nil {
		// Only what passed a check is shown; the rest may be a misplaced secret.
		a.Name, a.Protocol = written.Name, a.service.Name
	}
	identity := []string{a.Protocol, a.Network, strings.ToLower(a.Owner)}
	for _, f := range a.service.Settings {
		if f.Identifies && a.Settings[f.Name] != "" {
			identity = append(identity, f.Name, strings.ToLower(a.Settings[f.Name]))
		}
	}
	a.book = a.Name + "/" + digest(identity...)
	if a.err == nil {
		a.provider, a.err = a.service.Open(a.Account, a.env)
	}
	if a.err != nil {
		a.provider = nil
	}
	return a
}

func (a *account) close() {
	if closer, ok := a.provider.(io.Closer); ok {
		_ = closer.Close() // nothing is pending on a connection
	}
}

// lane is shared by the accounts whose submissions must not overlap.
func (a *account) lane() string {
	family := a.service.Family
	if family == "" {
		family = a.Protocol
	}
	return digest(family, a.Network, strings.ToLower(a.Owner))
}

func (a *account) settingsDigest() string {
	parts := []string{a.URL}
	for _, name := range slices.Sorted(maps.Keys(a.Settings)) {
		parts = append(parts, name, a.Settings[name])
	}
	return digest(parts...)
}

// say makes a service's text safe to show: printable, and without API keys.
func (a *account) say(remote string) string {
	for _, endpoint := range a.endpoints() {
		if strings.ContainsAny(endpoint, "?@") || wire.Redact(endpoint) != endpoint {
			remote = wire.Scrub(remote, endpoint)
		}
	}
	return clean(remote)
}

func (a *account) endpoints() []string {
	list := []string{a.URL, a.Signer}
	for _, f := range a.service.Settings {
		if f.Kind == FieldURL {
			list = append(list, a.Settings[f.Name])
		}
	}
	return list
}

// saidError is a provider's error with its message made safe.
type saidError struct {
	message string
	cause   error
}

func (e saidError) Error() string { return e.message }
func (e saidError) Unwrap() error { return e.cause }

func (a *account) said(err error) error {
	if err == nil {
		return nil
	}
	return saidError{a.say(err.Error()), err}
}
