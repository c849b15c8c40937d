package submit

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/session/internal/account"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// RetryWindow is how long after an operation went through an identical command counts
// as its retry. After that, the same words are a new order.
const RetryWindow = 15 * time.Minute

// Command is what the user has asked for. It may be a retry of an earlier one.
type Command struct {
	// Op is the operation to sign if it is not a retry. Its CommandDigests identify the command.
	Op *journal.Operation
	// Version1Summary is how state version 1 summarised the operation, if not as Op does.
	Version1Summary string
	// StillHolds, if set, reports whether the effect of an earlier operation that
	// went through is still in place.
	StillHolds func(earlier *journal.Operation) bool
	// HasWorkLeft says that the command has more to do after its operation, as a
	// rotation has while the old key lives. An operation that went through is then
	// resumed at any age.
	HasWorkLeft bool
	// Plan asks the provider for a plan. It is called only for a new order.
	Plan func() (provider.Plan, error)
}

// retryDecision is what a command does about the operation of an identical, earlier one.
type retryDecision int

const (
	// ignore means that the earlier operation has no bearing on this command.
	ignore retryDecision = iota
	// resume finishes or reports the earlier operation, and signs nothing.
	resume
	// supersede signs a new operation. The earlier one is never sent again, but could still land.
	supersede
	// reportOldPayment only tells the user that the earlier operation paid.
	reportOldPayment
)

// ResumeOrPlan returns the submission for a command: the operation that an identical
// command left, if this one is its retry, and otherwise a newly planned one. It fails
// with ErrUnsettled if a new one could pay twice, or if the service is still working on
// the earlier one.
func ResumeOrPlan(ctx context.Context, a *account.Account, command Command) (*Submission, error) {
	var superseded []*journal.Operation
	for _, earlier := range command.identicalCommands(a) {
		decision, err := command.decide(ctx, a, earlier)
		if err != nil {
			return nil, err
		}
		switch decision {
		case resume, reportOldPayment:
			s := Resume(a, earlier)
			s.oldPayment = decision == reportOldPayment
			s.mayBeOldPayment = earlier.Pays && earlier.IsOpen() && !command.HasWorkLeft
			return s, nil
		case supersede:
			superseded = append(superseded, earlier)
		}
	}

	plan, err := command.Plan()
	if err != nil {
		return nil, a.RedactErr(err)
	}
	s := New(a, command.Op, plan)
	s.supersedes = superseded
	return s, nil
}

func (c Command) decide(ctx context.Context, a *account.Account, earlier *journal.Operation) (retryDecision, error) {
	if earlier.Pays && earlier.IsOpen() && a.Signer != "" && a.Registry.IsRunning(earlier) {
		return ignore, fmt.Errorf("%w: nothing was asked for, because another run waits for your wallet with the same %s; answer that first",
			ErrUnsettled, earlier.Noun())
	}
	switch {
	case earlier.HasMoreSteps:
		return ignore, nil // Its last step, which grants or pays, was never signed.
	case !wasInterrupted(a.Registry, earlier):
		return ignore, nil // Its own command is still running, or has just reported it.
	case earlier.IsOpen():
		return c.decideOpen(ctx, a, earlier)
	}
	return c.decideCompleted(a, earlier), nil
}

