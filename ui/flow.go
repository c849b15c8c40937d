package ui

import (
	"context"
	"errors"
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
)

type phase int

const (
	planning phase = iota
	reviewing
	running
	finished
)

// flow takes one change through its review, its progress and its result.
type flow struct {
	scroller
	title string
	plan  func(context.Context) (*session.Change, error)
	// origin is the form that it came from, which gets back a mistake in the terms.
	origin *form
	// variant is another change that a key in the review switches to.
	variant *variant
	// forgets is the key of a review that advises revoking or sweeping it instead.
	forgets *row

	phase phase
	// began is the start of the planning, and then of the run.
	began  time.Time
	ctx    context.Context
	cancel context.CancelFunc
	change *session.Change
	// seen says that the end of the review has been on screen.
	seen bool

	progress []session.Progress
	subjects map[string]int // index in progress
	latest   string

	report  session.Report
	failure error

	// drawn keeps a review or a result for as long as the width stays.
	drawn []string
	width int
}

type variant struct {
	hint
	open func(*model) tea.Cmd
}

func (m *model) begin(f *flow) tea.Cmd {
	f.ctx, f.cancel = context.WithCancel(m.ctx)
	f.began = m.now
	m.push(f)
	return background(func() (*session.Change, error) { return f.plan(f.ctx) }, f.planned)
}

func (f *flow) waiting() bool { return f.phase == planning }

func (f *flow) enter(p phase) { f.phase, f.scroller, f.width = p, scroller{}, 0 }

func (f *flow) planned(m *model, change *session.Change, err error) tea.Cmd {
	_, mistyped := errors.AsType[*session.InputError](err)
	switch {
	case !m.showing(f):
	case mistyped && f.origin != nil:
		f.abandon(m)
		f.origin.reject(err)
	case err != nil:
		f.failure = err
		f.enter(finished)
	case change.Idle && change.Blocked == nil && change.NeedsSigner == "":
		f.change = change
		return f.run(m)
	default:
		f.change, f.title = change, change.Review.Title
		f.enter(reviewing)
	}
	return m.reload()
}

func (f *flow) abandon(m *model) {
	f.cancel()
	m.close(f)
}

func (f *flow) run(m *model) tea.Cmd {
	f.enter(running)
	f.subjects, f.latest, f.began = map[string]int{}, "starting", m.now
	m.running = append(m.running, f)
	m.close(f.origin)
	send := m.send
	dashboardClosed := m.ctx.Done()
	f.change.Deliver = func(report session.Report, err error) error {
		shown := make(chan struct{})
		send(func(m *model) tea.Cmd {
			defer close(shown)
			return f.showResult(m, report, err)
		})
		select {
		case <-shown:
			return nil
		case <-dashboardClosed:
			return context.Canceled
		}
	}
	return background(func() (session.Report, error) {
		return f.change.Run(f.ctx, func(p session.Progress) { send(func(m *model) tea.Cmd { return f.advance(m, p) }) })
	}, f.ended)
}

func (f *flow) advance(m *model, p session.Progress) tea.Cmd {
	at, known := f.subjects[p.Subject]
	if !known {
		at, f.subjects[p.Subject] = len(f.progress), len(f.progress)
		f.progress = append(f.progress, session.Progress{})
	}
	changed := f.progress[at] != p
	if f.progress[at], f.latest = p, p.Stage; changed {
		return m.reload()
	}
	return nil
}

// ended is called when Run has returned. Run has delivered its result by then, unless it
// refused to start.
func (f *flow) ended(m *model, report session.Report, err error) tea.Cmd {
	f.cancel()
	m.running = slices.DeleteFunc(m.running, func(other *flow) bool { return other == f })
	if f.phase == finished {
		f.enter(finished) // The result is drawn again, since some next steps wait for the run to end.
		return m.reload()
	}
	return f.showResult(m, report, err)
}

func (f *flow) showResult(m *model, report session.Report, err error) tea.Cmd {
	f.report, f.failure = report, err
	f.enter(finished)
	switch {
	case m.showing(f):
		if report.Session != nil && f.change.Review.Action != session.ActSpend {
			m.home()
			m.table.reveal(m, report.Session.ID)
		}
	case err == nil && report.Finished() && len(report.Funded)+len(report.Notes) == 0:
		m.tell("✓ "+report.Summary, m.paint.good)
	default:
		// It waits under whatever the user is in the middle of.
		m.stack = slices.Insert(m.stack, 1, screen(f))
		m.warn(f.title + " has ended; see its result.")
	}
	return m.reload()
}

