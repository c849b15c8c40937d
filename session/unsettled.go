package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"mayfly/internal/input"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
)

// Unsettled is an operation whose fate is not known.
type Unsettled struct {
	ID     string `json:"id"`
	Action Action `json:"action"`
	// Title names it, Stage says how far it is, and Advice how to finish or cancel it.
	Title  string    `json:"title"`
	Stage  string    `json:"stage"`
	Advice string    `json:"advice"`
	Since  time.Time `json:"since"`
	// Sendable says that it may still be resent.
	Sendable bool `json:"sendable"`
}

func (a *account) describe(st *state.State, op *journal.Operation) Unsettled {
	title := "the " + string(op.Action)
	if _, r := st.Row(op.Target()); len(op.Targets) > 1 {
		title += fmt.Sprintf(" of %d keys", len(op.Targets))
	} else if r != nil {
		key := Session{ID: r.ID, Key: r.Key, Label: cmp.Or(r.Named, r.Label)}
		title += " of " + key.Title()
	}
	if op.Action == ActSpend || op.Action == ActCancel {
		title += " (" + op.Summary + ")"
	}
	stage, advice := op.Stage(), a.advice(op)
	if a.m.running(op) && !op.Cancelled {
		if advice = "its run is still at work on it"; op.Status == "" && op.Error == "" && a.Signer != "" {
			stage = "on its way, or open in your wallet"
		}
	}
	return Unsettled{op.ID, op.Action, title, stage, advice, op.Started.Truncate(time.Second), a.err == nil && op.Next(journal.Command, a.m.now()) == journal.Send}
}

func (a *account) title(op *journal.Operation) string {
	return state.View(a.m.store, func(st *state.State) string { return a.describe(st, op).Title })
}

func (a *account) advice(op *journal.Operation) string {
	resend, cancel := "'mayfly resend "+op.ID+"'", "'mayfly cancel "+op.ID+"'"
	switch {
	case op.Cancelled:
		return "Mayfly will not send it; " + cancel + " tries to stop it for good"
	case a.former:
		return "add its account again to finish or cancel it"
	case op.Status == Held && op.Protects():
		return "approve it where it waits, or revoke again"
	case op.Status == Held:
		return "approve it where it waits, or reject it there; " + cancel + " cancels it if Mayfly can, and with --force strikes it off"
	case op.Protects():
		return resend + " carries it on, and so does giving the order again"
	case op.Lapsed(a.m.now()):
		return "it is too late to send it; " + cancel + " cancels it"
	}
	return resend + " finishes it, and " + cancel + " cancels it"
}

// findUnsettled reads the account of the operation that name means: its id, or
// an account, whose operations that fit are then returned. If none is left open,
// those are the ones that went through untold.
func (m *Manager) findUnsettled(ctx context.Context, name string) (*account, []*journal.Operation, error) {
	of := func(a *account) (ops []*journal.Operation) {
		other := func(op *journal.Operation) bool {
			return op.Records != a.recordsKey() || op.ID != lower(name) && !strings.EqualFold(a.Name, name)
		}
		if ops = slices.DeleteFunc(a.unsettled(), other); len(ops) == 0 {
			ops = slices.DeleteFunc(state.View(m.store, (*state.State).Awaited), other)
		}
		return ops
	}
	a, err := m.account(name)
	if accounts := m.all(); err != nil {
		at := slices.IndexFunc(accounts, func(a *account) bool { return len(of(a)) > 0 })
		if at < 0 {
			return nil, nil, Invalid("", "%s is no account and no unsettled operation; 'mayfly list' shows both", input.Quoted(name))
		}
		a = accounts[at]
	}
	waited := len(of(a)) > 0
	_ = a.refresh(urgently(ctx)) // planning meets the same fault, if it matters
	switch ops := of(a); {
	case len(ops) > 0:
		return a, ops, nil
	case waited:
		return nil, nil, errors.New("nothing was sent, because it has just ended; 'mayfly history' says how")
	}
	return nil, nil, fmt.Errorf("%s has no submission waiting", a.Name)
}

// PlanResend prepares sending an unsettled operation again, with a higher fee
// where fees compete. name is its id, or an account for the oldest of its own.
func (m *Manager) PlanResend(ctx context.Context, name string) (*Change, error) {
	a, ops, err := m.findUnsettled(ctx, name)
	if err != nil {
		return nil, err
	}
	at := slices.IndexFunc(ops, func(op *journal.Operation) bool { return op.Next(journal.Command, m.now()) != journal.Observe })
	if at < 0 || a.err != nil {
		return nil, fmt.Errorf("cannot resend %s: %s", a.title(ops[0]), a.advice(ops[0]))
	}
	s := a.resume(ops[at])
	if err := s.checkDisplaced(ctx); err != nil {
		return nil, err
	}
	if resender, ok := a.provider.(Resender); ok && s.op.Open() && (!a.WatchOnly() || s.op.Status != Unsent) {
		if s.plan, err = resender.PlanResend(ctx, s.op.Envelope); err != nil {
			return nil, a.said(err)
		}
		s.resumed = false
	}
	var only *Session
	if key, known := m.session(s.op.Target()); known && len(s.op.Targets) == 1 {
		only = &key
	}
	c := s.change(ActResend, "Resend "+a.title(s.op), only, func(op *journal.Operation) bool {
		key, _ := m.session(op.Target())
		return !op.Gives() || key.State != Pending && key.State != Unknown
	})
	c.needOwner(a)
	c.Idle = c.Idle || !s.op.Open() && !s.op.More
	run, targets := c.run, s.op.Targets
	c.run = func(ctx context.Context, tell func(Progress)) (Report, error) {
		report, err := run(ctx, tell)
		if err != nil {
			return report, err
		}
		if s.op.Action != ActGrant {
			report.Session = nil
		}
		if report.Summary, report.Notes = "The "+string(s.op.Action)+" went through", nil; c.Idle {
			report.Summary = "Nothing was sent: " + a.title(s.op) + " had gone through"
		}
		for _, id := range targets {
			key, _ := m.session(id)
			if report.Notes = append(report.Notes, fmt.Sprintf("%s is %s.", key.Title(), key.State)); s.op.Action == ActRevoke && !state.Lacks(&key, s.op.Permissions, m.now()) {
				report.Alive = append(report.Alive, verdictOn(&key, cmp.Or(s.op.Failure(key.Key), key.Reason, state.StillListed)))
			}
		}
		if s.op.Replaces != "" {
			report.Notes = append(report.Notes, "'mayfly rotate "+s.op.Replaces+"' finishes its rotation.")
		}
		return report, nil
	}
	return c, nil
}

