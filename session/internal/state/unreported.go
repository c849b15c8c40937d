package state

import (
	"slices"

	"mayfly/session/internal/journal"
)

// maxUnreported is how many unreported operations are remembered.
const maxUnreported = 1000

// AwaitingReport returns copies of the operations whose result has not reached the
// user, except those that are known to have failed. The newest comes first.
func (st *State) AwaitingReport() []*journal.Operation {
	var operations []*journal.Operation
	for _, op := range slices.Backward(slices.Concat(st.Unreported, st.Journal)) {
		failed := !op.IsOpen() && op.Failure() != "" && !op.MayHavePaid()
		if len(op.CommandDigests) > 0 && !failed {
			operations = append(operations, op.Copy())
		}
	}
	return operations
}

// MarkReported records that the user has been told an operation's result. From
// then on an identical command is a new order.
func (st *State) MarkReported(id string) {
	if op := st.Operation(id); op != nil {
		op.CommandDigests = nil
	}
	index := slices.IndexFunc(st.Unreported, func(op *journal.Operation) bool { return op.ID == id })
	if index < 0 {
		return
	}
	reported := st.Unreported[index]
	st.Unreported = slices.DeleteFunc(st.Unreported, func(op *journal.Operation) bool {
		return op.ID == id || reportCovers(reported, op)
	})
}

// reportCovers reports whether the report of one operation leaves nothing to tell about
// an earlier one of the same command. That is never so for a payment or a grant, each of
// which has an effect of its own that a retry must not repeat.
func reportCovers(reported, earlier *journal.Operation) bool {
	if earlier.Pays || earlier.AddsAccess() || earlier.SignedAt.After(reported.SignedAt) {
		return false
	}
	sharesDigest := slices.ContainsFunc(earlier.CommandDigests, func(digest string) bool {
		return slices.Contains(reported.CommandDigests, digest)
	})
	return sharesDigest && earlier.Action == reported.Action && earlier.KeySet == reported.KeySet
}

// MarkRotationReported records that the user has been told of an old key's end. That
// completes any rotation which had already granted its successor.
func (st *State) MarkRotationReported(oldKeyID string) {
	st.Unreported = slices.DeleteFunc(st.Unreported, func(op *journal.Operation) bool { return op.Replaces == oldKeyID })
}

// keepUntilReported remembers an operation that is leaving the journal and may have had its
// effect, so that a retry of its command reports it and does not repeat it.
func (st *State) keepUntilReported(op *journal.Operation) {
	if len(op.CommandDigests) == 0 || op.RemovesAccess() {
		return
	}
	kept := op.Copy()
	kept.Envelope = nil
	st.Unreported = keepLast(append(st.Unreported, kept), maxUnreported)
}

// dropOverriddenReports forgets the unreported operations that op makes obsolete.
// A funded grant is forgotten only when its key is revoked, because a retry would
// otherwise pay again.
func (st *State) dropOverriddenReports(op *journal.Operation) {
	st.Unreported = slices.DeleteFunc(st.Unreported, func(earlier *journal.Operation) bool {
		return op.Overrides(earlier) && (!earlier.Pays || op.RemovesAccess())
	})
}