// signer names a watch-only account that stands in the way, if there is one.
func (f *flow) signer() string {
	if f.change == nil || f.phase == running || f.phase == finished && f.failure == nil && f.report.Finished() {
		return ""
	}
	return f.change.NeedsSigner
}

// confirmable is false until all of a review was shown. The list of keys in a
// revocation can be long and is no risk, so that one need not be paged through.
func (f *flow) confirmable() bool {
	return f.seen || f.change.Review.Action == session.ActRevoke && f.width > 0
}

func (f *flow) runnable() bool {
	return f.phase == reviewing && f.change.Blocked == nil && !f.change.Idle
}

// granted is the key that the change has just made, if it has.
func (f *flow) granted(m *model) *row {
	s := f.report.Session
	if f.phase != finished || f.failure != nil || s == nil || m.board.account(s.Account) == nil || !s.State.Live() ||
		!slices.Contains([]session.Action{session.ActGrant, session.ActRotate, session.ActResend}, f.change.Review.Action) {
		return nil
	}
	return &row{Session: s, account: m.board.account(s.Account)}
}

// nextSteps are the actions that put a new key to use.
func (f *flow) nextSteps(m *model) []action {
	r := f.granted(m)
	return slices.DeleteFunc(slices.Clone(m.actions), func(a action) bool { return r == nil || a.next == "" || a.why(m, r) != nil })
}

func (f *flow) key(m *model, k tea.KeyMsg) tea.Cmd {
	key := k.String()
	switch {
	case k.Paste:
		m.warn("A paste confirms nothing; press the key yourself.")
	case f.scroll(k):
	case f.phase == running:
		if leaves(k) {
			m.close(f)
		}
	case key == "y" && f.runnable() && f.confirmable():
		return f.run(m)
	case (key == "y" || key == " ") && f.runnable():
		f.offset = min(f.offset+f.page-1, f.last)
	case key == "a" && f.signer() != "":
		again := &flow{title: f.title, plan: f.plan, variant: f.variant}
		return m.openAttach(f.signer(), func(m *model) tea.Cmd { f.abandon(m); return m.begin(again) })
	case f.phase == reviewing && f.variant != nil && key == f.variant.key:
		f.abandon(m)
		return f.variant.open(m)
	case f.phase == reviewing && f.forgets != nil && (key == "x" || key == "w"):
		f.abandon(m)
		clear(m.table.marks) // x means this key
		return m.perform(k, f.forgets)
	case key == "w" && f.phase == finished && len(f.report.Funded) > 0:
		funded := f.report.Funded[0]
		if f.report.Funded, f.width = f.report.Funded[1:], 0; len(f.report.Funded) == 0 && f.report.Finished() {
			m.close(f)
		}
		return m.sweep(funded.ID)
	case leaves(k), key == "n" && f.phase == reviewing, k.Type == tea.KeyEnter && f.phase != planning:
		if f.abandon(m); f.phase != finished {
			m.tell("Cancelled; nothing was signed.", m.paint.dim)
		}
	case slices.ContainsFunc(f.nextSteps(m), func(a action) bool { return a.key == key }):
		r := f.granted(m)
		m.close(f)
		return m.perform(k, r)
	case f.phase == finished:
		return m.follow(f, k)
	}
	return nil
}

func (f *flow) hints(m *model) []hint {
	var hints []hint
	leave := hint{"esc", "cancel"}
	switch {
	case f.phase == running:
		leave = hint{"esc", "back to the table; this goes on"}
	case f.phase == finished:
		if leave = (hint{"enter", "close"}); len(f.report.Funded) > 0 {
			hints = append(hints, hint{"w", "sweep " + f.report.Funded[0].Funds})
		}
	case f.runnable() && f.confirmable():
		hints, leave = append(hints, hint{"y", "yes, " + string(f.change.Review.Action)}), hint{"n/enter", "no"}
	case f.runnable():
		hints, leave = append(hints, hint{"space", "read on, then y"}), hint{"n/enter", "no"}
	}
	for _, a := range f.nextSteps(m) {
		hints = append(hints, hint{a.key, a.next})
	}
	if f.signer() != "" {
		hints = append(hints, hint{"a", "attach a signer"})
	}
	if f.phase == reviewing && f.variant != nil {
		hints = append(hints, f.variant.hint)
	}
	return f.scroller.hints(append(hints, leave)...)
}
