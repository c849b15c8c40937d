package session

import (
	"context"
	"path/filepath"
	"sync"
	"time"

	"mayfly/internal/prompt"
	"mayfly/keyring"
	"mayfly/session/internal/account"
	"mayfly/session/internal/config"
	"mayfly/session/internal/disk"
	"mayfly/session/internal/secrets"
	"mayfly/session/internal/state"
)

// Options are what a Manager needs from the program around it.
type Options struct {
	Home      Home
	Protocols []Protocol
	// Keyring's Backend, if set, must be the one that holds the secrets. Its Dir and
	// Collection are ignored: they come from Home and config.toml.
	Keyring keyring.Options
	// OpenKeystore unlocks an account's Keystore, asking for its password.
	OpenKeystore func(ctx context.Context, path string, id Identity) (keyring.Secret, error)
	// CheckSigner fails unless the wallet at url offers the owner's account.
	CheckSigner func(ctx context.Context, url, owner string) error
	// Browser serves the accounts that sign in a browser. Without it they cannot sign.
	Browser Browser
	// UseBrowser lets the watch-only accounts sign in the browser too.
	UseBrowser bool
	// ReadOnly blocks every Change with ErrReadOnly.
	ReadOnly bool
	// DryRun says that changes will only be reviewed. Not even a revocation that
	// was signed earlier is resent.
	DryRun bool
	// LoopbackOnly refuses any account that would reach another machine.
	LoopbackOnly bool
	// Now, if set, replaces the local clock by which operations and rows age.
	Now func() time.Time
}

// Manager gives access to the accounts, sessions and secrets of one Home. It is safe
// for concurrent use, and several processes may share a Home.
type Manager struct {
	home        Home
	checkSigner func(ctx context.Context, url, owner string) error

	accounts *account.Registry
	store    *state.Store
	secrets  *secrets.Secrets

	mu sync.Mutex
	// leases release the locks of the temporary keys that this Manager has granted.
	leases []func()
}

// Open reads config.toml and the state file. It touches neither the network nor the
// keyring. If config.toml has a fault, it returns a Manager without accounts beside
// the error.
func Open(o Options) (*Manager, error) {
	if o.Now == nil {
		o.Now = time.Now
	}
	o.Keyring.Dir = o.Home.keyringDir()

	locks := disk.Locks(filepath.Join(o.Home.StateDir, "locks"))
	configFile := &config.File{Path: o.Home.ConfigFile(), Locks: locks}
	store := state.NewStore(o.Home.StateFile(), locks)
	keys := &secrets.Secrets{Options: o.Keyring, Config: configFile, Store: store}
	registry := &account.Registry{
		Options: account.Options{
			Protocols:    o.Protocols,
			OpenKeystore: o.OpenKeystore,
			Browser:      o.Browser,
			WalletQueue:  &prompt.Queue{},
			UseBrowser:   o.UseBrowser,
			ReadOnly:     o.ReadOnly,
			DryRun:       o.DryRun,
			LoopbackOnly: o.LoopbackOnly,
			Now:          o.Now,
		},
		Config:  configFile,
		Store:   store,
		Secrets: keys,
		Locks:   locks,
	}
	m := &Manager{home: o.Home, checkSigner: o.CheckSigner, accounts: registry, store: store, secrets: keys}
	return m, registry.Reload()
}

// followFiles takes in any change that another process has made to config.toml or the
// state file. Every command starts with it, so a long-running caller acts on the accounts
// as they are now. If config.toml has a fault, the accounts stay as they were, and a
// Snapshot reports it.
func (m *Manager) followFiles() {
	_ = m.accounts.Reload()
}

// Close ends the providers' connections, and all writing of the state.
func (m *Manager) Close() {
	m.accounts.Close()
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, release := range m.leases {
		release()
	}
	m.leases = nil
}

// Protocols lists the services that an account may name.
func (m *Manager) Protocols() []Protocol {
	return m.accounts.Protocols
}

// Protocol finds a service by name.
func (m *Manager) Protocol(name string) (Protocol, error) {
	return m.accounts.Protocol(name)
}
