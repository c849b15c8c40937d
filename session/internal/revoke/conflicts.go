package revoke

import (
	"mayfly/session/internal/account"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// conflicts returns an account's unsettled operations that would undo the revocation
// if they landed: grants and extensions of its targets, and an unfreeze.
func (r *revocation) conflicts(a *account.Account) []*journal.Operation {
	return lists.Filter(a.UnsettledOperations(), func(op *journal.Operation) bool {
		if !op.MayStillAddAccess() {
			return r.freeze && op.Action == provider.ActUnfreeze
		}
		key, _ := r.registry.Session(op.Target())
		return r.isTarget(&key)
	})
}

// uncancelledConflicts returns the conflicts that are not yet marked as never to be sent.
func (r *revocation) uncancelledConflicts(accounts ...*account.Account) []*journal.Operation {
	var operations []*journal.Operation
	for _, a := range accounts {
		for _, op := range r.conflicts(a) {
			if !op.Cancelled {
				operations = append(operations, op)
			}
		}
	}
	return operations
}

// cancelConflicts ensures that Mayfly never sends the conflicts. It needs no
// service, so it works even when nothing else does.
func (r *revocation) cancelConflicts(accounts []*account.Account) {
	for _, op := range r.uncancelledConflicts(accounts...) {
		r.registry.Store.Update(func(st *state.State) { st.CancelOperation(op.ID) })
	}
}

// abortWaitingGrants stops the commands that wait at a prompt and would undo the
// revocation. They are not in the journal yet, so they check these marks before
// they write to it. See state.Records.OverriddenSince.
func (r *revocation) abortWaitingGrants(st *state.State, records *state.Records) {
	if r.freeze {
		records.FreezeSeq = st.Seq
	}
	if r.scope == allKeys {
		records.RevokeAllSeq = st.Seq
		return
	}
	for _, row := range records.Rows {
		if r.isTarget(&row.Session) {
			row.RevokeSeq = st.Seq
		}
	}
}
