package session

import (
	"cmp"
	"slices"
	"time"
)

const (
	// readLag is how long a service's reads may trail what it has carried out.
	readLag = 2 * time.Minute
	// keepEnded is how long a dead key that the service no longer lists is shown.
	keepEnded = 30 * 24 * time.Hour
)

// merge folds one listing into an account's book. Every change of a key's
// state is decided here.
type merge struct {
	st    *state
	a     *account
	b     *book
	began uint64
	now   time.Time
	// ops holds the journal's operations by target; displaced, by the keys that
	// their grants push out.
	ops       map[string][]*operation
	displaced map[string]*operation
}

func newMerge(st *state, a *account, began uint64, now time.Time) *merge {
	m := &merge{st: st, a: a, b: st.openBook(a.book), began: began, now: now.UTC(), ops: st.byTarget(), displaced: map[string]*operation{}}
	for _, op := range st.Journal {
		for _, id := range op.Displaces {
			m.displaced[id] = op
		}
	}
	return m
}

func (m *merge) apply(l Listing) {
	listed := map[grantKey]*Session{}
	for i := range l.Sessions {
		// Of two entries for one key, the live one counts.
		if s := &l.Sessions[i]; listed[s.grantKey()] == nil || s.State.Live() {
			listed[s.grantKey()] = s
		}
	}
	for _, r := range m.b.Rows {
		if r.Touched <= m.began {
			m.update(r, listed[r.grantKey()], l.Gap)
		}
		delete(listed, r.grantKey())
	}
	var index rowIndex
	for i := range l.Sessions {
		s := &l.Sessions[i]
		if listed[s.grantKey()] != s {
			continue
		}
		if index == nil {
			index = m.st.rows()
		}
		r := &row{}
		r.take(s, m.now)
		index.admit(m.a.Name, r)
		m.b.Rows = append(m.b.Rows, r)
		m.appeared(r)
	}
	m.b.Rows = slices.DeleteFunc(m.b.Rows, func(r *row) bool {
		return !r.State.Live() && m.now.Sub(r.ReadAt) > keepEnded && !m.st.holds(r.Key) && len(m.ops[r.ID]) == 0
	})
	m.st.prune()
	m.b.ReadAt, m.b.ReadSeq, m.b.Error = m.now, m.began, ""
	m.b.Gap, m.b.Notes, m.b.Frozen, m.b.Unopened = l.Gap, l.Notes, l.Frozen, l.Unopened
}

// take replaces the provider's part of the row.
func (r *row) take(s *Session, now time.Time) {
	old := r.Session
	r.Session = *s
	r.ID, r.Here, r.New, r.RemindAt, r.ReadAt = old.ID, old.Here, old.New, old.RemindAt, now
	if r.CreatedAt.IsZero() {
		r.CreatedAt = old.CreatedAt
	}
}

// appeared flags a key from elsewhere. An account's first listing is its baseline.
func (m *merge) appeared(r *row) {
	if r.State.Live() && !r.Own && !m.b.ReadAt.IsZero() {
		r.New, r.Here = true, false
		m.st.record(m.a.Name, r, Event{What: "appeared", Detail: "not granted here"})
	}
}

func (m *merge) op(r *row, action Action) *operation {
	for _, op := range slices.Backward(m.ops[r.ID]) {
		if op.Action == action && len(op.Permissions) == 0 {
			return op
		}
	}
	return nil
}

// update applies what the listing says of a known row; s is nil if it is left out.
func (m *merge) update(r *row, s *Session, gap string) {
	wasLive, wasPending := r.State.Live(), r.State == Pending
	grant, revoke := m.op(r, ActGrant), m.op(r, ActRevoke)
	// A submission under way may yet bring the key to life, whatever is listed.
	arriving := slices.ContainsFunc(m.ops[r.ID], func(op *operation) bool {
		return (op.Action == ActGrant || op.Action == ActExtend) && op.open()
	})
	ended := revoke != nil && !revoke.open() || m.displaced[r.ID] != nil || s != nil && s.State == Expired
	switch {
	case s != nil && s.State.Live():
		r.take(s, m.now)
	case arriving:
		r.State, r.Reason = Pending, "submitted, and not yet accepted by the service"
	case grant != nil && !ended && m.now.Sub(grant.Finished) < readLag:
		r.State, r.Reason = Unknown, "the service took the grant but does not list the key yet"
	case s != nil:
		r.take(s, m.now)
	case !wasLive:
	case gap != "":
		r.State, r.Reason = Unknown, "missing from an incomplete listing: "+gap
	case revoke == nil && !r.ExpiresAt.IsZero() && !r.ExpiresAt.After(m.now):
		r.State, r.Reason, r.ReadAt = Expired, "past its expiry, and no longer listed by the service", m.now
	default:
		r.State, r.Reason, r.ReadAt = Revoked, "no longer listed by the service", m.now
	}
	if by := m.displaced[r.ID]; by != nil && wasLive && r.State == Revoked && len(by.Targets) > 0 {
		r.Reason = "replaced or evicted by the grant of " + by.Targets[0]
	}
	switch {
	case !r.State.Live():
		r.New = false
		if wasLive && revoke == nil && grant == nil && !wasPending {
			m.st.record(m.a.Name, r, Event{What: string(r.State), Detail: r.Reason})
		}
	case !wasLive && len(m.ops[r.ID]) == 0:
		m.appeared(r)
	}
	for _, op := range m.ops[r.ID] {
		m.conclude(op, r)
	}
}

// conclude retires an operation's target once the listing bears it out, or has
// had time enough to.
func (m *merge) conclude(op *operation, r *row) {
	overdue := !op.open() && m.now.Sub(op.Finished) >= readLag
	switch {
	case op.Action == ActGrant && r.State != Pending && r.State != Unknown:
		// A fresh key that is listed was granted, whatever became of the reply.
		if op.open() && (!op.Fresh || op.Issued) {
			return
		}
		if r.State == Revoked && overdue {
			m.st.retire(op, m.a.Name, r, "the service never listed the key")
			return
		}
		m.st.retire(op, m.a.Name, r, "")
	case op.Action != ActRevoke || op.open():
	case r.lacks(op.Permissions, m.now):
		m.st.retire(op, m.a.Name, r, "")
	case overdue && r.State != Unknown:
		m.st.retire(op, m.a.Name, r, cmp.Or(op.failureOf(r.Key), stillListed))
	}
}

const stillListed = "the service still lists it as able to act"

// lacks reports whether the key has none of these permissions. With none named
// it asks whether the whole key is dead.
func (s *Session) lacks(permissions []string, now time.Time) bool {
	if !s.State.Live() || s.State == Unknown || s.State == Pending || len(permissions) == 0 {
		return !s.State.Live()
	}
	return !slices.ContainsFunc(s.Permissions, func(p Permission) bool {
		return slices.Contains(permissions, p.Name) && (p.ExpiresAt.IsZero() || p.ExpiresAt.After(now))
	})
}
