package state

import (
	"errors"
	"slices"
	"time"

	"mayfly/session/internal/journal"
	"mayfly/session/provider"
)

// Operation finds one in the journal, or returns nil.
func (st *State) Operation(id string) *journal.Operation {
	if i := slices.IndexFunc(st.Journal, func(op *journal.Operation) bool { return op.ID == id }); i >= 0 {
		return st.Journal[i]
	}
	return nil
}

// Operations copies those in the journal that fit, oldest first.
func (st *State) Operations(fit func(*journal.Operation) bool) (ops []*journal.Operation) {
	for _, op := range st.Journal {
		if fit(op) {
			ops = append(ops, op.Copy())
		}
	}
	return ops
}

func (st *State) byTarget() map[string][]*journal.Operation {
	ops := map[string][]*journal.Operation{}
	for _, op := range st.Journal {
		for _, id := range op.Targets {
			ops[id] = append(ops[id], op)
		}
	}
	return ops
}

// targets visits the rows that an operation waits on.
func (st *State) targets(op *journal.Operation, visit func(*Records, *Row)) {
	wanted := map[string]bool{}
	for _, id := range op.Targets {
		wanted[id] = true
	}
	for _, b := range st.Accounts {
		for _, r := range b.Rows {
			if wanted[r.ID] {
				visit(b, r)
			}
		}
	}
}

// touch has an operation's rows take in its start or its end.
func (st *State) touch(op *journal.Operation, refusal string) {
	ops := st.byTarget()
	st.targets(op, func(_ *Records, r *Row) {
		r.Touched = st.Seq
		r.decide(evidence{ops: ops[r.ID], refusal: refusal}, time.Now())
	})
}

// ErrOvertaken stops a later step, or a new signature, of an operation that has
// meanwhile been cancelled or settled.
var ErrOvertaken = errors.New("it was cancelled or settled meanwhile")

// Enter writes a signed step to the journal, and cancels what it overrides.
// again says that it follows or replaces an earlier step of the same operation.
func (st *State) Enter(op *journal.Operation, again bool) error {
	old := st.Operation(op.ID)
	if again && (old == nil || old.Cancelled || !old.Open() && !old.More) && !op.Protects() {
		return ErrOvertaken
	}
	for _, earlier := range st.Operations(op.Overrides) {
		st.Cancel(earlier.ID)
	}
	st.Unreported = slices.DeleteFunc(st.Unreported, func(done *journal.Operation) bool { return op.Overrides(done) && (!done.Pays || op.Protects()) })
	st.Journal = append(slices.DeleteFunc(st.Journal, func(other *journal.Operation) bool { return other == old }), op.Copy())
	st.touch(op, "")
	return nil
}

// Cancel sees to it that an operation is never sent again. It stays in the
// journal for as long as it could land.
func (st *State) Cancel(id string) {
	switch op := st.Operation(id); {
	case op == nil:
	case op.Gives() && op.More: // the step that gives was never signed
		st.Abandon(id, "cancelled before it was signed")
	case op.Gives():
		op.Cancelled, op.Commands = op.Open(), nil // the same terms now ask for another
	default:
		op.Cancelled = true
	}
}

// Abandon ends an operation on our own word.
func (st *State) Abandon(id, why string) {
	if op := st.Operation(id); op != nil {
		op.Status, op.Detail, op.More = provider.Refused, why, false
		st.Close(op, op.Failure)
	}
}

// Answer records what was heard of an operation, of which asked is the copy from
// before the question.
func (st *State) Answer(asked, heard *journal.Operation) {
	op := st.Operation(heard.ID)
	if op == nil || !op.Open() || !op.Started.Equal(asked.Started) {
		return // another run has finished it, or signed it anew
	}
	if op.Answer = heard.Answer; slices.Equal(op.Envelope, asked.Envelope) {
		op.Envelope = heard.Envelope
	}
	if target := st.Operation(op.Cancels); target != nil && op.Status == provider.Done && op.Failure("") == "" {
		target.Void = true
	}
	switch {
	case op.Status == provider.Refused, op.Status == provider.Done && !op.Gives() && !op.More && op.Action != provider.ActRevoke:
		st.Close(op, op.Failure)
	case op.Status == provider.Done:
		st.touch(op, "")
	case op.Status == provider.Unsent && op.Cancels != "" && st.Operation(op.Cancels) == nil && !op.Revives(time.Now()):
		st.remove(op) // nothing is left to cancel
	}
}

// Close moves all that is left of an operation to the history.
func (st *State) Close(op *journal.Operation, failure func(key string) string) {
	st.remove(op)
	for _, other := range st.Journal {
		if other.Cancels == op.ID && op.Status == provider.Refused {
			other.Registers = "" // what stopped op stops this too
		}
	}
	if len(op.Targets) == 0 {
		st.retire(op, st.Records(op.Records), nil, failure(""))
	}
	st.targets(op, func(b *Records, r *Row) { st.retire(op, b, r, failure(r.Key)) })
	if op.Fresh {
		st.touch(op, failure(""))
	} else {
		st.touch(op, "")
	}
}

func (st *State) remove(op *journal.Operation) {
	st.Journal = slices.DeleteFunc(st.Journal, func(other *journal.Operation) bool { return other.ID == op.ID })
}

// retire puts an operation's end, for one key or for none, in the history.
func (st *State) retire(op *journal.Operation, b *Records, r *Row, failure string) {
	e := provider.Event{What: string(op.Action), Detail: op.Summary, Failure: failure, Receipts: op.Receipts}
	if r != nil {
		if e.Receipts = op.ReceiptsOf(r.Key); op.Action == provider.ActRevoke {
			r.Unrevoked = failure
		}
	}
	st.Record(b, r, e)
	if r != nil && failure == "" && len(op.Commands) > 0 && !op.Protects() {
		const most = 1000
		done := op.Copy()
		done.Envelope = nil
		st.Unreported = append(st.Unreported[max(len(st.Unreported)-most, 0):], done)
	}
}

// prune drops the retired targets, and the operations that this leaves with none.
func (st *State) prune(retired map[*journal.Operation][]string) {
	for op, ids := range retired {
		slices.Sort(ids)
		op.Targets = slices.DeleteFunc(op.Targets, func(id string) bool { _, found := slices.BinarySearch(ids, id); return found })
		if len(op.Targets) == 0 {
			st.remove(op)
		}
	}
}

// Awaited copies the operations whose result has yet to reach the user, newest first.
func (st *State) Awaited() (ops []*journal.Operation) {
	for _, op := range slices.Backward(slices.Concat(st.Unreported, st.Journal)) {
		if len(op.Commands) > 0 && (op.Open() || op.Failure("") == "") {
			ops = append(ops, op.Copy())
		}
	}
	return ops
}

// Reported ends the time in which the same command counts as a retry.
func (st *State) Reported(id string) {
	if op := st.Operation(id); op != nil {
		op.Commands = nil
	}
	st.Unreported = slices.DeleteFunc(st.Unreported, func(op *journal.Operation) bool { return op.ID == id })
}

// Countermanded reports whether these records have had an order against op since the Seq
// at which op's run began. A run that waits at a prompt is not yet in the journal,
// so that order could neither see nor cancel it.
func (b *Records) Countermanded(op *journal.Operation, began uint64) bool {
	named := func(r *Row) bool { return r.RevokeSeq > began && r.ID == op.Target() }
	return op.Action == provider.ActUnfreeze && b.FreezeSeq > began || op.Gives() && (b.RevokeSeq > began || slices.ContainsFunc(b.Rows, named))
}
