package session

import (
	"cmp"
	"slices"

	"mayfly/internal/text"
	"mayfly/session/internal/account"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/state"
)

// Snapshot is everything that is known now, without asking any service.
type Snapshot struct {
	Accounts []Standing
	// Sessions are sorted as by ByUrgency, and include the dead ones. Accounts that are
	// twins share their keys, which appear once; see Standing.Has.
	Sessions []Session
	// Keyring is the backend's name. It is empty until a secret is first stored.
	Keyring string
	// Problem describes a fault in Mayfly's own files.
	Problem string
}

// Snapshot returns what is known now. It follows any change to config.toml or the
// state file.
func (m *Manager) Snapshot() Snapshot {
	configErr := m.accounts.Reload()
	stateErr := m.store.ReadError()
	accounts := m.accounts.Visible()

	snapshot := state.View(m.store, func(st *state.State) Snapshot {
		var snapshot Snapshot
		for _, a := range accounts {
			snapshot.Accounts = append(snapshot.Accounts, a.StandingIn(st, stateErr))
		}
		for _, a := range account.OnePerKeySetIn(st, accounts) {
			snapshot.Sessions = append(snapshot.Sessions, a.SessionsIn(st)...)
		}
		return snapshot
	})
	snapshot.Sessions = ByUrgency(snapshot.Sessions, m.accounts.Now())

	wanted, inUse := m.secrets.Backend()
	snapshot.Keyring = cmp.Or(inUse, wanted)
	if err := cmp.Or(configErr, stateErr, m.store.WriteError()); err != nil {
		snapshot.Problem = text.Clean(err.Error())
	}
	return snapshot
}

// Accounts returns a Snapshot's Accounts. It is cheap enough to call every second.
func (m *Manager) Accounts() []Standing {
	m.followFiles()
	return lists.Map(m.accounts.Visible(), (*account.Account).Standing)
}

// FileFaults says why config.toml and the state file cannot be read now. Meanwhile the
// Manager goes on with the accounts that it last read.
func (m *Manager) FileFaults() (configErr, stateErr error) {
	return m.accounts.Reload(), m.store.ReadError()
}

// Standing returns one account's settings and health.
func (m *Manager) Standing(name string) (Standing, error) {
	a, err := m.accounts.Named(name)
	if err != nil {
		return Standing{}, err
	}
	return a.Standing(), nil
}

// History returns the events, newest first. An order to revoke that has not been carried
// out comes before all others. The error says why the state file cannot be read.
func (m *Manager) History() ([]Event, error) {
	accounts := m.accounts.Visible()
	events := state.View(m.store, func(st *state.State) []Event {
		events := slices.Clone(st.History)
		for _, a := range account.OnePerKeySetIn(st, accounts) {
			events = append(events, a.UnfinishedRevocationsIn(st)...)
		}
		return events
	})
	slices.Reverse(events)
	return events, m.store.ReadError()
}

// WithTwins adds to some accounts' names those of their twins: the other accounts of the
// same owner on the same service. An empty list stays empty.
func (m *Manager) WithTwins(names []string) []string {
	named := lists.Filter(m.accounts.Configured(), func(a *account.Account) bool { return a.SelectedBy(names) })
	withTwins := slices.Clone(names)
	for _, a := range account.WithTwins(named) {
		if !a.SelectedBy(names) {
			withTwins = append(withTwins, a.Name)
		}
	}
	return withTwins
}
