// Package account connects each account in config.toml to its provider and to its
// records in the state file.
//
// A Registry holds the accounts of one home. An Account lists its keys (Refresh),
// exchanges journalled operations with its service (Exchange), and lends its
// provider secrets and storage (env). All text from a service passes through here,
// and is redacted and made safe for a terminal on the way.
package account

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/internal/prompt"
	"mayfly/keyring"
	"mayfly/session/internal/config"
	"mayfly/session/internal/disk"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/secrets"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// Options are the parts of session.Options that accounts need. They are documented there.
type Options struct {
	Protocols    []provider.Protocol
	OpenKeystore func(ctx context.Context, path string, id provider.Identity) (keyring.Secret, error)
	Browser      provider.Browser
	// WalletQueue gives a short-lived request its turn at the Browser. A scratch registry shares it.
	WalletQueue  *prompt.Queue
	UseBrowser   bool
	ReadOnly     bool
	DryRun       bool
	LoopbackOnly bool
	// Now is the local clock.
	Now func() time.Time
}

// Registry is the accounts of one home, with the files that they share. It is safe
// for concurrent use.
type Registry struct {
	Options
	Config  *config.File
	Store   *state.Store
	Secrets *secrets.Secrets
	Locks   disk.Locks

	// reloading is held during Reload.
	reloading sync.Mutex
	// current is replaced as a whole, so that it can be read while the state is locked.
	current atomic.Pointer[accountLists]
}

type accountLists struct {
	configured []*Account
	former     []*Account
}

// Scratch returns a registry with a single account that is not in config.toml. It
// starts from this home's state, but writes no file and opens no keyring.
func (r *Registry) Scratch(settings provider.Account) *Registry {
	scratch := &Registry{
		Options: r.Options,
		Config:  config.Scratch(settings),
		Store:   r.Store.InMemoryCopy(),
		Locks:   r.Locks,
	}
	scratch.DryRun = true
	scratch.UseBrowser = false
	scratch.Secrets = &secrets.Secrets{Config: scratch.Config, Store: scratch.Store}
	_ = scratch.Reload() // It reads no config.toml, so it cannot fail.
	return scratch
}

// Close ends all writing of the state, and the providers' connections.
func (r *Registry) Close() {
	r.Store.Close()
	for _, a := range r.Configured() {
		a.Close()
	}
}

// Protocol finds a service by name.
func (r *Registry) Protocol(name string) (provider.Protocol, error) {
	var names []string
	for _, protocol := range r.Protocols {
		if strings.EqualFold(protocol.Name, name) {
			return protocol, nil
		}
		names = append(names, protocol.Name)
	}
	err := input.BlameLookalike(errors.New("choose one of "+strings.Join(names, ", ")), name)
	return provider.Protocol{}, &provider.InputError{Field: "protocol", Err: err}
}

// Reload reads config.toml again and gives each account its records. An unchanged
// account keeps its provider. If the file has a fault, nothing changes.
func (r *Registry) Reload() error {
	r.reloading.Lock()
	defer r.reloading.Unlock()
	file, err := r.Config.Load()
	if err != nil {
		return err
	}

	previous := r.Configured()
	configured := make([]*Account, len(file.Accounts))
	for i, written := range file.Accounts {
		unchanged := slices.IndexFunc(previous, func(a *Account) bool { return reflect.DeepEqual(a.Written, written) })
		if unchanged >= 0 {
			configured[i] = previous[unchanged]
		} else {
			configured[i] = r.openFromFile(&file, i)
		}
	}
	former := state.View(r.Store, func(st *state.State) []*Account { return r.assignRecords(st, configured) })
	r.current.Store(&accountLists{configured: configured, former: former})

	for _, a := range previous {
		if !slices.Contains(configured, a) {
			go a.Close()
		}
	}
	return nil
}

// openFromFile opens the file's i-th account. A wrong setting is reported with its line.
func (r *Registry) openFromFile(file *config.Config, i int) *Account {
	a := r.Open(file.Accounts[i])
	mistake, ok := errors.AsType[*provider.InputError](a.Err)
	if ok && !r.Store.InMemory() {
		a.Err = fmt.Errorf("config.toml, line %d: %s", file.Line(i, mistake.Field), mistake.Error())
	}
	return a
}

