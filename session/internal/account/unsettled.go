package account

import (
	"context"
	"fmt"
	"time"

	"mayfly/internal/advice"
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

// describeUnsettled describes an open operation, and adds to steps those that it mentions.
func (a *Account) describeUnsettled(st *state.State, op *journal.Operation, steps *advice.Steps) Unsettled {
	steps.Add(op.Advice...)
	serviceNow := a.serviceNowIn(st)
	unsettled := Unsettled{
		ID:       op.ID,
		Action:   op.Action,
		Title:    titleIn(st, op),
		Stage:    op.Stage(),
		Advice:   steps.Text(a.adviceAt(op, serviceNow)),
		Since:    op.SignedAt.Truncate(time.Second),
		Sendable: a.Err == nil && op.AllowedContact(journal.OwningCaller, serviceNow) == journal.Send,
	}
	if a.Registry.IsRunning(op) && !op.Cancelled {
		unsettled.Advice = "the command that signed it is still running"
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
	title := "the " + op.Noun()
	_, row := st.Row(op.Target())
	if len(op.Targets) > 1 {
		title += fmt.Sprintf(" of %d keys", len(op.Targets))
	} else if row != nil {
		key := provider.Session{ID: row.ID, Key: row.Key, Label: row.DisplayLabel()}
		title += keyPreposition(op) + key.Title()
	}
	if op.Action == provider.ActSpend || op.Action == provider.ActCancel {
		title += " (" + op.Summary + ")"
	}
	return title
}

// keyPreposition links an operation to its key: "the grant of", but "the payment by".
func keyPreposition(op *journal.Operation) string {
	if op.Action == provider.ActSpend {
		return " by "
	}
	return " of "
}

// Advice tells the user how to finish or cancel an unsettled operation.
func (a *Account) Advice(op *journal.Operation) advice.Message {
	return a.adviceAt(op, a.ServiceNow())
}

func (a *Account) adviceAt(op *journal.Operation, serviceNow time.Time) advice.Message {
	resend := advice.Run(advice.Resend, op.ID)
	cancel := advice.Run(advice.Cancel, op.ID)
	forceCancel := advice.Run(advice.ForceCancel, op.ID)
	switch {
	case op.Cancelled:
		return advice.Sprintf("Mayfly will not send it; to try to stop it for good, %s", cancel)
	case a.Former:
		return advice.Sprintf("add its account again to finish or cancel it")
	case op.Unseen && op.RemovesAccess():
		return advice.Sprintf("the wallet may have dropped it; repeat the original command to ask the wallet again")
	case op.Unseen && op.Pays:
		return advice.Sprintf("speed it up or cancel it in your wallet; once it is gone there, %s", forceCancel)
	case op.Status == provider.Held && op.RemovesAccess():
		return advice.Sprintf("approve it in the wallet or service where it is waiting, or revoke again")
	case op.Status == provider.Held:
		return advice.Sprintf("approve or reject it in the wallet or service where it is waiting; "+
			"to try to cancel it from here, %s; to only stop tracking it, %s", cancel, forceCancel)
	case op.RemovesAccess():
		return advice.Sprintf("to finish it, %s, or repeat the original command", resend)
	case op.ExpiryPassed(serviceNow):
		return advice.Sprintf("it is too late to send it; to cancel it, %s", cancel)
	}
	return advice.Sprintf("to finish it, repeat the original command or %s; to cancel it, %s", resend, cancel)
}
