package state

import (
	"errors"
	"slices"
	"time"

	"mayfly/session/internal/journal"
	"mayfly/session/provider"
)

// ErrOperationEnded refuses a further step, or a new signature, of an operation
// that has meanwhile been cancelled or settled.
var ErrOperationEnded = errors.New("it was cancelled or settled meanwhile")

// Operation finds an operation in the journal, or returns nil.
func (st *State) Operation(id string) *journal.Operation {
	for _, op := range st.Journal {
		if op.ID == id {
			return op
		}
	}
	return nil
}

// Operations returns copies of the journal's operations that match, oldest first.
func (st *State) Operations(match func(*journal.Operation) bool) []*journal.Operation {
	var operations []*journal.Operation
	for _, op := range st.Journal {
		if match(op) {
			operations = append(operations, op.Copy())
		}
	}
	return operations
}

func (st *State) operationsByTarget() map[string][]*journal.Operation {
	operations := map[string][]*journal.Operation{}
	for _, op := range st.Journal {
		for _, id := range op.Targets {
			operations[id] = append(operations[id], op)
		}
	}
	return operations
}

// AddOperation writes a newly signed operation to the journal, and cancels the
// earlier ones that it overrides.
func (st *State) AddOperation(op *journal.Operation) {
	for _, earlier := range st.Operations(op.Overrides) {
		st.CancelOperation(earlier.ID)
	}
	st.dropOverriddenReports(op)
	st.removeOperation(op.ID)
	st.Journal = append(st.Journal, op.Copy())
	st.updateTargets(op, "")
	st.expectDecoy(op)
}

// expectDecoy marks the key of the grant that an operation cancels, if there is one.
func (st *State) expectDecoy(op *journal.Operation) {
	grant := st.Operation(op.Cancels)
	if grant == nil || grant.Action != provider.ActGrant {
		return
	}
	st.forEachTarget(grant, func(_ *Records, row *Row) {
		if grant.NewKey || row.State == provider.Pending {
			row.MayBeDecoy = true
		}
	})
}

// ReplaceOperation writes the next step of an operation, or a new signature of its
// current step. A revocation or freeze is always accepted, as it can do no harm.
func (st *State) ReplaceOperation(op *journal.Operation) error {
	stored := st.Operation(op.ID)
	inProgress := stored != nil && !stored.Cancelled && (stored.IsOpen() || stored.HasMoreSteps)
	if !inProgress && !op.RemovesAccess() {
		return ErrOperationEnded
	}
	st.AddOperation(op)
	return nil
}

// CancelOperation ensures that Mayfly never sends an operation again. It stays in
// the journal for as long as it could still land.
func (st *State) CancelOperation(id string) {
	op := st.Operation(id)
	switch {
	case op == nil:
		return
	case op.AddsAccess() && op.HasMoreSteps:
		// Only the last step gives access, and that one was never signed.
		st.AbandonOperation(id, "cancelled before it was signed")
	case op.AddsAccess():
		op.Cancelled = op.Cancelled || op.IsOpen()
		op.CommandDigests = nil // The same command is now a new order.
	default:
		op.Cancelled = true
	}
}

// AbandonOperation ends an operation as failed without confirmation from the service.
func (st *State) AbandonOperation(id, reason string) {
	op := st.Operation(id)
	if op == nil {
		return
	}
	op.Status = provider.Refused
	op.Detail = reason
	op.HasMoreSteps = false
	st.CloseOperation(op, "")
}

// SaveResult stores what the service said about an operation, and what follows from it.
// A cancellation that went through invalidates its target. An operation that has ended
// is closed, unless a listing must confirm it first. before and after are the caller's
// copies from before and after it asked.
func (st *State) SaveResult(before, after *journal.Operation) {
	op := st.Operation(after.ID)
	if op == nil || !op.IsOpen() || !op.SignedAt.Equal(before.SignedAt) {
		return // Another run has finished it, or signed it again.
	}
	op.Result = after.Result
	if slices.Equal(op.Envelope, before.Envelope) {
		op.Envelope = after.Envelope
	}

	toCancel := st.Operation(op.Cancels)
	if toCancel != nil && op.Succeeded() {
		toCancel.Invalidated = true
	}

	needsListing := op.AddsAccess() || op.Action == provider.ActRevoke || op.HasMoreSteps
	nothingLeftToCancel := op.Cancels != "" && toCancel == nil
	serviceNow := st.Records(op.KeySet).ServiceTime(time.Now())
	switch {
	case op.Status == provider.Done && needsListing:
		st.updateTargets(op, "")
	case !op.IsOpen():
		st.CloseOperation(op, "")
	case op.Status == provider.Unsent && nothingLeftToCancel && !op.MayRegisterDecoy(serviceNow):
		st.removeOperation(op.ID)
	}
}