// assignRecords points each configured account at its records, and returns a former
// account for each set of records that is left over.
func (r *Registry) assignRecords(st *state.State, configured []*Account) (former []*Account) {
	assigned, leftOver := st.AssignRecords(originsOf(configured))
	for i, a := range configured {
		a.recordsKey.Store(&assigned[i])
	}
	for _, key := range leftOver {
		usedByTwin := slices.ContainsFunc(assigned, func(own string) bool { return st.KeySetOf(own) == key })
		if !usedByTwin {
			former = append(former, r.openFormer(key, st.Accounts[key].Account, former))
		}
	}
	return former
}

func originsOf(accounts []*Account) []state.Origin {
	return lists.Map(accounts, func(a *Account) state.Origin { return a.Origin })
}

// Configured returns the accounts of config.toml. The caller must not change the slice.
func (r *Registry) Configured() []*Account {
	return r.lists().configured
}

// WithFormer returns the configured accounts, followed by every former one.
func (r *Registry) WithFormer() []*Account {
	current := r.lists()
	return slices.Concat(current.configured, current.former)
}

func (r *Registry) lists() *accountLists {
	return cmp.Or(r.current.Load(), &accountLists{})
}

// Visible returns the accounts that the user is shown: the configured ones, and
// the former ones that have left a live key or an unsettled operation behind.
func (r *Registry) Visible() []*Account {
	return lists.Filter(r.WithFormer(), func(a *Account) bool {
		if !a.Former || len(a.UnsettledOperations()) > 0 {
			return true
		}
		return slices.ContainsFunc(a.Sessions(), func(s provider.Session) bool { return s.State.Live() && !s.Own })
	})
}

// Named finds a configured or former account by its name.
func (r *Registry) Named(name string) (*Account, error) {
	for _, a := range r.WithFormer() {
		if strings.EqualFold(a.Name, name) {
			return a, nil
		}
	}
	names := lists.Map(r.Visible(), func(a *Account) string { return a.Name })
	if len(names) == 0 {
		return nil, provider.Invalid("", "there are no accounts yet; to add one, %s", advice.Run(advice.AddAccount))
	}
	return nil, provider.Invalid("", "no account is named %s; there are: %s", input.Quoted(name), strings.Join(names, ", "))
}

// Select returns the visible accounts that have or had one of the names. With no
// names it returns them all. A name that no account has or had is an error.
func (r *Registry) Select(names []string) ([]*Account, error) {
	selected := lists.Filter(r.Visible(), func(a *Account) bool { return a.SelectedBy(names) })
	for _, name := range names {
		if slices.ContainsFunc(selected, func(a *Account) bool { return a.HasOrHadName(name) }) {
			continue
		}
		if _, err := r.Named(name); err != nil {
			return nil, err
		}
	}
	return selected, nil
}

// Session finds a key by its id in any account. If there is none, the state of the
// returned session is Unknown.
func (r *Registry) Session(id string) (s provider.Session, found bool) {
	for _, a := range OnePerKeySet(r.WithFormer()) {
		for _, s := range a.Sessions() {
			if s.ID == id {
				return s, true
			}
		}
	}
	return provider.Session{ID: id, State: provider.Unknown}, false
}

// VisibleSessions returns the sessions of all visible accounts, each once.
func (r *Registry) VisibleSessions() []provider.Session {
	var sessions []provider.Session
	for _, a := range OnePerKeySet(r.Visible()) {
		sessions = append(sessions, a.Sessions()...)
	}
	return sessions
}

// Row returns a copy of what is stored about a key. It is empty for an unknown id.
func (r *Registry) Row(id string) *state.Row {
	return state.View(r.Store, func(st *state.State) *state.Row {
		_, row := st.Row(id)
		if row == nil {
			return &state.Row{}
		}
		return row.Copy()
	})
}

// ProtocolsInUse returns the protocols of the configured and former accounts.
func (r *Registry) ProtocolsInUse() []provider.Protocol {
	accounts := r.WithFormer()
	return lists.Filter(r.Protocols, func(protocol provider.Protocol) bool {
		return slices.ContainsFunc(accounts, func(a *Account) bool {
			// Former records from state version 1 do not name their protocol.
			couldBeAny := a.Former && a.Protocol == ""
			return a.Protocol == protocol.Name || couldBeAny
		})
	})
}
