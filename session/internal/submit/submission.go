// Package submit carries one operation from a provider's plan to the service's
// answer: it signs each step, writes it to the journal, and sends it until it is
// done or refused.
//
// An operation is in the journal before it is sent, so an interrupted run can be
// finished. ResumeOrPlan recognises the command that does so. Only a revocation, a
// freeze or a cancellation is sent even if the journal cannot be written.
package submit

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"strings"

	"mayfly/internal/prompt"
	"mayfly/internal/text"
	"mayfly/session/internal/account"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// ErrUnsettled means that something was or may have been submitted, and that its
// outcome is not confirmed.
var ErrUnsettled = errors.New("not confirmed")

// NotSent adds to an error that nothing was sent, unless it says so already.
func NotSent(cause error) error {
	if _, alreadySaid := errors.AsType[*provider.NotSentError](cause); alreadySaid {
		return cause
	}
	return provider.NotSent("nothing was sent: %w", cause)
}

// Submission is one operation on its way to the service. It is either new, with a
// Plan to sign, or resumed from the journal.
type Submission struct {
	Account *account.Account
	// FeePayer is the account that signs too, to pay the fee. It is usually nil.
	FeePayer *account.Account
	// Op is replaced by a newer copy at each step.
	Op   *journal.Operation
	Plan provider.Plan
	// Resumed says that an earlier run signed Op, and that its bytes are used again.
	Resumed bool
	// Journalled says that Op is or was in the journal, so it may have been sent.
	Journalled bool

	// oldPayment and mayBeOldPayment are what ResumeOrPlan knew. See IsOldPayment.
	oldPayment      bool
	mayBeOldPayment bool
	// supersedes holds the operations of identical, earlier commands that this one replaces.
	supersedes []*journal.Operation

	// Keys, if set, are shown on the browser's signing page in place of Op's targets.
	Keys []provider.Session
	// Commit, if set, replaces the write of a signed step to the state. It must call
	// addToJournal within its edit, and may check or change more in the same write.
	Commit func(ctx context.Context, addToJournal func(*state.State) error) error
	// OnStage, if set, is told each stage in a phrase.
	OnStage func(stage string)
	// OnAnswer, if set, is called whenever the service has answered about a step.
	OnAnswer func()

	// start is the state's position when Begin was called.
	start state.Position
}

// NewOperation returns an operation of an account, with a new id.
func NewOperation(a *account.Account, action provider.Action, summary string, targets ...string) *journal.Operation {
	const idLength = 8
	return &journal.Operation{
		ID:      strings.ToLower(rand.Text()[:idLength]),
		KeySet:  a.KeySet(),
		Action:  action,
		Summary: text.Clean(summary),
		Targets: targets,
	}
}

// New returns a submission that signs a plan. It copies what the plan says into op.
func New(a *account.Account, op *journal.Operation, plan provider.Plan) *Submission {
	op.Displaces = plan.Displaces
	op.Issued = plan.Issued
	op.Expires = account.ClampTime(plan.ExpiresAt)
	op.Effects = a.RedactAll(slices.Concat(plan.Powers, plan.Effects, plan.Warnings))
	op.EffectsAdvice = plan.Advice
	return &Submission{Account: a, Op: op, Plan: plan}
}

// Resume returns a submission that finishes an operation from the journal.
func Resume(a *account.Account, op *journal.Operation) *Submission {
	return &Submission{Account: a, Op: op, Resumed: true, Journalled: true}
}

// Begin marks the operation as running until release is called. A revocation or
// freeze that is ordered from now on stops it, if it would undo that order.
//
// The error is disk.ErrBusy if another command is following the same operation.
// Sending is safe even then, and release must be called in any case.
func (s *Submission) Begin(ctx context.Context) (release func(), err error) {
	registry := s.Account.Registry
	s.start = state.View(registry.Store, (*state.State).Position)
	return registry.MarkRunning(ctx, s.Op)
}

// Send returns nil once every step is done. A revocation can then still have failed
// for single keys, which Op.FailureFor tells. An error that wraps ErrUnsettled means
// that the operation could still go through.
func (s *Submission) Send(ctx context.Context) error {
	ctx = s.withBrowserPurpose(ctx)
	ctx = prompt.OnWallet(ctx, func() { s.SetStage("waiting for your wallet") })

	err := s.sendSteps(ctx)
	if err == nil && s.IsOldPayment() {
		return s.oldPaymentError()
	}
	if err == nil && s.Op.Action != provider.ActRevoke && s.Op.Failure() != "" {
		return errors.New(s.Op.Failure())
	}
	if ctx.Err() == nil {
		s.closeIfUnfinished(err)
	}
	return err
}

func (s *Submission) sendSteps(ctx context.Context) error {
	if s.Resumed {
		if err := s.follow(ctx, func() {}); err != nil {
			return err
		}
	}
	for i, sign := range s.Plan.Steps {
		isLast := i == len(s.Plan.Steps)-1
		err := s.signAndSend(ctx, sign, isLast)
		keyFailure, failsOneKey := errors.AsType[*prompt.KeyError](err)
		if failsOneKey && s.Op.Action == provider.ActRevoke && ctx.Err() == nil {
			s.recordKeyFailure(keyFailure)
		} else if err != nil {
			return err
		}
	}
	if s.everyPromptFailed() {
		s.Plan.Notes = nil // They describe the aftermath of a revocation.
	}
	return nil
}

// closeIfUnfinished writes the end of an operation that stopped before it was
// signed, or between two steps. No answer from the service will ever close it.
func (s *Submission) closeIfUnfinished(err error) {
	store := s.Account.Registry.Store
	stoppedBetweenSteps := s.Op.Status == provider.Done && s.Op.HasMoreSteps
	switch {
	case !s.Journalled && err != nil:
		store.Update(func(st *state.State) {
			s.Account.ClaimRecords(st)
			st.CloseOperation(s.Op.Copy(), err.Error())
		})
	case s.everyPromptFailed():
		store.Update(func(st *state.State) {
			s.Account.ClaimRecords(st)
			st.CloseOperation(s.Op.Copy(), s.Op.Failure())
		})
	case stoppedBetweenSteps && !s.Op.RemovesAccess():
		reason := "nothing was left to do"
		if err != nil {
			reason = err.Error()
		}
		store.Update(func(st *state.State) { st.AbandonOperation(s.Op.ID, reason) })
	}
}

// SetStage reports a stage to OnStage.
func (s *Submission) SetStage(stage string) {
	if s.OnStage != nil {
		s.OnStage(stage)
	}
}

// isUrgent reports whether the operation protects the owner. Neither a lock nor a
// state file that cannot be written may hold it up.
func (s *Submission) isUrgent() bool {
	return s.Op.RemovesAccess() || s.Op.Action == provider.ActCancel
}
