package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"mayfly/session/internal/account"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/report"
	"mayfly/session/internal/submit"
)

// operation is what the commands that sign one request have in common: its review,
// and the steps that send it and confirm it.
type operation struct {
	*submit.Submission
	// title heads the review, and names the operation in progress updates.
	title string
	// result, if set, describes its success in place of its summary.
	result string
	// key is the key that it acts on, if there is exactly one.
	key *Session
	// confirmed reports whether the latest listing shows the operation's effect. It
	// is nil where the service's answer is proof enough.
	confirmed func(*journal.Operation) bool
}

// draftReview returns the operation's review, and its only section.
func (o *operation) draftReview() (*report.Draft, *report.SectionDraft) {
	section := o.Account.NewSection()
	if o.key != nil {
		section.AddKey("Key", o.key)
	}
	draft := report.NewDraft(section)
	o.Describe(draft, section)
	return draft, section
}

// hasNothingToSend reports whether the provider found that the goal already holds.
func (o *operation) hasNothingToSend() bool {
	return !o.Resumed && len(o.Plan.Steps) == 0
}

// newOperationChange returns a change whose main operation is o.
func (m *Manager) newOperationChange(action Action, o *operation, draft *report.Draft, steps ...step) *Change {
	c := m.newChange(action, o.title, draft, steps...)
	c.setSubmission(o.Submission)
	c.Idle = o.hasNothingToSend() || o.IsOldPayment()
	return c
}

// refreshBeforeSigning is a step that lists the account again, so that a revocation
// which was made elsewhere during the review is seen.
func (o *operation) refreshBeforeSigning(ctx context.Context, _ *execution) error {
	if o.Resumed {
		return nil
	}
	if err := o.Account.Refresh(ctx, account.Normal); err != nil {
		return fmt.Errorf("nothing was sent, because %s cannot be read: %w", o.Account.Name, err)
	}
	return nil
}

// sendAndConfirm is a step that sends the operation and reads its effect back.
func (o *operation) sendAndConfirm(ctx context.Context, run *execution) (err error) {
	o.OnStage = func(stage string) { run.progress(Progress{Subject: o.title, Stage: stage}) }
	defer func() { run.progress(finalProgress(o.title, err)) }()

	err = o.Send(ctx)
	run.report.Receipts = o.Op.Receipts
	if err != nil {
		if o.Journalled && !o.Op.IsOpen() {
			_ = o.Account.Refresh(ctx, account.Normal) // A part of it may have had an effect.
		}
		return err
	}

	o.SetStage("reading it back")
	if err := o.readBack(ctx); err != nil {
		return err
	}
	run.report.Notes = o.Account.RedactAll(o.Plan.Notes)
	if o.Resumed {
		run.report.Notes = []string{"This finished the " + o.Op.Noun() +
			" that an earlier run had begun; nothing was done or paid twice. Running the same command again would make a new one."}
	}
	return nil
}

func (o *operation) readBack(ctx context.Context) error {
	if o.confirmed == nil {
		_ = o.Account.Refresh(ctx, account.Normal) // The account's Standing has any failure.
		return nil
	}
	err := o.Account.RefreshUntil(ctx, account.Normal, func() bool { return o.confirmed(o.Op) })
	if err != nil {
		return fmt.Errorf("%w: the service accepted it, but the result could not be read back: %w", ErrUnsettled, err)
	}
	if !o.confirmed(o.Op) {
		return fmt.Errorf("%w: the service accepted it, but does not show it yet; list the account again shortly", ErrUnsettled)
	}
	return nil
}

func finalProgress(subject string, err error) Progress {
	switch {
	case err == nil:
		return Progress{Subject: subject, Stage: "confirmed", Done: true}
	case errors.Is(err, ErrIncomplete):
		return Progress{Subject: subject, Stage: "nothing sent", Failed: true}
	case errors.Is(err, ErrUnsettled):
		return Progress{Subject: subject, Stage: "not confirmed", Failed: true}
	}
	return Progress{Subject: subject, Stage: "failed", Failed: true}
}

// summarize is the usual last step. It reports what was done, and the key as it is now.
func (o *operation) summarize(_ context.Context, run *execution) error {
	run.report.Summary = "Done: " + cmp.Or(o.result, o.Op.Summary)
	if o.hasNothingToSend() {
		run.report.Summary = "Nothing to do"
		run.report.Notes = slices.Concat(o.Account.RedactAll(o.Plan.Effects), run.report.Notes)
	}
	if o.key != nil {
		key, _ := o.Account.Registry.Session(o.key.ID)
		run.report.Session = &key
	}
	return nil
}

// isListed reports whether the service has given its word on a key.
func isListed(key Session) bool {
	return key.State != Pending && key.State != Unknown
}
