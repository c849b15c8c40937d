package session

import (
	"cmp"
	"errors"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"mayfly/internal/wire"
	"mayfly/keyring"
	"mayfly/session/internal/config"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
)

// account is an account at work. With err set it has no provider.
type account struct {
	Account          // checked, with the defaults filled in
	written  Account // as config.toml has it
	origin   state.Origin
	service  Protocol
	provider Provider
	env      *env
	err      error
	m        *Manager
	key      atomic.Pointer[string] // of its records
	// former marks records that no account has any more. Their service is not asked.
	former bool
}

func (m *Manager) open(written Account) *account {
	a := &account{m: m, written: written}
	a.env = &env{a: a}
	a.key.Store(new(string))
	if a.service, a.err = m.Protocol(written.Protocol); a.err == nil {
		a.Account, a.err = config.Rules{LoopbackOnly: m.options.LoopbackOnly}.Check(a.service, written)
	}
	if m.options.UseBrowser && a.WatchOnly() && a.service.Wallet != "" {
		a.Signer = BrowserSigner
	}
	// Only what passed a check is shown; the rest may be a misplaced secret.
	a.Name, a.Protocol = written.Name, a.service.Name
	a.origin = state.Origin{Name: a.Name, Protocol: a.Protocol, Network: a.Network, URL: wire.Redact(a.URL), Owner: a.Owner, OwnerKey: a.OwnerKey, Settings: Values{}}
	identity := []string{a.Protocol, a.Network, strings.ToLower(a.Owner)}
	for _, f := range a.service.Settings {
		if value := a.Settings[f.Name]; value != "" && f.Kind != FieldURL {
			if a.origin.Settings[f.Name] = value; f.Identifies {
				identity = append(identity, f.Name, strings.ToLower(value))
			}
		}
	}
	if a.origin.Identity = state.Digest(identity...); a.err == nil {
		a.provider, a.err = a.service.Open(a.Account, a.env)
	}
	if a.err != nil {
		a.provider = nil
	}
	return a
}

// openFormer names records that were left behind NAME~old, which no account can be named.
func (m *Manager) openFormer(key string, o state.Origin, others []*account) *account {
	a := &account{m: m, origin: o, former: true}
	a.Account = Account{Name: o.Name + "~old", Protocol: o.Protocol, Network: o.Network, URL: o.URL, Owner: o.Owner, Settings: o.Settings}
	for n := 2; slices.ContainsFunc(others, func(other *account) bool { return strings.EqualFold(other.Name, a.Name) }); n++ {
		a.Name = o.Name + "~old" + strconv.Itoa(n)
	}
	a.env = &env{a: a}
	a.key.Store(&key)
	a.service, _ = m.Protocol(o.Protocol) // records of version 1 do not say
	a.err = errors.New(o.Name + " was removed, or changed to another owner or service, and left this behind; add it again as it was, or give it up with 'mayfly account remove " + a.Name + "'")
	return a
}

func (a *account) recordsKey() string { return *a.key.Load() }

func (a *account) close() {
	if closer, ok := a.provider.(io.Closer); ok {
		_ = closer.Close() // nothing is pending on a connection
	}
}

// among reports whether names is empty, or has the account's name or former name.
func (a *account) among(names []string) bool {
	return len(names) == 0 || slices.ContainsFunc(names, func(n string) bool { return strings.EqualFold(n, a.Name) || strings.EqualFold(n, a.origin.Name) })
}

// lane is shared by the accounts whose submissions should not overlap.
func (a *account) lane() string {
	return state.Digest(cmp.Or(a.service.Family, a.Protocol), a.Network, strings.ToLower(a.Owner))
}

func (a *account) settingsDigest() string {
	parts := []string{a.URL}
	for _, name := range slices.Sorted(maps.Keys(a.Settings)) {
		parts = append(parts, name, a.Settings[name])
	}
	return state.Digest(parts...)
}

func (a *account) ownedBy(secret keyring.Secret) bool {
	if a.Owner == "" || a.service.Open == nil {
		return false
	}
	owner, err := a.service.Identity.OwnerOf(secret)
	return err == nil && owner == a.Owner
}

// lists reports whether the secret is that of one of its rows.
func (a *account) lists(secret keyring.Secret) bool {
	if a.service.Open == nil {
		return false
	}
	key, err := a.service.Identity.KeyOf(secret)
	return err == nil && slices.ContainsFunc(a.sessions(), func(s Session) bool { return s.Key == key })
}

// shares reports whether records are the account's, or a twin's that has the same keys.
func (a *account) shares(st *state.State, key string) bool {
	own, other := st.Records(a.recordsKey()), st.Records(key)
	if own.Place == "" || other.Place == "" { // their service has yet to say
		return key == a.recordsKey() || a.origin.Identity == other.Account.Identity
	}
	return own.Place == other.Place
}

// WithTwins adds to the names of accounts those of others that show the same keys, and
// have a request that could yet give one power. No names stay none.
func (m *Manager) WithTwins(names []string) []string {
	accounts, all := m.configured(), slices.Clone(names)
	for _, twin := range accounts {
		if !twin.among(names) && slices.ContainsFunc(twin.unsettled(), (*journal.Operation).Empowers) &&
			twin.twinOf(slices.DeleteFunc(slices.Clone(accounts), func(a *account) bool { return !a.among(names) })) {
			all = append(all, twin.Name)
		}
	}
	return all
}

// twinOf reports whether another of these accounts shows its keys.
func (a *account) twinOf(accounts []*account) bool {
	return state.View(a.m.store, func(st *state.State) bool {
		return slices.ContainsFunc(accounts, func(other *account) bool { return other != a && other.shares(st, a.recordsKey()) })
	})
}

func (a *account) failure(st *state.State) string {
	if a.err != nil {
		return a.say(a.err.Error())
	}
	return st.Records(a.recordsKey()).Error
}

// rows returns its sessions as the user should see them.
func (a *account) rows(st *state.State, dropped bool) []Session {
	return st.Sessions(a.recordsKey(), a.Name, state.Doubt{Why: a.failure(st), Former: a.former, Linger: a.service.Linger, Dropped: dropped}, a.m.now())
}

func (a *account) sessions() []Session {
	return state.View(a.m.store, func(st *state.State) []Session { return a.rows(st, false) })
}

// session finds a row wherever it is now: it may have moved to other records.
func (m *Manager) session(id string) (Session, bool) {
	for _, a := range m.ever() {
		for _, s := range a.sessions() {
			if s.ID == id {
				return s, true
			}
		}
	}
	return Session{ID: id, State: Unknown}, false
}

// unsettled copies its operations whose fate is open, oldest first.
func (a *account) unsettled() []*journal.Operation {
	return state.View(a.m.store, func(st *state.State) []*journal.Operation {
		return st.Operations(func(op *journal.Operation) bool { return op.Records == a.recordsKey() && (op.Open() || op.Empowers()) })
	})
}
