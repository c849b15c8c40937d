package simulation

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"mayfly/session"
)

const (
	day  = 24 * time.Hour
	week = 7 * day

	// retryWindow is how long after it completed an unreported operation may still
	// be reported by the same command, in place of doing anything new.
	retryWindow = 15 * time.Minute
	// slack allows for rounding, for block times and for a command's own duration.
	slack = time.Minute
)

// command is something that the user types, perhaps many times.
type command struct {
	text string
	plan func(context.Context, *session.Manager) (*session.Change, error)
	// attainable says that it must succeed in the end, once faults have stopped.
	attainable bool

	// These hooks may be nil. confirmed is called when the user says yes, and ended
	// after every attempt. succeeded is the postcondition: it is called if the user
	// saw exit status 0.
	confirmed func(*attempt)
	ended     func(*attempt)
	succeeded func(*attempt)

	// orders holds every order that was given with it, oldest first.
	orders []*order
}

// order is something that the user wants done once. Until they have been told
// its outcome, typing its command again is a retry of it.
type order struct {
	outcome outcome
	// given is when it was first typed.
	given time.Time
	// keys are those that its attempts have made.
	keys []*key
}

// outcome is what the user has been told of an order.
type outcome int

const (
	outcomeUnknown outcome = iota
	outcomeDone
	outcomeCancelled
)

// conclude records an outcome. The first report counts.
func (o *order) conclude(reported outcome) {
	if o.outcome == outcomeUnknown {
		o.outcome = reported
	}
}

// attempt is one run of a command, from its review to its exit status.
type attempt struct {
	*command
	order   *order
	isRetry bool
	process *session.Manager

	// These fields describe the moment at which the command was typed.
	typed           time.Time
	rowsBefore      map[string]session.Session
	liveBefore      []*key
	unsettledBefore []session.Unsettled

	// reviewLeftOpen says that other steps came between the review and its answer.
	reviewLeftOpen bool
	faults         faults
	change         *session.Change
	// ran says that the user confirmed the review, and that nothing blocked it.
	ran    bool
	report session.Report
	execution
	// target is the key that the review of an extension or a rotation named.
	target *key
	// newKey is the key that it made, if any.
	newKey *key
}

// seen reports whether the user saw the result. An error from planning is printed
// even if the report could not have been.
func (a *attempt) seen() bool {
	return !a.died && (!a.faults.outputFails || !a.ran)
}

func (a *attempt) exitedZero() bool {
	return a.seen() && a.err == nil && a.report.Finished()
}

func (a *attempt) wasLive(k *key) bool { return slices.Contains(a.liveBefore, k) }

// output is the text that the attempt printed.
func (a *attempt) output() string {
	lines := slices.Concat([]string{a.report.Summary}, a.report.Alarms)
	if a.err != nil {
		lines = append(lines, "error: "+a.err.Error())
	}
	for _, verdict := range slices.Concat(a.report.Alive, a.report.Unchecked) {
		lines = append(lines, verdict.Title()+": "+verdict.Reason)
	}
	return strings.Join(lines, " | ")
}

// register returns the known command with the same text, or else c itself.
func (m *model) register(c *command) *command {
	if m.commands[c.text] == nil {
		m.commands[c.text] = c
	}
	return m.commands[c.text]
}

// begin notes the moment at which a command is typed.
func (w *world) begin(c *command) *attempt {
	w.readService()
	a := &attempt{
		command:         c,
		process:         w.pickProcess(),
		typed:           time.Now(),
		rowsBefore:      w.rows(),
		unsettledBefore: w.unsettled(),
	}
	for _, k := range w.keys {
		if k.live {
			a.liveBefore = append(a.liveBefore, k)
		}
	}
	a.isRetry = c.unfinished()
	if !a.isRetry {
		c.orders = append(c.orders, &order{given: a.typed})
	}
	a.order = c.orders[len(c.orders)-1]
	return a
}

// unfinished reports whether the user has yet to learn the latest order's outcome.
func (c *command) unfinished() bool {
	return len(c.orders) > 0 && c.orders[len(c.orders)-1].outcome == outcomeUnknown
}

// issue types a command and runs it under random faults, or leaves its review open.
// It does nothing if the same command is still under review, because Mayfly takes
// two reviews side by side for two orders.
func (w *world) issue(c *command) bool {
	w.dropDeadReviews()
	if slices.ContainsFunc(w.openReviews, func(a *attempt) bool { return a.command == c }) {
		return false
	}
	w.history = slices.DeleteFunc(w.history, func(earlier *command) bool { return earlier == c })
	w.history = append(w.history, c)

	a := w.begin(c)
	if !w.oneIn(8, "review left open") {
		w.run(a, w.drawFaults())
		return true
	}
	a.change, a.err = c.plan(w.t.Context(), a.process)
	if a.err != nil || a.change.Idle {
		w.run(a, faults{})
		return true
	}
	w.t.Logf("== reviewing %s", c.text)
	a.reviewLeftOpen = true
	w.openReviews = append(w.openReviews, a)
	return true
}

