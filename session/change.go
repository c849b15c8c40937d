package session

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"mayfly/internal/prompt"
	"mayfly/session/internal/account"
	"mayfly/session/internal/disk"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/report"
	"mayfly/session/internal/state"
	"mayfly/session/internal/submit"
)

// ErrTaken means that a retry was planned, and another run finished the same
// operation first.
var ErrTaken = errors.New("another Mayfly process is already finishing that operation; nothing was done here")

// Change is something that has been planned and not yet done. Its targets are fixed.
// Plan and run it under one context, because planning may go on behind the review.
type Change struct {
	Review Review
	// Blocked, if set, is the error that Run would return. The review is still valid.
	Blocked error
	// NeedsSigner names a watch-only account whose owner would have to sign.
	NeedsSigner string
	// Idle says that Run only reports, so there is nothing to confirm.
	Idle bool
	// Loses says that Run would put funds out of reach for good.
	Loses bool
	// Missed says that a leak may hold a live key that its search did not find.
	Missed bool

	// Deliver, if the caller sets it, shows Run's result to the user. Until it has
	// returned nil, an identical command is a retry, which grants or pays nothing more.
	Deliver func(Report, error) error
	// Announce is like Deliver, for a display that cannot fail. Mayfly's own fronts use Deliver.
	Announce func(Report, error)

	accounts *account.Registry
	// steps run in order, until one of them fails.
	steps []step
	// submission is the change's main operation. It is nil for a revocation, and for
	// a change that signs nothing.
	submission     *submit.Submission
	browserPrompts int
	ran            atomic.Bool
}

// step is one part of running a Change.
type step func(ctx context.Context, run *execution) error

// execution is what the steps of one run share.
type execution struct {
	// report is filled in by the steps.
	report Report
	// endedKeys holds the ids of keys that the report shows dead without a verdict.
	endedKeys []string
	// progress may be called from any goroutine.
	progress func(Progress)
}

// newChange returns a change with a finished review.
func (m *Manager) newChange(action Action, title string, draft *report.Draft, steps ...step) *Change {
	c := &Change{
		Review:         draft.Review(action, title),
		accounts:       m.accounts,
		steps:          steps,
		browserPrompts: draft.BrowserPrompts,
	}
	if m.accounts.ReadOnly {
		c.Blocked = ErrReadOnly
	}
	return c
}

// setSubmission names the change's main operation. If an earlier run signed that, the
// review's title says so, or it would read as a second grant or payment.
func (c *Change) setSubmission(submission *submit.Submission) {
	c.submission = submission
	if submission.Resumed && c.Review.Action != ActResend {
		c.Review.Title = "Finish the earlier attempt: " + c.Review.Title
	}
}

// requireSigner blocks a change that needs a new signature from a watch-only account.
func (c *Change) requireSigner(a *account.Account) {
	alreadySigned := c.submission != nil && c.submission.Resumed
	if a.WatchOnly() && !alreadySigned && c.Blocked == nil {
		c.NeedsSigner = a.Name
		c.Blocked = ErrWatchOnly
	}
}

// Run carries the change out. It can be called once. progress may be nil, and calls
// to it do not overlap. Beside an error, the report may be partly filled in.
func (c *Change) Run(ctx context.Context, progress func(Progress)) (Report, error) {
	if c.Blocked != nil {
		return Report{}, c.Blocked
	}
	if c.ran.Swap(true) {
		return Report{}, errors.New("this change has already been run")
	}
	if c.submission != nil {
		release, err := c.beginSubmission(ctx)
		if err != nil {
			return Report{}, err
		}
		defer release()
	}

	run := &execution{progress: serialized(progress)}
	err := c.runSteps(prompt.Counting(ctx, c.browserPrompts), run)

	// A report repeats parts of the plan, and shows the key's warnings.
	run.report.Advice.Add(c.Review.Advice...)
	if key := run.report.Session; key != nil {
		run.report.Advice.Add(key.Advice...)
	}
	if c.deliver(run.report, err) {
		c.markReported(run, err)
	}
	return run.report, err
}

// beginSubmission checks that the review still applies, and marks the operation as
// running until release is called.
func (c *Change) beginSubmission(ctx context.Context) (release func(), err error) {
	s := c.submission
	_ = c.accounts.Reload() // A snapshot reports any fault in config.toml.
	stillConfigured := slices.ContainsFunc(c.accounts.Configured(), func(a *account.Account) bool {
		return a.RecordsKey() == s.Account.RecordsKey()
	})
	if !stillConfigured && !s.Op.RemovesAccess() {
		return nil, fmt.Errorf("nothing was sent, because %s was removed or changed after the review; start again", s.Account.Name)
	}

	release, err = s.Begin(ctx)
	// Two retries must not both report one operation as their own.
	isRetry := s.Resumed && c.Review.Action != ActResend
	if isRetry && (errors.Is(err, disk.ErrBusy) || !submit.AwaitsReport(c.accounts, s.Op)) {
		release()
		return nil, ErrTaken
	}
	return release, nil
}

func (c *Change) runSteps(ctx context.Context, run *execution) error {
	for _, step := range c.steps {
		if err := step(ctx, run); err != nil {
			return err
		}
	}
	return nil
}

// serialized returns a progress function that is never nil and never runs concurrently.
func serialized(progress func(Progress)) func(Progress) {
	var mu sync.Mutex
	return func(p Progress) {
		mu.Lock()
		defer mu.Unlock()
		if progress != nil {
			progress(p)
		}
	}
}

// deliver hands the result to the caller's hooks, and reports whether the user got it.
func (c *Change) deliver(result Report, err error) bool {
	if c.Announce != nil {
		c.Announce(result, err)
	}
	return c.Deliver == nil || c.Deliver(result, err) == nil
}

// markReported records which outcomes the user has now been told. From then on, an
// identical command is a new order and not a retry.
func (c *Change) markReported(run *execution, err error) {
	operationID := c.reportedOperation(run, err)
	endedKeys := run.endedKeys
	for _, verdict := range run.report.Dead {
		endedKeys = append(endedKeys, verdict.ID)
	}
	rotatedKeys := state.View(c.accounts.Store, func(st *state.State) []string {
		return lists.Map(st.Unreported, func(op *journal.Operation) string { return op.Replaces })
	})
	rotatedKeys = lists.Filter(rotatedKeys, func(id string) bool { return slices.Contains(endedKeys, id) })
	if operationID == "" && len(rotatedKeys) == 0 {
		return
	}
	c.accounts.Store.Update(func(st *state.State) {
		st.MarkReported(operationID)
		for _, id := range rotatedKeys {
			st.MarkRotationReported(id)
		}
	})
}

// reportedOperation returns the id of the operation whose success a run has reported.
// It is empty if there is none.
func (c *Change) reportedOperation(run *execution, err error) string {
	var op *journal.Operation
	tooLate, isTooLate := errors.AsType[*submit.TooLateError](err)
	_, isOldPayment := errors.AsType[*submit.OldPaymentError](err)
	succeeded := err == nil && run.report.Finished()
	switch {
	case isTooLate:
		op = tooLate.Op
	case c.submission != nil && c.submission.Journalled && (succeeded || isOldPayment):
		op = c.submission.Op
	default:
		return ""
	}
	// A rotation's grant is only half of it. While the old key lives, rotate must find it.
	if op.Replaces != "" && !isOldPayment {
		oldKey, found := c.accounts.Session(op.Replaces)
		if found && oldKey.State.Live() {
			return ""
		}
	}
	return op.ID
}
