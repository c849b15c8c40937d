package ui

import (
	"context"
	"errors"
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/notice"
	"mayfly/ui/internal/page"
	"mayfly/ui/internal/review"
	"mayfly/ui/internal/screen"
)

// phase is how far a flow has got. A flow skips reviewing if there is nothing to confirm,
// and goes straight to finished if planning fails.
type phase int

const (
	planning phase = iota
	reviewing
	running
	finished
)

// flow takes one change through planning, review and running, to its result. This file has
// those transitions, and flowscreen.go has its keys and its view.
type flow struct {
	proposal
	env     *env
	changes *changes
	// tracker is nil if there is no signing page. Use it through track.
	tracker Tracker

	// ctx covers both planning and running, since planning may go on behind the review.
	ctx    context.Context
	cancel context.CancelFunc

	phase   phase
	created time.Time
	frame   screen.Frame
	// change is nil until planning has succeeded.
	change *session.Change

	// Each of these is set on entering its phase.
	review   *review.Review
	progress *review.Progress
	result   *page.Page

	report  session.Report
	failure error
}

func newFlow(c *changes, p proposal) *flow {
	ctx, cancel := context.WithCancel(c.ctx)
	return &flow{
		proposal: p,
		env:      c.env,
		changes:  c,
		tracker:  c.options.newTracker(),
		ctx:      ctx,
		cancel:   cancel,
		created:  time.Now(),
	}
}

// planned takes in the outcome of planning.
func (f *flow) planned(change *session.Change, err error) tea.Cmd {
	if !f.env.screens.IsOpen(f) {
		f.track().Cancel()
		return f.env.feed.Reload() // The user has left, but planning may have listed the account.
	}
	_, isInputError := errors.AsType[*session.InputError](err)
	switch {
	case isInputError && f.origin != nil:
		f.track().Discard()
		f.abandon()
		f.origin.Reject(err)
	case err != nil:
		f.finish(session.Report{}, err)
	case change.Idle && change.Blocked == nil && change.NeedsSigner == "":
		f.change = change
		return f.run() // It signs nothing, so there is nothing to confirm.
	default:
		f.change = change
		f.title = change.Review.Title
		f.review = review.New(change, f.env.board(), f.env.guideFor(f.forgetting))
		f.phase = reviewing
		f.trackReview()
	}
	return f.env.feed.Reload()
}

// trackReview says that the review waits for an answer, unless no answer could make it run.
func (f *flow) trackReview() {
	if f.change.Blocked != nil {
		f.track().Finish(session.Report{}, f.change.Blocked)
		return
	}
	f.track().AwaitAnswer(f.title)
}

// abandon closes the flow, and stops any planning that still goes on.
func (f *flow) abandon() {
	f.track().Cancel()
	f.cancel()
	f.env.screens.Close(f)
}

// run carries the change out in the background. It goes on if the user closes the screen.
func (f *flow) run() tea.Cmd {
	f.phase = running
	f.track().Proceed()
	f.progress = review.NewProgress(f.heading())
	f.changes.running = append(f.changes.running, f)
	if f.origin != nil {
		f.origin.close()
	}
	f.change.Deliver = f.deliver
	work := func() (session.Report, error) { return f.change.Run(f.ctx, f.postProgress) }
	return screen.Background(work, f.runReturned)
}

// postProgress is called by the change's goroutine.
func (f *flow) postProgress(update session.Progress) {
	f.env.post(func() tea.Cmd {
		if isNews := f.progress.Record(update); isNews {
			return f.env.feed.Reload()
		}
		return nil
	})
}

// deliver is called by the change's goroutine. It returns nil only once Update has the
// result, because from then on an identical change is a new order and not a retry.
func (f *flow) deliver(report session.Report, err error) error {
	taken := make(chan struct{})
	f.env.post(func() tea.Cmd {
		defer close(taken)
		return f.announce(report, err)
	})
	select {
	case <-taken:
		return nil
	case <-f.env.ctx.Done():
		return context.Canceled
	}
}

// runReturned is called after Change.Run has returned. Run has delivered its result by then,
// unless it refused to start.
func (f *flow) runReturned(report session.Report, err error) tea.Cmd {
	f.cancel()
	f.changes.running = slices.DeleteFunc(f.changes.running, func(other *flow) bool { return other == f })
	if f.phase != finished {
		return f.announce(report, err)
	}
	f.result.Redraw() // Some of the next steps are offered only while no change is running.
	return f.env.feed.Reload()
}

func (f *flow) finish(report session.Report, err error) {
	f.track().Finish(report, err)
	f.report = report
	f.failure = err
	f.result = &page.Page{Title: f.heading(), Draw: f.drawResult}
	f.phase = finished
}

// announce makes sure that the user learns the result of a run, even after leaving its screen.
func (f *flow) announce(report session.Report, err error) tea.Cmd {
	f.finish(report, err)
	e := f.env
	hasMoreToSay := len(report.Funded) > 0 || len(report.Notes) > 0 || len(report.LeftBehind) > 0
	summaryIsEnough := f.succeeded() && !hasMoreToSay
	switch {
	case e.screens.IsOpen(f):
		if report.Session != nil && f.change.Review.Action != session.ActSpend {
			e.screens.Home()
			e.table.Reveal(report.Session.ID)
		}
	case summaryIsEnough:
		e.notice.Show(notice.Success, "✓ "+e.guide.Text(report.Summary, report.Advice))
	default:
		e.screens.PushBehind(f)
		e.notice.Show(notice.Warning, f.title+" has finished. Its result is shown when you return to the table.")
	}
	return e.feed.Reload()
}

func (f *flow) succeeded() bool {
	return f.phase == finished && f.failure == nil && f.report.Finished()
}

// watchOnlyAccount names the account whose lack of a signer stands in the way, if any.
func (f *flow) watchOnlyAccount() string {
	if f.change == nil || f.phase == running || f.succeeded() {
		return ""
	}
	return f.change.NeedsSigner
}

// reportedKey returns the key that the report is about, or nil. It comes from the report,
// since the board may not have it yet.
func (f *flow) reportedKey() *board.Row {
	key := f.report.Session
	if key == nil {
		return nil
	}
	account := f.env.board().Account(key.Account)
	if account == nil {
		return nil
	}
	return board.NewRow(key, account)
}

// nextActions returns the actions that put the key to use, if the change has made a new one.
func (f *flow) nextActions() []*action {
	key := f.reportedKey()
	if f.failure != nil || key == nil || !key.IsLive {
		return nil
	}
	switch f.change.Review.Action {
	case session.ActGrant, session.ActRotate, session.ActResend:
		return f.changes.actions.afterGrant(key)
	default:
		return nil
	}
}
