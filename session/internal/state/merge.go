package state

import (
	"cmp"
	"slices"
	"time"

	"mayfly/session/internal/journal"
	"mayfly/session/provider"
)

// keepEnded is how long a dead key that the service no longer lists is shown.
const keepEnded = 30 * 24 * time.Hour

// StillListed is the failure of a revocation that a listing does not bear out.
const StillListed = "the service still lists it as able to act"

// Merge folds into records a listing that began at a Seq. One that a later listing
// has overtaken can only add keys.
func (st *State) Merge(b *Records, l provider.Listing, began uint64, now time.Time) {
	listed, overtaken := map[grantKey]*provider.Session{}, began < b.ReadSeq
	for i := range l.Sessions {
		// Of two entries for one key, the live one counts.
		if s := &l.Sessions[i]; listed[keyOf(s)] == nil || s.State.Live() {
			listed[keyOf(s)] = s
		}
	}
	ops, displacers, retired := st.byTarget(), map[string]*journal.Operation{}, map[*journal.Operation][]string{}
	revivable := map[string]bool{}
	for _, op := range st.Journal {
		revivable[op.Registers] = revivable[op.Registers] || op.Revives(now)
		for _, id := range op.Displaces {
			displacers[id] = op
		}
	}
	for _, r := range b.Rows {
		e := evidence{ops: ops[r.ID], read: true, listed: listed[r.grantKey()], gap: l.Gap, displacer: displacers[r.ID], revivable: revivable[r.ID]}
		delete(listed, r.grantKey())
		if r.Touched > began || overtaken {
			continue
		}
		st.update(b, r, e, now)
		for _, op := range e.ops {
			if over, failure := borneOut(op, r, e, now); over {
				st.retire(op, b, r, failure)
				retired[op] = append(retired[op], r.ID)
			}
		}
	}
	st.prune(retired)
	var taken ids
	for i := range l.Sessions {
		if s := &l.Sessions[i]; listed[keyOf(s)] == s {
			if taken == nil {
				taken = st.ids()
			}
			st.update(b, taken.add(b, provider.Session{Key: s.Key, Slot: s.Slot}), evidence{read: true, listed: s}, now)
		}
	}
	if overtaken {
		return
	}
	b.Rows = slices.DeleteFunc(b.Rows, func(r *Row) bool {
		return !r.State.Live() && now.Sub(r.ReadAt) > keepEnded && st.Item(r.Key) == "" && len(ops[r.ID]) == 0
	})
	b.ReadAt, b.ReadSeq, b.Error = now.UTC(), began, ""
	b.Gap, b.Notes, b.Frozen, b.Unopened = l.Gap, l.Notes, l.Frozen, l.Unopened
	// A key that this service has never heard of may be another's.
	if l.Gap == "" || !slices.ContainsFunc(b.Rows, func(r *Row) bool { return r.State == provider.Unknown }) {
		b.Place = l.Place
	}
}

// update applies a listing to a row, and notes what nobody here brought about.
func (st *State) update(b *Records, r *Row, e evidence, now time.Time) {
	wasLive, wasPending := r.State != "" && r.State.Live(), r.State == provider.Pending
	r.decide(e, now)
	r.New, r.Dropped = r.New && r.State.Live(), false
	if r.State.Live() == wasLive {
		return
	}
	r.Touched = st.Seq // so that a slower listing cannot change it back
	switch {
	case slices.ContainsFunc(e.ops, func(op *journal.Operation) bool { return op.Gives() || op.Protects() }), wasPending:
	case wasLive:
		st.Record(b, r, provider.Event{What: string(r.State), Detail: r.Reason})
	case !r.Own && !b.ReadAt.IsZero(): // an account's first listing is its baseline
		r.New, r.Here = true, false
		st.Record(b, r, provider.Event{What: "appeared", Detail: "not granted here"})
	}
}

// borneOut reports whether a listing shows an operation's effect on a key, or
// has had time enough to.
func borneOut(op *journal.Operation, r *Row, e evidence, now time.Time) (over bool, failure string) {
	overdue, failure := !op.Open() && now.Sub(op.Finished) >= readLag, op.Failure(r.Key)
	switch {
	case op.Gives() && !op.Empowers() && r.State != provider.Unknown && (r.State != provider.Pending || overdue):
		if e.listed == nil && overdue && r.State == provider.Revoked {
			failure = cmp.Or(failure, "the service never listed the key")
		}
		return overdue || failure != "" || !r.State.Live() || op.Action == provider.ActGrant || reaches(&r.Session, op), failure
	case op.Action != provider.ActRevoke:
		return false, ""
	case Lacks(&r.Session, op.Permissions, now):
		// An unsent one has lost its purpose, and might end the key's successor.
		return !op.Open() || op.Status == provider.Unsent, ""
	}
	return overdue && r.State != provider.Unknown, cmp.Or(failure, StillListed)
}
