package simulation

import (
	"slices"
	"time"

	"mayfly/internal/sandbox/fixture"
	"mayfly/session"
)

// model is what the user has asked for and been told, beside what the service's
// records have shown. Its times are by this machine's clock, except for expiries.
type model struct {
	// keys are all that Mayfly or the service has ever shown, oldest first.
	keys []*key
	// commands holds each distinct command by its text.
	commands map[string]*command
	// history holds the commands that the user may type again, latest last.
	history []*command
	// operations are those that have been seen unsettled, oldest first.
	operations []*operation
	payees     []*payee
	// reportedFrozen says that the account was reported frozen, and that the user
	// has not asked to unfreeze it since.
	reportedFrozen bool
	// deliveredLate says that a held request has arrived since the last check.
	deliveredLate bool
}

func newModel() model {
	return model{commands: map[string]*command{}}
}

// key is the history of one session key.
type key struct {
	address string

	// origin is the attempt that made the key. It is nil for any other key.
	origin *attempt
	// foreign says that its latest grant was made elsewhere.
	foreign bool
	// hidden says that an index has omitted it, so an ordinary listing may miss it.
	hidden bool
	// wanted is what its grant had to give. It is nil if the model cannot tell.
	wanted *wantedTerms
	// lifetimes holds those that could be its latest. It is empty if the model
	// cannot tell, and has several after an extension whose outcome was not reported.
	lifetimes []time.Duration
	// duplicates are earlier keys of the same order. At most one may be granted.
	duplicates []*key

	// These fields follow the service's records.
	live      bool
	everLive  bool
	terms     fixture.KeyTerms // as they were when it was last live
	expirySet time.Time        // when it came to life, or its expiry last moved
	ended     time.Time

	// reportedDead says where the user was told that it cannot act.
	reportedDead string
	// reportedGranted and reportedRotatedIn say that a command has announced it.
	reportedGranted   bool
	reportedRotatedIn bool
	// reportedLacking holds the permissions that the user was told it has lost.
	reportedLacking []permission
	// expiryLimit is set once an extension was reported as cancelled.
	expiryLimit time.Time

	// overruled says that the user has given a later order about it, so that typing
	// its grant again may ask for another key.
	overruled bool
	// struckOff says that its grant was cancelled with --force, so it could still land.
	struckOff bool
	// narrowedBy holds the permissions that the user has asked to revoke.
	narrowedBy []permission
	// revocationPending says that the user has confirmed its revocation.
	revocationPending bool
	forgotten         bool
	// recordLost says that the state file was replaced after the key was made.
	recordLost bool
}

// key returns the history of an address, and starts one if there is none.
func (m *model) key(address string) *key {
	at := slices.IndexFunc(m.keys, func(k *key) bool { return k.address == address })
	if at >= 0 {
		return m.keys[at]
	}
	k := &key{address: address}
	m.keys = append(m.keys, k)
	return k
}

// readService brings the model up to date with the service's own records.
func (w *world) readService() {
	live := w.service.Live()
	for _, address := range live {
		w.key(address)
	}
	allTerms := w.service.keyTerms()
	for _, k := range w.keys {
		wasLive := k.live
		k.live = slices.Contains(live, k.address)
		if !k.live {
			if wasLive {
				k.ended = time.Now()
			}
			continue
		}
		terms := allTerms[k.address]
		if wasLive {
			w.checkAllowanceNotRefilled(k, terms)
		}
		if !wasLive || !terms.ExpiresAt.Equal(k.terms.ExpiresAt) {
			k.expirySet = time.Now()
		}
		k.everLive = true
		k.terms = terms
	}
	for _, p := range w.payees {
		received := w.service.received(p.address).IntPart()
		if received > p.received {
			p.lastPaid = time.Now()
		}
		p.received = received
	}
	w.deliveredLate = false
}

// rows returns what the user would see now, by key. If two accounts that have
// not been listed yet both show a key, the live row counts.
func (w *world) rows() map[string]session.Session {
	rows := map[string]session.Session{}
	for _, row := range w.observer.Snapshot().Sessions {
		other, seen := rows[row.Key]
		if row.Own || seen && other.State.Live() {
			continue
		}
		rows[row.Key] = row
	}
	return rows
}

// pickRow draws a row that fits, most often that of a recent key.
func (w *world) pickRow(fits func(session.Session) bool) (session.Session, bool) {
	rows := w.rows()
	var choices []session.Session
	for _, k := range w.keys {
		if row, shown := rows[k.address]; shown && fits(row) {
			choices = append(choices, row)
		}
	}
	if len(choices) == 0 {
		return session.Session{}, false
	}
	return pickRecent(w, "key", choices), true
}

// pickRowFor draws a row on which Mayfly offers an action.
func (w *world) pickRowFor(action session.Action) (session.Session, bool) {
	return w.pickRow(func(row session.Session) bool {
		standing, err := w.observer.Standing(row.Account)
		return err == nil && standing.Can(action, &row) == nil
	})
}

// pickName draws one of the names that the user could type for a row.
func (w *world) pickName(row session.Session) string {
	names := []string{row.ID, row.Key}
	if row.Label != "" {
		names = append(names, row.Label, row.Label)
	}
	return pick(w, "name", names)
}

// keysNamed returns the keys whose rows have a name as their id, key or label.
func (m *model) keysNamed(name string, rows map[string]session.Session) []*key {
	var named []*key
	for _, k := range m.keys {
		row, shown := rows[k.address]
		if shown && slices.Contains([]string{row.ID, row.Key, row.Label}, name) {
			named = append(named, k)
		}
	}
	return named
}
