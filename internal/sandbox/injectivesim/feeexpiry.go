package injectivesim

import (
	"slices"
	"time"
)

// feeExpiry is an entry in the queue of fee allowances to delete.
type feeExpiry struct {
	id grantID
	at time.Time
}

// addGrant stores a record, and queues the deletion of a fee allowance that expires.
func (st *state) addGrant(id grantID, g grant) {
	st.grants[id] = g
	if id.isFeeAllowance() && g.expires != nil {
		st.feeExpiries = append(slices.Clip(st.feeExpiries), feeExpiry{id: id, at: *g.expires})
	}
}

// removeGrant deletes a record. Like the real chain, it looks for a fee allowance's entry
// in the queue with granter and grantee swapped, so the allowance's own entry stays.
func (st *state) removeGrant(id grantID) {
	expires := st.grants[id].expires
	delete(st.grants, id)
	if !id.isFeeAllowance() || expires == nil {
		return
	}
	swapped := feeAllowanceID(id.grantee, id.granter)
	st.feeExpiries = slices.DeleteFunc(slices.Clone(st.feeExpiries), func(entry feeExpiry) bool {
		return entry.id == swapped && entry.at.Equal(*expires)
	})
}

// withoutDueFeeAllowances returns the state without the allowances that the queue names
// for deletion by now, whatever their own expiries are.
func (st *state) withoutDueFeeAllowances(now time.Time) *state {
	isDue := func(entry feeExpiry) bool { return entry.at.Before(now) }
	if !slices.ContainsFunc(st.feeExpiries, isDue) {
		return st
	}
	next := st.clone()
	next.feeExpiries = nil
	for _, entry := range st.feeExpiries {
		if isDue(entry) {
			delete(next.grants, entry.id)
		} else {
			next.feeExpiries = append(next.feeExpiries, entry)
		}
	}
	return next
}
