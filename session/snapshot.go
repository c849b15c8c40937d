package session

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"mayfly/internal/text"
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
	// Stuck counts the submissions that the service has not yet carried out.
	Stuck int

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
	unreadable, unwritable := m.store.faults()
	var snap Snapshot
	if err := cmp.Or(configErr, unreadable, unwritable); err != nil {
		snap.Problem = clean(err.Error())
	}
	wanted, inUse := m.secrets.backend()
	snap.Keyring = clean(cmp.Or(inUse, wanted))
	accounts, now := m.all(), time.Now()
	m.store.view(func(st *state) {
		for _, a := range accounts {
			snap.Accounts = append(snap.Accounts, m.standing(st, a, unreadable))
			snap.Sessions = append(snap.Sessions, st.sessions(a, now)...)
		}
	})
	snap.Sessions = ByUrgency(snap.Sessions, now)
	return snap
}

// Standing returns one account's health.
func (m *Manager) Standing(name string) (Standing, error) {
	a, err := m.account(name)
	if err != nil {
		return Standing{}, err
	}
	return m.standingOf(a), nil
}

func (m *Manager) standingOf(a *account) (s Standing) {
	unreadable, _ := m.store.faults()
	m.store.view(func(st *state) { s = m.standing(st, a, unreadable) })
	return s
}

func (m *Manager) standing(st *state, a *account, unreadable error) Standing {
	b := st.book(a.book)
	network, _ := a.service.network(a.Network)
	s := Standing{
		Account: a.Account, Written: a.written, Service: a.service, Mainnet: network.Mainnet,
		ReadAt: b.ReadAt, Error: a.failure(b), Gap: b.Gap, Notes: b.Notes, Frozen: b.Frozen,
		provider: a.provider, readOnly: m.options.ReadOnly, unopened: b.Unopened,
	}
	if unreadable != nil && s.Gap == "" {
		s.Gap = "keys known only from earlier runs are missing: " + clean(unreadable.Error())
	}
	for _, op := range st.Journal {
		if op.Book == a.book && op.open() {
			s.Stuck++
		}
	}
	return s
}

func (a *account) failure(b *book) string {
	if a.err != nil {
		return a.say(a.err.Error())
	}
	return b.Error
}

// known is the row as its provider left it, with what the Manager adds.
func (r *row) known(st *state, a *account) Session {
	s := r.Session
	s.Account, s.Local = a.Name, st.holds(r.Key)
	return s
}

// sessions returns an account's rows as the user should see them.
func (st *state) sessions(a *account, now time.Time) []Session {
	b, ops := st.book(a.book), st.byTarget()
	failure := a.failure(b)
	list := make([]Session, len(b.Rows))
	for i, r := range b.Rows {
		s := r.known(st, a)
		s.Label = cmp.Or(r.Named, r.Label)
		for _, op := range ops[r.ID] {
			s.Underway = string(op.Action) + ": " + op.stage()
		}
		switch {
		case failure == "" || !s.State.Live() || s.State == Pending && s.Underway != "":
		case s.ReadAt.IsZero():
			s.State, s.Reason = Unknown, "the account cannot be read: "+failure
		default:
			s.Reason = fmt.Sprintf("%s when last read, %s ago; the account cannot be read now: %s", s.State, text.Span(now.Sub(s.ReadAt)), failure)
			s.State = Unknown
		}
		if s.Overdue(now) {
			s.Warnings = append(slices.Clip(s.Warnings), "Overdue: its reminder has passed, and it works until it is revoked")
		}
		list[i] = s
	}
	return list
}

func (m *Manager) sessionsOf(a *account) (list []Session) {
	m.store.view(func(st *state) { list = st.sessions(a, time.Now()) })
	return list
}

func (m *Manager) sessionOf(a *account, id string) (Session, bool) {
	list := m.sessionsOf(a)
	if i := slices.IndexFunc(list, func(s Session) bool { return s.ID == id }); i >= 0 {
		return list[i], true
	}
	return Session{ID: id, Account: a.Name, State: Unknown}, false
}