// CloseOperation takes an operation out of the journal, and writes its result to
// the history for each remaining target. A target for which the service reported
// no failure gets defaultFailure, which is empty for a success.
func (st *State) CloseOperation(op *journal.Operation, defaultFailure string) {
	st.removeOperation(op.ID)
	if op.Status == provider.Refused {
		for _, other := range st.Journal {
			if other.Cancels == op.ID {
				other.DecoyKey = "" // Whatever stopped the grant stops its decoy too.
			}
		}
	}

	orDefault := func(failure string) string {
		if failure == "" {
			return defaultFailure
		}
		return failure
	}
	if len(op.Targets) == 0 {
		st.recordResult(op, st.Records(op.KeySet), nil, orDefault(op.Failure()))
	}
	st.forEachTarget(op, func(records *Records, row *Row) {
		st.recordResult(op, records, row, orDefault(op.FailureFor(row.Key)))
	})

	grantFailure := ""
	if op.NewKey {
		grantFailure = orDefault(op.Failure())
	}
	st.updateTargets(op, grantFailure)
}

// recordResult writes an operation's result for one key to the history. row is nil
// for an operation that has no key.
func (st *State) recordResult(op *journal.Operation, records *Records, row *Row, failure string) {
	event := provider.Event{What: string(op.Action), Detail: op.Summary, Failure: failure, Receipts: op.Receipts}
	if row == nil {
		st.AddEvent(records, nil, event)
		return
	}
	event.Receipts = op.ReceiptsFor(row.Key)
	st.AddEvent(records, row, event)
	// A failure stays on the row for as long as the order to revoke does.
	if op.Action == provider.ActRevoke && (row.RevokeRequest != nil || failure == "") {
		row.SetRevokeFailure(failure, op.Advice)
	}
	if failure == "" || op.MayHavePaid() {
		st.keepUntilReported(op)
	}
	if failure != "" {
		return
	}
	if op.Action == provider.ActExtend && op.Lifetime > 0 {
		row.Requested.TTL = op.Lifetime // A rotation uses the latest lifetime.
	}
	// The user confirmed the old key's revocation together with its successor's grant.
	if _, oldKey := st.Row(op.Replaces); oldKey != nil && !op.Cancelled && row.isLive() {
		oldKey.RequestRevocation(nil, time.Now())
	}
}

// updateTargets decides the state of an operation's rows again, after it was added,
// carried out or closed. Listings that are in flight no longer count for them.
func (st *State) updateTargets(op *journal.Operation, grantFailure string) {
	operations := st.operationsByTarget()
	st.forEachTarget(op, func(_ *Records, row *Row) {
		row.ChangedSeq = st.Seq
		row.decideState(evidence{operations: operations[row.ID], grantFailure: grantFailure}, time.Now())
	})
}

func (st *State) forEachTarget(op *journal.Operation, visit func(*Records, *Row)) {
	targets := setOf(op.Targets)
	for _, records := range st.Accounts {
		for _, row := range records.Rows {
			if targets[row.ID] {
				visit(records, row)
			}
		}
	}
}

// removeTargets drops settled targets from an operation, and the operation itself
// once it has none left.
func (st *State) removeTargets(op *journal.Operation, ids []string) {
	settled := setOf(ids)
	op.Targets = slices.DeleteFunc(op.Targets, func(id string) bool { return settled[id] })
	if len(op.Targets) == 0 {
		st.removeOperation(op.ID)
	}
}

func (st *State) removeOperation(id string) {
	st.Journal = slices.DeleteFunc(st.Journal, func(op *journal.Operation) bool { return op.ID == id })
}

func setOf(ids []string) idSet {
	set := make(idSet, len(ids))
	for _, id := range ids {
		set[id] = true
	}
	return set
}
