package session

import (
	"context"
	"errors"

	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
)

// PlanFreeze prepares suspending all of an account's keys, or bringing them back.
// It cancels an unsettled order to do the opposite.
func (m *Manager) PlanFreeze(ctx context.Context, account string, freeze bool) (*Change, error) {
	action, title, summary, reading := ActUnfreeze, "Unfreeze ", "account unfrozen", ctx
	if freeze {
		action, title, summary, reading = ActFreeze, "Freeze ", "account frozen", urgently(ctx)
	}
	a, err := m.account(account)
	if err != nil {
		return nil, err
	}
	standing := a.standing()
	if err := standing.able(action, nil); err != nil {
		return nil, err
	}
	_ = a.refresh(reading) // planning meets the same fault, if it matters
	op := a.newOperation(action, summary)
	op.Commands = []string{summary}
	s, err := a.retryOr(op, always, func() (Plan, error) { return a.provider.(Freezer).PlanFreeze(ctx, freeze) })
	if err != nil {
		return nil, err
	}
	c := s.change(action, title+a.Name, nil, func(*journal.Operation) bool { return a.standing().Frozen == freeze })
	c.needOwner(a)
	for _, earlier := range a.unsettled() {
		if earlier.Action == action || !s.op.Overrides(earlier) {
			continue
		}
		cancel, run := a.prepareCancel(ctx, earlier, c, &c.Review.Sections[0]), c.run
		c.Idle, c.run = false, func(ctx context.Context, tell func(Progress)) (Report, error) {
			stopped := cancel(ctx, tell)
			report, err := run(ctx, tell)
			if errors.Is(stopped, ErrUnsettled) {
				err = errors.Join(stopped, err)
			}
			return report, err
		}
	}
	if run := c.run; freeze {
		c.run = func(ctx context.Context, tell func(Progress)) (Report, error) {
			m.store.Note(func(st *state.State) { st.Records(a.recordsKey()).FreezeSeq = st.Seq })
			return run(ctx, tell)
		}
	}
	return c, nil
}
