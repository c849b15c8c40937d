package submit

import (
	"fmt"
	"slices"
	"time"

	"mayfly/session/internal/account"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// RetryWindow is how long an identical command reports an operation that went
// through unreported. A payment is remembered until it has been reported.
const RetryWindow = 15 * time.Minute

// Order is a command that may be a retry of an earlier one.
type Order struct {
	// Op is the operation to sign if it is not a retry. Its CommandDigests identify the command.
	Op *journal.Operation
	// StillHolds, if set, reports whether the effect of an earlier operation that
	// went through is still in place.
	StillHolds func(earlier *journal.Operation) bool
	// Plan asks the provider for a plan. It is called only for a new order.
	Plan func() (provider.Plan, error)
}

// ResumeOrPlan returns the submission for a command. If an identical command left an
// operation whose result the user never learnt, that one is resumed. Otherwise a new
// one is planned.
func ResumeOrPlan(a *account.Account, order Order) (*Submission, error) {
	registry := a.Registry
	for _, earlier := range identicalCommands(a, order.Op) {
		if earlier.Pays && earlier.IsOpen() && a.Signer != "" && registry.IsRunning(earlier) {
			return nil, fmt.Errorf("%w: nothing was asked for, because another run waits for your wallet with the same %s; answer that first",
				ErrUnsettled, earlier.Action)
		}
		if earlier.HasMoreSteps || !wasInterrupted(registry, earlier) {
			continue
		}

		contact := earlier.AllowedContact(journal.OwningCaller, a.ServiceNow())
		withService := earlier.Status == provider.Waiting || earlier.Status == provider.Held
		switch {
		case contact == journal.NoContact:
			recent := registry.Now().Sub(earlier.FinishedAt) < RetryWindow
			remembered := recent || earlier.Pays || earlier.Replaces != ""
			if remembered && (order.StillHolds == nil || order.StillHolds(earlier)) {
				return Resume(a, earlier), nil
			}
		case contact == journal.Send, withService && !earlier.Cancelled:
			return Resume(a, earlier), nil
		case earlier.Pays:
			return nil, fmt.Errorf("%w: nothing was sent, because the same %s from before could still land and pay; %s",
				ErrUnsettled, earlier.Action, a.Advice(earlier))
		}
	}
	plan, err := order.Plan()
	if err != nil {
		return nil, a.RedactErr(err)
	}
	return New(a, order.Op, plan), nil
}

// identicalCommands returns the unreported operations of the same command as op, newest first.
func identicalCommands(a *account.Account, op *journal.Operation) []*journal.Operation {
	digests := append([]string{state.Version1Digest(op.Summary, op.Target())}, op.CommandDigests...)
	isSameCommand := func(digest string) bool { return slices.Contains(digests, digest) }
	return state.View(a.Registry.Store, func(st *state.State) []*journal.Operation {
		return lists.Filter(st.AwaitingReport(), func(earlier *journal.Operation) bool {
			return earlier.Action == op.Action &&
				a.SharesKeysWith(st, earlier.RecordsKey) &&
				slices.ContainsFunc(earlier.CommandDigests, isSameCommand)
		})
	})
}

// wasInterrupted reports whether an operation's command ended without reporting it.
// That command may have finished normally since op was read from the journal, so the
// journal is read again after its lock is seen to be free.
func wasInterrupted(registry *account.Registry, op *journal.Operation) bool {
	return !registry.IsRunning(op) && AwaitsReport(registry, op)
}

// AwaitsReport reports whether no run has told the user an operation's result yet.
func AwaitsReport(registry *account.Registry, op *journal.Operation) bool {
	awaiting := state.View(registry.Store, (*state.State).AwaitingReport)
	return slices.ContainsFunc(awaiting, func(other *journal.Operation) bool { return other.ID == op.ID })
}
