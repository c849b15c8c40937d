package session

import (
	"cmp"
	"slices"
	"time"
)

// longestHistory bounds the state file; older events are dropped.
const longestHistory = 10_000

// Event is one line of the history.
type Event struct {
	At      time.Time `json:"at"`
	Account string    `json:"account"`
	// What is an Action that was asked for here, or else what a listing showed:
	// "appeared", "expired" or "revoked".
	What     string    `json:"what"`
	ID       string    `json:"id,omitempty"`
	Key      string    `json:"key,omitempty"`
	Label    string    `json:"label,omitempty"`
	Detail   string    `json:"detail,omitempty"`
	Failure  string    `json:"failure,omitempty"`
	Receipts []Receipt `json:"receipts,omitempty"`
}

// History returns the events, newest first.
func (m *Manager) History() ([]Event, error) {
	var events []Event
	m.store.view(func(st *state) { events = slices.Clone(st.History) })
	slices.Reverse(events)
	unreadable, _ := m.store.faults()
	return events, unreadable
}

// record appends an event about r, which is nil for one about the account.
func (st *state) record(account string, r *row, e Event) {
	e.At, e.Account = time.Now().UTC().Truncate(time.Second), account
	if r != nil {
		e.ID, e.Key, e.Label = r.ID, r.Key, cmp.Or(r.Named, r.Label)
	}
	st.History = append(st.History, e)
	st.History = st.History[max(len(st.History)-longestHistory, 0):]
}
