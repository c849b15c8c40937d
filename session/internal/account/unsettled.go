package account

import (
	"context"
	"fmt"
	"time"

	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// Unsettled describes a signed operation whose outcome is not known.
type Unsettled struct {
	ID     string          `json:"id"`
	Action provider.Action `json:"action"`
	// Title names it.
	Title string `json:"title"`
	// Stage says how far it has got.
	Stage string `json:"stage"`
	// Advice says how to finish or cancel it.
	Advice string `json:"advice"`
	// Since is when it was signed.
	Since time.Time `json:"since"`
	// Sendable says that it may still be resent.
	Sendable bool `json:"sendable"`
}

// UnsettledOperations returns copies of the account's operations that have not
// ended, oldest first.
func (a *Account) UnsettledOperations() []*journal.Operation {
	return state.View(a.Registry.Store, func(st *state.State) []*journal.Operation {
		keySet := a.KeySetIn(st)
		return st.Operations(func(op *journal.Operation) bool {
			return op.KeySet == keySet && (op.IsOpen() || op.MayStillAddAccess())
		})
	})
}

func operationLock(op *journal.Operation) string {
	return "operation-" + op.ID
}

// IsRunning reports whether a command, in any process, is following an operation.
func (r *Registry) IsRunning(op *journal.Operation) bool {
	return r.Locks.Held(operationLock(op))
}

// MarkRunning makes IsRunning true until release is called or the process dies.
// It fails with disk.ErrBusy if another command is following the operation.
// release may be called in either case.
func (r *Registry) MarkRunning(ctx context.Context, op *journal.Operation) (release func(), err error) {
	return r.Locks.TakeTemporary(ctx, operationLock(op))
}

func (a *Account) describeUnsettled(st *state.State, op *journal.Operation) Unsettled {
	serviceNow := a.serviceNowIn(st)
	unsettled := Unsettled{
		ID:       op.ID,
		Action:   op.Action,
		Title:    titleIn(st, op),
		Stage:    op.Stage(),
		Advice:   a.adviceAt(op, serviceNow),
		Since:    op.SignedAt.Truncate(time.Second),
		Sendable: a.Err == nil && op.AllowedContact(journal.OwningCaller, serviceNow) == journal.Send,
	}
	if a.Registry.IsRunning(op) && !op.Cancelled {
		unsettled.Advice = "its run is still at work on it"
		noAnswerYet := op.Status == "" && op.Error == ""
		if noAnswerYet && a.Signer != "" {
			unsettled.Stage = "on its way, or open in your wallet"
		}
	}
	return unsettled
}

// Title names an operation in a sentence: "the grant of Chess (a1b2c3)".
func (a *Account) Title(op *journal.Operation) string {
	return state.View(a.Registry.Store, func(st *state.State) string { return titleIn(st, op) })
}

func titleIn(st *state.State, op *journal.Operation) string {
	title := "the " + string(op.Action)
	_, row := st.Row(op.Target())
	if len(op.Targets) > 1 {
		title += fmt.Sprintf(" of %d keys", len(op.Targets))
	} else if row != nil {
		key := provider.Session{ID: row.ID, Key: row.Key, Label: row.DisplayLabel()}
		title += " of " + key.Title()
	}
	if op.Action == provider.ActSpend || op.Action == provider.ActCancel {
		title += " (" + op.Summary + ")"
	}
	return title
}

// Advice tells the user how to finish or cancel an unsettled operation.
func (a *Account) Advice(op *journal.Operation) string {
	return a.adviceAt(op, a.ServiceNow())
}

func (a *Account) adviceAt(op *journal.Operation, serviceNow time.Time) string {
	resend := "'mayfly resend " + op.ID + "'"
	cancel := "'mayfly cancel " + op.ID + "'"
	switch {
	case op.Cancelled:
		return "Mayfly will not send it; " + cancel + " tries to stop it for good"
	case a.Former:
		return "add its account again to finish or cancel it"
	case op.Unseen && op.RemovesAccess():
		return "the wallet may have dropped it; give the order again, and the wallet is asked again"
	case op.Unseen && op.Pays:
		return "speed it up or cancel it in your wallet; once it is gone there, run 'mayfly cancel " + op.ID + " --force'"
	case op.Status == provider.Held && op.RemovesAccess():
		return "approve it where it waits, or revoke again"
	case op.Status == provider.Held:
		return "approve it where it waits, or reject it there; " + cancel + " cancels it if Mayfly can, and with --force strikes it off"
	case op.RemovesAccess():
		return resend + " carries it on, and so does giving the order again"
	case op.ExpiryPassed(serviceNow):
		return "it is too late to send it; " + cancel + " cancels it"
	}
	return resend + " finishes it, and " + cancel + " cancels it"
}