// planCancel returns what makes an operation unable to land: a new request, or
// one that is with the service already.
func (a *account) planCancel(ctx context.Context, op *journal.Operation) (*sender, error) {
	for _, earlier := range a.unsettled() {
		if earlier.Cancels == op.ID && earlier.Status == Waiting {
			return a.resume(earlier), nil
		}
	}
	canceller, ok := a.provider.(Canceller)
	if !ok {
		return nil, cmp.Or(a.err, fmt.Errorf("%s has no way to withdraw a signed request", a.service.Title))
	}
	plan, err := canceller.PlanCancel(ctx, op.Envelope)
	cancel := a.newOperation(ActCancel, a.title(op))
	if cancel.Cancels = op.ID; !plan.ExpiresAt.IsZero() {
		cancel.Registers = op.Target()
	}
	return a.newSender(cancel, plan), a.said(err)
}

// PlanCancel prepares the end of an unsettled operation, named as for PlanResend.
// It is never sent again, and where the service allows it is made unable to
// land. With force it is only struck off, on the user's word that it cannot.
func (m *Manager) PlanCancel(ctx context.Context, name string, force bool) (*Change, error) {
	a, ops, err := m.findUnsettled(ctx, name)
	if err != nil {
		return nil, err
	}
	if !ops[0].Open() && !ops[0].More {
		return nil, fmt.Errorf("too late: %s had gone through", a.title(ops[0]))
	} else if len(ops) > 1 {
		var lines strings.Builder
		for _, op := range ops {
			fmt.Fprintf(&lines, "\n  %s  %s", op.ID, a.title(op))
		}
		return nil, Invalid("", "%s has several unsettled operations; use one of these ids:%s", a.Name, lines.String())
	}
	op, title := ops[0], "Cancel "+a.title(ops[0])
	c := m.newChange(ActCancel, title, a.section())
	section := &c.Review.Sections[0]
	section.add("Stage", op.Stage())
	if force || op.Protects() || op.Action == ActCancel {
		section.warn("Only struck off: Mayfly stops sending and minding it, but whoever has the signed request, such as a wallet with its dialog open, can still send it.")
		c.run = func(context.Context, func(Progress)) (Report, error) {
			return Report{Summary: "Struck off " + a.title(op)}, m.store.Commit(func(st *state.State) error { st.Abandon(op.ID, "struck off unconfirmed"); return nil })
		}
		return c, nil
	}
	cancel := a.prepareCancel(ctx, op, c, section)
	c.run = func(ctx context.Context, tell func(Progress)) (Report, error) {
		if err := cancel(ctx, tell); err != nil {
			return Report{}, err
		}
		return Report{Summary: "Cancelled " + a.title(op) + "; it can no longer land"}, nil
	}
	return c, nil
}

// prepareCancel reviews a cancellation. What it returns fails unless op has ended unsent.
func (a *account) prepareCancel(ctx context.Context, op *journal.Operation, c *Change, section *Section) func(context.Context, func(Progress)) error {
	title := a.title(op)
	section.add("Cancels", title+": Mayfly never sends it again")
	s, obstacle := a.planCancel(ctx, op)
	if obstacle != nil {
		section.warn("Could still land: " + obstacle.Error())
	} else {
		s.review(section)
		c.Review.include(a, s.plan)
	}
	return func(ctx context.Context, tell func(Progress)) error {
		if a.m.store.Note(func(st *state.State) { st.Cancel(op.ID) }); obstacle == nil {
			release, _ := s.hold(ctx)
			defer release()
			s.stage = func(stage string) { tell(Progress{Subject: "Cancel " + title, Stage: stage}) }
			obstacle = s.send(ctx)
		}
		original := a.resume(op)
		if original.op.Cancelled = true; a.err == nil && (!op.Gives() || !op.More) {
			_, _ = a.ask(ctx, original.op, min(original.next(a.m.now()), journal.Observe))
			_ = a.refresh(urgently(ctx)) // the account's Standing tells of a failure
		}
		switch {
		case original.op.Status == Done && original.op.Failure("") == "" && !op.More:
			return fmt.Errorf("too late: %s had gone through", title)
		case slices.ContainsFunc(a.unsettled(), func(left *journal.Operation) bool { return left.ID == op.ID }):
			return fmt.Errorf("%w: %s will not be sent again, but could still land: %s", ErrUnsettled, title, stillOpen(original.op, obstacle))
		}
		return nil
	}
}

// stillOpen says why a cancelled operation could still land, and what is left to do.
func stillOpen(op *journal.Operation, obstacle error) string {
	why := slices.DeleteFunc([]string{cmp.Or(op.Error, op.Detail), cmp.Or(obstacle, errors.New("")).Error()}, func(s string) bool { return s == "" })
	return strings.Join(append(why, "run this again later, or, if you are sure that it cannot land, 'mayfly cancel "+op.ID+" --force'"), "; ")
}
