package submit

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/session/internal/account"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/report"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// PlanCancellation returns the submission that makes an operation unable to land:
// a new request, or an earlier cancellation that the service already has. The error
// says why the operation cannot be stopped.
func PlanCancellation(ctx context.Context, a *account.Account, target *journal.Operation) (*Submission, error) {
	for _, earlier := range a.UnsettledOperations() {
		if earlier.Cancels == target.ID && earlier.Status == provider.Waiting && !earlier.Unseen {
			return Resume(a, earlier), nil
		}
	}
	canceller, ok := a.Provider.(provider.Canceller)
	if !ok {
		return nil, cmp.Or(a.Err, fmt.Errorf("%s has no way to withdraw a signed request", a.Service.Title))
	}
	plan, err := canceller.PlanCancel(ctx, target.Envelope)
	if err != nil {
		return nil, a.RedactErr(err)
	}
	op := NewOperation(a, provider.ActCancel, a.Title(target))
	op.Cancels = target.ID
	if !plan.ExpiresAt.IsZero() {
		op.DecoyKey = target.Target()
	}
	return New(a, op, plan), nil
}

// TooLateError says that an operation went through before it could be cancelled.
type TooLateError struct {
	Op *journal.Operation
	// Title names the operation.
	Title string
}

func (e *TooLateError) Error() string {
	message := "too late: " + e.Title + " had gone through"
	for _, revoke := range e.NextSteps() {
		message += "; to end the key, " + revoke.String()
	}
	return message
}

// NextSteps advises revoking the key, if the operation granted one.
func (e *TooLateError) NextSteps() advice.Steps {
	if e.Op.Action != provider.ActGrant || e.Op.Target() == "" {
		return nil
	}
	return advice.Steps{advice.Run(advice.Revoke, e.Op.Target())}
}

// KeyCanActError says that a cancellation stopped only a part of a grant or extension.
type KeyCanActError struct {
	// Title names the operation.
	Title string
	Key   provider.Session
}

func (e *KeyCanActError) Error() string {
	effect := "a part of it has taken effect, and the key can act"
	if e.Key.State != provider.Active {
		effect = "a part of it may have taken effect, and the key is not confirmed dead"
	}
	return fmt.Sprintf("no more of %s can land, but %s; to end the key, %s", e.Title, effect, e.NextSteps()[0])
}

// NextSteps advises revoking the key.
func (e *KeyCanActError) NextSteps() advice.Steps {
	return advice.Steps{advice.Run(advice.Revoke, e.Key.ID)}
}

// Cancellation stops one unsettled operation as far as its service allows.
type Cancellation struct {
	account *account.Account
	target  *journal.Operation
	title   string
	// submission is nil if obstacle says why the service cannot stop the target.
	submission *Submission
	obstacle   error
}

// NewCancellation plans the cancellation of an operation.
func NewCancellation(ctx context.Context, a *account.Account, target *journal.Operation) *Cancellation {
	c := &Cancellation{account: a, target: target, title: a.Title(target)}
	c.submission, c.obstacle = PlanCancellation(ctx, a, target)
	return c
}

// Describe adds the cancellation to a review.
func (c *Cancellation) Describe(draft *report.Draft, section *report.SectionDraft) {
	section.Add("Cancels", c.title+": Mayfly never sends it again")
	if c.obstacle != nil {
		section.Warnf("Could still land: %s", c.obstacle)
		return
	}
	c.submission.Describe(draft, section)
}

// Run returns nil only if the target has ended without any effect. The error wraps
// ErrUnsettled if the target could still land, or if its outcome is unknown. It is a
// *TooLateError if the target has landed, and a *KeyCanActError if a part of it has.
func (c *Cancellation) Run(ctx context.Context, progress func(report.Progress)) error {
	c.account.Registry.Store.Update(func(st *state.State) { st.CancelOperation(c.target.ID) })
	obstacle := c.obstacle
	if obstacle == nil {
		release, _ := c.submission.Begin(ctx)
		defer release()
		c.submission.OnStage = func(stage string) { progress(report.Progress{Subject: "Cancel " + c.title, Stage: stage}) }
		obstacle = c.submission.Send(ctx)
	}

	target := c.observeTarget(ctx)
	switch {
	case target.Succeeded() && !c.target.HasMoreSteps:
		return &TooLateError{Op: target, Title: c.title}
	case c.targetIsUnsettled():
		return advice.Errorf("%w: %s will not be sent again, but could still land: %s", ErrUnsettled, c.title, WhyStillOpen(target, obstacle))
	case target.IsOpen() && target.Error != "":
		return advice.Errorf("%w: %s has ended, and may have gone through: %s; to see how it ended, %s",
			ErrUnsettled, c.title, target.Error, advice.Run(advice.History))
	case target.Uncertain && !target.NewKey:
		return fmt.Errorf("%w: %s can no longer land, but may have gone through: %s", ErrUnsettled, c.title, target.Failure())
	}
	return c.checkNoAccessAdded(target)
}

func (c *Cancellation) targetIsUnsettled() bool {
	return slices.ContainsFunc(c.account.UnsettledOperations(), func(op *journal.Operation) bool { return op.ID == c.target.ID })
}

// observeTarget asks the service what has become of the target, and returns its
// latest version.
func (c *Cancellation) observeTarget(ctx context.Context) *journal.Operation {
	a := c.account
	target := Resume(a, c.target)
	target.Op.Cancelled = true
	alreadyAbandoned := c.target.AddsAccess() && c.target.HasMoreSteps
	if a.Err != nil || alreadyAbandoned {
		return target.Op
	}
	observe := func() {
		inJournal := target.reloadOperation()
		contact := target.allowedContact(inJournal, a.ServiceNow()).WithoutSending()
		_, _ = a.Exchange(ctx, target.Op, contact) // The operation records any failure.
	}

	observe()
	_ = a.Refresh(ctx, account.Urgent) // The account records any failure.
	if target.Op.IsOpen() && !c.targetIsUnsettled() {
		observe() // The listing or another run saw it end, and the journal does not keep how.
	}
	return target.Op
}

// checkNoAccessAdded fails if a grant or extension that has ended without succeeding
// has still left its key with some access. A service may store one in several parts.
func (c *Cancellation) checkNoAccessAdded(target *journal.Operation) error {
	key, found := c.account.Registry.Session(target.Target())
	if !target.AddsAccess() || !found || !key.State.Live() {
		return nil
	}
	// A key that was granted before is live whether or not the target had any effect.
	partlyCarriedOut := target.Status == provider.Done && !target.HasMoreSteps
	if !target.NewKey && !partlyCarriedOut {
		return nil
	}
	return &KeyCanActError{Title: c.title, Key: key}
}

// WhyStillOpen says why a cancelled operation could still land, and what is left to
// do. obstacle is what kept the cancellation from working, and may be nil.
func WhyStillOpen(op *journal.Operation, obstacle error) advice.Message {
	steps := op.Advice
	var parts []string
	if lastAnswer := cmp.Or(op.Error, op.Detail); lastAnswer != "" {
		parts = append(parts, lastAnswer)
	}
	if obstacle != nil {
		parts = append(parts, steps.Message(obstacle))
	}
	parts = append(parts, steps.Sprintf("try again later, or if you are sure that it cannot land, %s", advice.Run(advice.ForceCancel, op.ID)))
	return advice.Message{Text: strings.Join(parts, "; "), Steps: steps}
}
