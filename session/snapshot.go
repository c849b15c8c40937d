package session

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"mayfly/session/internal/state"
)

// Snapshot is all that is known now, without asking any service.
type Snapshot struct {
	Accounts []Standing
	// Sessions are in the order of Urgency, the dead ones included.
	Sessions []Session
	// Keyring is the backend's name; it is empty until a secret is first stored.
	Keyring string
	// Problem is a fault in Mayfly's own files.
	Problem string
}

// Standing is an account with its health.
type Standing struct {
	// Account has its defaults filled in; Written is as config.toml has it.
	Account
	Written Account
	Service Protocol
	Mainnet bool
	ReadAt  time.Time // of the last good listing
	// Error says why the last listing failed, and Gap why it may lack keys.
	Error, Gap string
	Notes      []string
	Frozen     bool
	// Unsettled lists the operations whose fate is open, and Stuck counts them.
	Unsettled []Unsettled
	Stuck     int
	// Was is set on a former account, to the name that it had. That is one which
	// was removed or edited while it had live keys or unsettled operations. It is
	// never read, and is shown until they end or the user gives it up.
	Was string

	provider           Provider
	readOnly, unopened bool
}

// Complete reports whether the account's rows are all the keys that it has.
func (s *Standing) Complete() bool { return !s.ReadAt.IsZero() && s.Error == "" && s.Gap == "" }

// Trouble says why the account is not Complete.
func (s *Standing) Trouble() string {
	if s.Complete() {
		return ""
	}
	return cmp.Or(s.Error, s.Gap, "not read yet")
}

// PollEvery is how long to leave the service alone between listings.
func (s *Standing) PollEvery() time.Duration { return cmp.Or(s.Service.Poll, 30*time.Second) }

// Where names the service and network.
func (s *Standing) Where() string { return strings.TrimSpace(s.Service.Title + " " + s.Net()) }

// Net names the network. Only real money is in capitals.
func (s *Standing) Net() string {
	if s.Mainnet {
		return "MAINNET"
	}
	return s.Network
}

// Snapshot follows any change to config.toml or the state file.
func (m *Manager) Snapshot() Snapshot {
	configErr := m.reload()
	unreadable, unwritable := m.store.Faults()
	wanted, inUse := m.secrets.Backend()
	accounts := m.all()
	snap := state.View(m.store, func(st *state.State) (snap Snapshot) {
		for _, a := range accounts {
			snap.Accounts, snap.Sessions = append(snap.Accounts, a.standingIn(st, unreadable)), append(snap.Sessions, a.rows(st, false)...)
		}
		return snap
	})
	if err := cmp.Or(configErr, unreadable, unwritable); err != nil {
		snap.Problem = clean(err.Error())
	}
	snap.Keyring, snap.Sessions = cmp.Or(inUse, wanted), ByUrgency(snap.Sessions, m.now())
	return snap
}

// Standing returns one account's health.
func (m *Manager) Standing(name string) (Standing, error) {
	a, err := m.account(name)
	if err != nil {
		return Standing{}, err
	}
	return a.standing(), nil
}

func (a *account) standing() Standing {
	unreadable, _ := a.m.store.Faults()
	return state.View(a.m.store, func(st *state.State) Standing { return a.standingIn(st, unreadable) })
}

func (a *account) standingIn(st *state.State, unreadable error) Standing {
	b := st.Records(a.recordsKey())
	s := Standing{
		Account: a.Account, Written: a.written, Service: a.service, Mainnet: a.service.Network(a.Network).Mainnet,
		ReadAt: b.ReadAt, Error: a.failure(st), Gap: b.Gap, Notes: b.Notes, Frozen: b.Frozen,
		provider: a.provider, readOnly: a.m.options.ReadOnly, unopened: b.Unopened,
	}
	if a.former {
		s.Was = a.origin.Name
	}
	if unreadable != nil && s.Gap == "" {
		s.Gap = "keys known only from earlier runs are missing: " + clean(unreadable.Error())
	}
	for _, op := range st.Journal {
		if op.Records == a.recordsKey() && op.Open() {
			s.Unsettled = append(s.Unsettled, a.describe(st, op))
		}
	}
	s.Stuck = len(s.Unsettled)
	return s
}

// History returns the events, newest first.
func (m *Manager) History() ([]Event, error) {
	events := state.View(m.store, func(st *state.State) []Event { return slices.Clone(st.History) })
	slices.Reverse(events)
	unreadable, _ := m.store.Faults()
	return events, unreadable
}