// decideOpen decides about an earlier operation whose outcome is unknown.
func (c Command) decideOpen(ctx context.Context, a *account.Account, earlier *journal.Operation) (retryDecision, error) {
	withService := earlier.IsWithService()
	sendable := earlier.AllowedContact(journal.OwningCaller, a.ServiceNow()) == journal.Send

	// The earlier bytes must still give about the lifetime that is asked for now.
	tolerance := min(c.Op.Lifetime/4, RetryWindow)
	usable := !earlier.Cancelled && (sendable || withService) && c.lifetimeLost(a, earlier).Abs() <= tolerance

	switch {
	case usable && !account.IsOutdated(a.Recheck(ctx, earlier)):
		return resume, nil
	case earlier.Pays:
		return ignore, advice.Errorf("%w: nothing was sent, because the same %s from before could still land and pay; %s",
			ErrUnsettled, earlier.Noun(), a.Advice(earlier))
	case earlier.Cancelled:
		return ignore, nil
	case withService:
		return ignore, advice.Errorf("%w: nothing was sent, because the same %s from %s ago is still waiting: %s; %s",
			ErrUnsettled, earlier.Noun(), text.Span(a.Registry.Now().Sub(earlier.SignedAt)), earlier.Stage(), a.Advice(earlier))
	}
	return supersede, nil
}

// decideCompleted decides about an earlier operation that has ended unreported.
func (c Command) decideCompleted(a *account.Account, earlier *journal.Operation) retryDecision {
	stillHolds := c.StillHolds == nil || c.StillHolds(earlier)
	isRetry := CompletedRecently(a.Registry, earlier) && !c.landedTooLate(a, earlier)
	switch {
	case earlier.MayHavePaid():
		return reportOldPayment
	case stillHolds && (isRetry || c.HasWorkLeft):
		return resume
	case earlier.Pays:
		return reportOldPayment
	}
	return ignore
}

// lifetimeLost returns how much sooner an earlier grant or extension ends than a new
// one would. It stays zero for a lifetime that is typed as a date.
func (c Command) lifetimeLost(a *account.Account, earlier *journal.Operation) time.Duration {
	if !earlier.AddsAccess() || earlier.Expires.IsZero() {
		return 0
	}
	lifetimeThen := earlier.Lifetime
	if lifetimeThen == 0 { // Earlier releases did not store it.
		lifetimeThen = earlier.Expires.Sub(earlier.SignedAt)
	}
	elapsed := a.Registry.Now().Sub(earlier.SignedAt).Abs()
	return c.Op.Lifetime - (lifetimeThen - elapsed)
}

// landedTooLate reports whether a grant or extension took so long to land that its key
// ends well before the command asks. That does not happen on a service which counts
// the lifetime from the landing.
func (c Command) landedTooLate(a *account.Account, earlier *journal.Operation) bool {
	if c.lifetimeLost(a, earlier) <= RetryWindow {
		return false
	}
	key, _ := a.Registry.Session(earlier.Target())
	return key.ExpiresAt.Sub(a.ServiceNow()) < c.Op.Lifetime-RetryWindow
}

// CompletedRecently reports whether an operation is known to have gone through within
// the RetryWindow. When its outcome was learnt does not count.
func CompletedRecently(registry *account.Registry, op *journal.Operation) bool {
	now := registry.Now()
	withinWindow := func(then, now time.Time) bool { return now.Sub(then).Abs() < RetryWindow }
	if withinWindow(op.EarliestCompletion(), now) {
		return true
	}
	// A grant may have waited long for approval. Its key then tells when that came.
	key, _ := registry.Session(op.Target())
	return op.NewKey && withinWindow(key.CreatedAt, now) && withinWindow(key.CreatedAt, key.ServiceTime(now))
}

// identicalCommands returns the unreported operations of the same command, newest first.
func (c Command) identicalCommands(a *account.Account) []*journal.Operation {
	op := c.Op
	// A summary shortens addresses, so its digest is only looked for and never stored.
	version1Digest := state.Version1Digest(cmp.Or(c.Version1Summary, op.Summary), op.Target())
	digests := append([]string{version1Digest}, op.CommandDigests...)
	isSameCommand := func(digest string) bool { return slices.Contains(digests, digest) }
	return state.View(a.Registry.Store, func(st *state.State) []*journal.Operation {
		return lists.Filter(st.AwaitingReport(), func(earlier *journal.Operation) bool {
			return earlier.Action == op.Action &&
				a.MayShareKeysWith(st, earlier.KeySet) &&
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
