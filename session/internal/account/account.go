package account

import (
	"cmp"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/wire"
	"mayfly/keyring"
	"mayfly/session/internal/config"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// Account is a configured account together with its open provider, or a former
// account of which only the records are left.
type Account struct {
	// Account holds the settings that passed their checks, with defaults filled in.
	// A setting that failed is left out, since it may be a misplaced secret.
	provider.Account
	// Written holds the settings as config.toml has them.
	Written provider.Account
	// Origin is how the account is described in its records.
	Origin  state.Origin
	Service provider.Protocol

	// Provider is nil if, and only if, Err says why the account cannot be used.
	Provider provider.Provider
	Err      error
	// Former says that the account was removed, or changed to another owner or
	// service. Its service is never contacted.
	Former bool

	Registry *Registry

	env *env
	// recordsKey changes when the registry is reloaded.
	recordsKey *atomic.Pointer[string]
	// withTwinSigner caches the result of WithSigner.
	withTwinSigner atomic.Pointer[Account]
}

func (r *Registry) newAccount(recordsKey string) *Account {
	a := &Account{Registry: r, recordsKey: new(atomic.Pointer[string])}
	a.env = &env{account: a, suspects: &suspects{}}
	a.recordsKey.Store(&recordsKey)
	return a
}

// Open checks an account's settings and opens its provider, without I/O. Any
// failure is in the result's Err. The account is not added to the registry.
func (r *Registry) Open(written provider.Account) *Account {
	a := r.newAccount("")
	a.Written = written
	a.Service, a.Err = r.Protocol(written.Protocol)
	if a.Err == nil {
		rules := config.Rules{LoopbackOnly: r.LoopbackOnly}
		a.Account, a.Err = rules.Check(a.Service, written)
	}
	if r.UseBrowser && a.WatchOnly() && a.Service.Wallet != "" {
		a.Signer = provider.BrowserSigner
	}
	a.Name = written.Name
	a.Protocol = a.Service.Name
	a.Origin = a.newOrigin()
	if a.Err != nil {
		return a
	}

	opened, err := a.Service.Open(a.Account, a.env)
	if err != nil {
		a.Err = err
		return a
	}
	a.Provider = opened
	return a
}

// newOrigin describes the account without anything that could hold an API key.
func (a *Account) newOrigin() state.Origin {
	origin := state.Origin{
		Name:     a.Name,
		Protocol: a.Protocol,
		Network:  a.Network,
		URL:      wire.Redact(a.URL),
		Owner:    a.Owner,
		OwnerKey: a.OwnerKey,
		Settings: provider.Values{},
	}
	identity := []string{a.Protocol, a.Network, strings.ToLower(a.Owner)}
	for _, field := range a.Service.Settings {
		value := a.Settings[field.Name]
		if value == "" || field.Kind == provider.FieldURL {
			continue
		}
		origin.Settings[field.Name] = value
		if field.Identifies {
			identity = append(identity, field.Name, strings.ToLower(value))
		}
	}
	origin.Identity = state.Digest(identity...)
	return origin
}

// openFormer presents left-over records as an account called NAME~old. No
// configured account can have a tilde in its name.
func (r *Registry) openFormer(recordsKey string, origin state.Origin, others []*Account) *Account {
	taken := func(name string) bool {
		return slices.ContainsFunc(others, func(other *Account) bool { return strings.EqualFold(other.Name, name) })
	}
	name := origin.Name + "~old"
	for n := 2; taken(name); n++ {
		name = origin.Name + "~old" + strconv.Itoa(n)
	}

	a := r.newAccount(recordsKey)
	a.Former = true
	a.Origin = origin
	a.Account = provider.Account{
		Name:     name,
		Protocol: origin.Protocol,
		Network:  origin.Network,
		URL:      origin.URL,
		Owner:    origin.Owner,
		Settings: origin.Settings,
	}
	a.Service, _ = r.Protocol(origin.Protocol) // Records from state version 1 name none.
	a.Err = advice.Errorf("%s was removed, or changed to another owner or service, and left this behind; "+
		"add it again as it was, or to stop tracking it, %s", origin.Name, advice.Run(advice.RemoveAccount, name))
	return a
}

// Close ends the provider's connection, if it has one.
func (a *Account) Close() {
	if closer, ok := a.Provider.(io.Closer); ok {
		_ = closer.Close() // No request is pending on it.
	}
	if copied := a.withTwinSigner.Load(); copied != nil {
		copied.Close()
	}
}

// RecordsKey is the key of the account's own records in the state. Its rows and
// operations may be in a twin's; see KeySet.
func (a *Account) RecordsKey() string {
	return *a.recordsKey.Load()
}

// ClaimRecords returns the account's records for writing.
func (a *Account) ClaimRecords(st *state.State) *state.Records {
	return st.ClaimRecords(a.RecordsKey(), a.Origin)
}

// ServiceNow returns the present time by the service's clock, as far as the latest
// listing showed it. Expiry times and lifetimes are judged by it. The age of Mayfly's
// own records is measured with Registry.Now.
func (a *Account) ServiceNow() time.Time {
	return state.View(a.Registry.Store, a.serviceNowIn)
}

func (a *Account) serviceNowIn(st *state.State) time.Time {
	return st.Records(a.KeySetIn(st)).ServiceTime(a.Registry.Now())
}

// HasOrHadName reports whether name is the account's, or was before it became former.
func (a *Account) HasOrHadName(name string) bool {
	return strings.EqualFold(name, a.Name) || strings.EqualFold(name, a.Origin.Name)
}

// SelectedBy reports whether a list of names, as given with --account, includes the
// account. An empty list includes every account.
func (a *Account) SelectedBy(names []string) bool {
	return len(names) == 0 || slices.ContainsFunc(names, a.HasOrHadName)
}

// HasService reports whether the account's protocol is known.
func (a *Account) HasService() bool {
	return a.Service.Open != nil
}

// OwnerID is the same for the accounts of one owner on one chain, whose
// transactions compete for nonces or coins.
func (a *Account) OwnerID() string {
	chain := cmp.Or(a.Service.Family, a.Protocol)
	return state.Digest(chain, a.Network, strings.ToLower(a.Owner))
}

// settingsDigest changes whenever the endpoint or a protocol setting does.
func (a *Account) settingsDigest() string {
	parts := []string{a.URL}
	for _, name := range slices.Sorted(maps.Keys(a.Settings)) {
		parts = append(parts, name, a.Settings[name])
	}
	return state.Digest(parts...)
}

// IsOwnerKey reports whether a secret is the owner's key.
func (a *Account) IsOwnerKey(secret keyring.Secret) bool {
	if a.Owner == "" || !a.HasService() {
		return false
	}
	owner, err := a.Service.Identity.OwnerOf(secret)
	return err == nil && owner == a.Owner
}

// IsSessionKey reports whether a secret is that of one of the account's sessions.
func (a *Account) IsSessionKey(secret keyring.Secret) bool {
	if !a.HasService() {
		return false
	}
	key, err := a.Service.Identity.KeyOf(secret)
	if err != nil {
		return false
	}
	return slices.ContainsFunc(a.Sessions(), func(s provider.Session) bool { return s.Key == key })
}

// Sessions returns the account's keys as the user should see them.
func (a *Account) Sessions() []provider.Session {
	return state.View(a.Registry.Store, a.SessionsIn)
}

// SessionsIn is Sessions for a caller that is already viewing or editing the state.
func (a *Account) SessionsIn(st *state.State) []provider.Session {
	return st.Sessions(a.KeySetIn(st), a.viewOptions(st), a.Registry.Now())
}

// SessionsWithDismissed also returns the keys of a former account that the user has given up.
func (a *Account) SessionsWithDismissed() []provider.Session {
	return state.View(a.Registry.Store, func(st *state.State) []provider.Session {
		options := a.viewOptions(st)
		options.IncludeDismissed = true
		return st.Sessions(a.KeySetIn(st), options, a.Registry.Now())
	})
}

func (a *Account) viewOptions(st *state.State) state.ViewOptions {
	return state.ViewOptions{
		AccountName: a.Name,
		ReadError:   a.readError(st),
		Advice:      a.listingAdvice(st),
		Former:      a.Former,
		Linger:      a.Service.Linger,
		Includes:    a.Service.Includes,
		IsLockHeld:  a.Registry.Locks.Held,
	}
}

// FinishingStep returns the step that finishes a key's unfinished revocation.
func (a *Account) FinishingStep(key *provider.Session) advice.Step {
	return a.Registry.Row(key.ID).FinishingStep(key, a.Service.Includes, a.Registry.Now())
}

// UnfinishedRevocationsIn returns a history event for each order to revoke one of the
// account's keys that has not been carried out.
func (a *Account) UnfinishedRevocationsIn(st *state.State) []provider.Event {
	return st.UnfinishedRevocations(a.KeySetIn(st), a.viewOptions(st), a.Registry.Now())
}

// readError says why the account cannot be read, or why its latest listing failed.
func (a *Account) readError(st *state.State) string {
	if a.Err != nil {
		return a.Redact(a.Err.Error())
	}
	return st.Records(a.RecordsKey()).Error
}

// listingAdvice returns the next steps that readError and the latest listing mention.
func (a *Account) listingAdvice(st *state.State) advice.Steps {
	steps := st.Records(a.RecordsKey()).Advice
	steps.Add(advice.Of(a.Err)...)
	return steps
}

// Live returns the sessions that may act, now or later.
func Live(sessions []provider.Session) []provider.Session {
	return lists.Filter(sessions, func(s provider.Session) bool { return s.State.Live() })
}