var errOutputFailed = errors.New("the output could not be written")

// run plans an attempt, unless that has been done, confirms it and judges the result.
func (w *world) run(a *attempt, f faults) {
	a.faults = f
	rowsBeforeRun := w.rows()
	a.execution = w.execute(a.process, f, func(ctx context.Context) error {
		if a.err != nil {
			return a.err
		}
		return a.planAndConfirm(ctx)
	})
	w.t.Logf("== %s %s %s: %s", time.Now().Format("Jan 2 15:04:05"), a.text, f, a.output())
	w.recordNewKey(a, rowsBeforeRun)
	w.recordOperations(a)
	w.readService()
	w.judge(a)
	w.checkAttemptAdvice(a)
}

func (a *attempt) planAndConfirm(ctx context.Context) (err error) {
	if a.change == nil {
		a.change, err = a.plan(ctx, a.process)
		if err != nil {
			return err
		}
	}
	if a.change.Blocked != nil {
		return a.change.Blocked
	}
	a.ran = true
	if a.confirmed != nil {
		a.confirmed(a)
	}
	if a.faults.outputFails {
		a.change.Deliver = func(session.Report, error) error { return errOutputFailed }
	}
	a.report, err = a.change.Run(ctx, nil)
	return err
}

// judge records what the user was told, and checks the command's postcondition.
func (w *world) judge(a *attempt) {
	if !a.died {
		for _, verdict := range a.report.Dead {
			w.key(verdict.Key).reportedDead = fmt.Sprintf("the verdict of %q", a.text)
		}
		w.checkOneVerdictEach(a)
		w.recordRotationsEndedBy(a)
	}
	if a.ended != nil {
		a.ended(a)
	}
	if a.reportsEarlierPayment() {
		a.order.conclude(outcomeDone)
	}
	if !a.exitedZero() {
		w.justFailed = true
		return
	}
	if a.succeeded != nil {
		a.succeeded(a)
	}
	a.order.conclude(outcomeDone)
}

// retry types a command again whose outcome the user does not know.
func (w *world) retry() bool {
	unfinished := slices.DeleteFunc(slices.Clone(w.history), func(c *command) bool { return !c.unfinished() })
	return len(unfinished) > 0 && w.issue(pickRecent(w, "command", unfinished))
}

// retryMuchLater is a retry after the window has closed. Separate steps for the
// wait and the retry would seldom meet.
func (w *world) retryMuchLater() bool {
	if len(w.history) == 0 || !w.history[len(w.history)-1].unfinished() {
		return false
	}
	w.passTime(pick(w, "time", []time.Duration{20 * time.Minute, 4 * week}))
	w.checkInvariants()
	w.issue(w.history[len(w.history)-1])
	return true
}

// repeat types any earlier command again. If that one finished, it is a new order.
func (w *world) repeat() bool {
	return len(w.history) > 0 && w.issue(pickRecent(w, "command", w.history))
}

// confirmOpenReview answers the review that has been open longest.
func (w *world) confirmOpenReview() bool {
	w.dropDeadReviews()
	if len(w.openReviews) == 0 {
		return false
	}
	a := w.openReviews[0]
	w.openReviews = w.openReviews[1:]
	w.run(a, w.drawFaults())
	return true
}

// dropDeadReviews forgets the reviews whose process has ended.
func (w *world) dropDeadReviews() {
	w.openReviews = slices.DeleteFunc(w.openReviews, func(a *attempt) bool {
		return !slices.Contains(w.processes[:], a.process)
	})
}

// reviewedKey returns the key whose id is in the title of the review, as in
// "Rotate backup (3fa1c2)". That is how the user learns which key a label meant.
func (w *world) reviewedKey(a *attempt) *key {
	for _, row := range w.observer.Snapshot().Sessions {
		if strings.Contains(a.change.Review.Title, "("+row.ID+")") {
			return w.key(row.Key)
		}
	}
	// The row may have gone with a state file that was replaced during the review.
	for _, row := range a.rowsBefore {
		if strings.Contains(a.change.Review.Title, "("+row.ID+")") {
			return w.key(row.Key)
		}
	}
	return nil
}
