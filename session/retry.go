package session

import (
	"fmt"
	"slices"
	"time"

	"mayfly/internal/text"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
)

// retryWindow is how long the same command counts as a retry of one that went
// through unreported, unless it paid: that is remembered until it is told.
const retryWindow = 15 * time.Minute

// retryOr takes up the same command's earlier operation, if the user never learnt
// its result and stands says that it still holds. Otherwise it plans op.
func (a *account) retryOr(op *journal.Operation, stands func(*journal.Operation) bool, plan func() (Plan, error)) (*sender, error) {
	// Version 1 of the state knew an operation only by its summary.
	commands := append([]string{state.Digest(lower(op.Summary), op.Target())}, op.Commands...)
	same := state.View(a.m.store, func(st *state.State) []*journal.Operation {
		return slices.DeleteFunc(st.Awaited(), func(earlier *journal.Operation) bool {
			return earlier.Action != op.Action || !a.shares(st, earlier.Records) ||
				!slices.ContainsFunc(earlier.Commands, func(c string) bool { return slices.Contains(commands, c) })
		})
	})
	for _, earlier := range same {
		switch move := earlier.Next(journal.Command, a.m.now()); {
		case a.m.running(earlier) && earlier.Pays && earlier.Open() && a.Signer != "":
			return nil, fmt.Errorf("%w: nothing was asked for, because another run waits for your wallet with the same %s; answer that first", ErrUnsettled, op.Action)
		case earlier.More, a.m.running(earlier), !a.m.awaited(earlier): // a twin command beside it, or just ended, is no retry
		case move == journal.Rest:
			if recent := a.m.now().Sub(earlier.Finished) < retryWindow; (recent || earlier.Pays || earlier.Replaces != "") && stands(earlier) {
				return a.resume(earlier), nil
			}
		case move == journal.Send, !earlier.Cancelled && (earlier.Status == Waiting || earlier.Status == Held):
			return a.resume(earlier), nil
		case earlier.Pays:
			return nil, fmt.Errorf("%w: nothing was sent, because the same %s from before could still land and pay; %s", ErrUnsettled, op.Action, a.advice(earlier))
		}
	}
	p, err := plan()
	return a.newSender(op, p), a.said(err)
}

// awaited reports whether an operation's result has yet to reach anyone.
func (m *Manager) awaited(op *journal.Operation) bool {
	return state.View(m.store, func(st *state.State) bool {
		return slices.ContainsFunc(st.Awaited(), func(other *journal.Operation) bool { return other.ID == op.ID })
	})
}

// review adds the plan, or else what an earlier run's review said.
func (s *sender) review(section *Section) {
	if s.entered {
		section.add("Signed", text.Moment(s.op.Started, time.Now()))
		section.add("Terms", s.op.Summary)
		section.add("Approved", s.op.Effects...)
		if !s.op.Expires.IsZero() {
			section.add("Expires", text.Moment(s.op.Expires, time.Now()))
		}
	}
	switch {
	case !s.resumed:
		section.addPlan(s.a, s.plan)
		for _, other := range s.a.unsettled() {
			if s.op.Pays && other.Pays && other.ID != s.op.ID {
				section.warn("Another payment is unsettled: " + s.a.title(other) + " could still land and pay too.")
			}
		}
	case s.op.Open():
		section.warn("Already submitted: an earlier run did not finish. This settles that one, with the same bytes, and does nothing twice.")
	default:
		section.warn("Already carried out: an earlier run did not get to say so. This reports it, and sends nothing.")
	}
}
