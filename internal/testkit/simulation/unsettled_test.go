package simulation

import (
	"context"
	"slices"
	"strings"
	"time"

	"mayfly/session"
)

// operation is a signed request that Mayfly has shown as unsettled.
type operation struct {
	session.Unsettled
	// origin is the attempt that left it unsettled.
	origin *attempt
}

// key returns the key that a grant or an extension is for, and otherwise nil.
func (op *operation) key() *key {
	switch op.Action {
	case session.ActGrant:
		return op.origin.newKey
	case session.ActExtend:
		return op.origin.target
	default:
		return nil
	}
}

// conclude records that the user was told the operation's outcome. That ends the
// order too, if the operation is all that its command does, or is the revocation
// that completes a rotation.
func (op *operation) conclude(reported outcome) {
	commandName, _, _ := strings.Cut(op.origin.text, " ")
	completesRotation := commandName == string(session.ActRotate) && op.Action == session.ActRevoke && reported == outcomeDone
	if commandName == string(op.Action) || completesRotation {
		op.origin.order.conclude(reported)
	}
	if k := op.key(); k != nil && op.Action == session.ActGrant && reported == outcomeDone {
		k.reportedGranted = true
	}
}

// unsettled returns the operations that the user sees as unsettled now.
func (w *world) unsettled() []session.Unsettled {
	var all []session.Unsettled
	for _, standing := range w.observer.Snapshot().Accounts {
		for _, u := range standing.Unsettled {
			if !containsOperation(all, u.ID) {
				all = append(all, u)
			}
		}
	}
	return all
}

func containsOperation(list []session.Unsettled, id string) bool {
	return slices.ContainsFunc(list, func(u session.Unsettled) bool { return u.ID == id })
}

// operation returns nil for an id that has never been seen unsettled.
func (m *model) operation(id string) *operation {
	for _, op := range m.operations {
		if op.ID == id {
			return op
		}
	}
	return nil
}

// operationNamed takes an operation's id, or an account's name for the oldest of
// its unsettled operations. It returns nil if there is none.
func (w *world) operationNamed(name string) *operation {
	for _, standing := range w.observer.Snapshot().Accounts {
		if standing.Name == name && len(standing.Unsettled) > 0 {
			return w.operation(standing.Unsettled[0].ID)
		}
	}
	return w.operation(name)
}

// recordOperations notes those that an attempt has left unsettled.
func (w *world) recordOperations(a *attempt) {
	for _, u := range w.unsettled() {
		if w.operation(u.ID) == nil {
			w.operations = append(w.operations, &operation{Unsettled: u, origin: a})
		}
	}
}

// mayHaveResumed reports whether an attempt could not learn, before its review,
// that an unsettled operation had completed long ago. It then finishes that one.
func (a *attempt) mayHaveResumed() bool {
	return len(a.unsettledBefore) > 0 && !a.faults.none()
}

// resendOrCancel usually picks an operation that is still unsettled. At times the
// user goes by an older listing.
func (w *world) resendOrCancel() bool {
	choices := w.operations
	if !w.oneIn(4, "old listing") {
		open := w.unsettled()
		choices = slices.DeleteFunc(slices.Clone(choices), func(op *operation) bool { return !containsOperation(open, op.ID) })
	}
	if len(choices) == 0 {
		return false
	}
	op := pickRecent(w, "operation", choices)
	c := w.resendCommand(op)
	if !op.onlyStruckOff() && w.oneIn(2, "cancel") {
		c = w.cancelCommand(op, false)
	}
	w.run(w.begin(c), w.drawFaults())
	return true
}

// onlyStruckOff reports whether cancelling the operation merely takes it off the
// list, on the user's word that it cannot land.
func (op *operation) onlyStruckOff() bool {
	return slices.Contains([]session.Action{session.ActRevoke, session.ActFreeze, session.ActCancel}, op.Action)
}

func (w *world) resendCommand(op *operation) *command {
	return w.register(&command{
		text: "resend " + op.ID,
		plan: func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanResend(ctx, op.ID)
		},
		succeeded: func(a *attempt) {
			w.checkSettled(a, op)
			w.checkCarriedOut(a, op)
			op.conclude(outcomeDone)
		},
	})
}

// checkCarriedOut is the postcondition of a resend. checkPayments covers a payment.
func (w *world) checkCarriedOut(a *attempt, op *operation) {
	k := op.key()
	switch {
	case op.Action == session.ActGrant && k != nil && !k.everLive:
		w.t.Fatalf("after %q, %s has never been granted", a.text, k.address)
	case op.Action == session.ActExtend && k != nil && k.expirySet.Before(op.origin.typed):
		w.t.Fatalf("after %q, the expiry of %s has not moved", a.text, k.address)
	case op.Action == session.ActFreeze && !a.change.Idle && !w.service.frozen():
		w.t.Fatalf("after %q, the account is not frozen", a.text)
	}
}

func (w *world) cancelCommand(op *operation, force bool) *command {
	text := "cancel " + op.ID
	if force {
		text += " --force"
	}
	return w.register(&command{
		text: text,
		plan: func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanCancel(ctx, op.ID, force)
		},
		confirmed: func(*attempt) {
			if k := op.key(); k != nil {
				k.overruled = true
				k.struckOff = k.struckOff || force && op.Action == session.ActGrant
			}
		},
		ended: func(a *attempt) {
			tooLate := a.err != nil && strings.Contains(a.err.Error(), "too late: ")
			if a.seen() && tooLate {
				op.conclude(outcomeDone)
			}
		},
		succeeded: func(a *attempt) {
			w.checkSettled(a, op)
			w.recordCancelled(a, op)
		},
	})
}

// recordCancelled makes the invariants fail if the operation has landed or ever does.
func (w *world) recordCancelled(a *attempt, op *operation) {
	op.conclude(outcomeCancelled)
	k := op.key()
	switch {
	case k == nil:
	case op.Action == session.ActGrant && !k.foreign:
		k.reportedDead = "exit status 0 of " + a.text
	case op.Action == session.ActExtend && len(w.unsettled()) == 0:
		k.expiryLimit = k.terms.ExpiresAt.Add(time.Second)
	}
}

func (w *world) checkSettled(a *attempt, op *operation) {
	if containsOperation(w.unsettled(), op.ID) {
		w.t.Fatalf("after %q, %s is still unsettled", a.text, op.Title)
	}
}
