package session

import (
	"context"
	"errors"

	"mayfly/session/internal/account"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
	"mayfly/session/internal/submit"
)

// freezing is a freeze or an unfreeze of an account.
type freezing struct {
	operation
	// opposites cancel the unsettled orders that would undo this one.
	opposites []*submit.Cancellation
	// stillOpen says which of those orders could still land.
	stillOpen error
}

// PlanFreeze plans suspending all of an account's keys, or bringing them back. It
// also cancels any unsettled order to do the opposite.
func (m *Manager) PlanFreeze(ctx context.Context, account string, freeze bool) (*Change, error) {
	m.followFiles()
	a, err := m.accounts.Named(account)
	if err != nil {
		return nil, err
	}
	f, err := planFreezing(ctx, a, freeze)
	if err != nil {
		return nil, err
	}

	draft, section := f.draftReview()
	for _, earlier := range a.UnsettledOperations() {
		if earlier.Action != f.Op.Action && f.Op.Overrides(earlier) {
			cancellation := submit.NewCancellation(ctx, a, earlier)
			cancellation.Describe(draft, section)
			f.opposites = append(f.opposites, cancellation)
		}
	}
	c := m.newOperationChange(f.Op.Action, &f.operation, draft, f.abortWaitingUnfreeze, f.cancelOpposites, f.sendAndReport)
	c.Idle = f.hasNothingToSend() && len(f.opposites) == 0
	c.requireSigner(a)
	return c, nil
}

func planFreezing(ctx context.Context, a *account.Account, freeze bool) (*freezing, error) {
	action := ActUnfreeze
	title := "Unfreeze " + a.Name
	summary := "account unfrozen"
	mode := account.Normal
	if freeze {
		action = ActFreeze
		title = "Freeze " + a.Name
		summary = "account frozen"
		mode = account.Urgent
	}
	standing := a.Standing()
	if err := account.CheckAction(&standing, action, nil); err != nil {
		return nil, err
	}
	_ = a.Refresh(ctx, mode) // If the fault matters, planning meets it too.

	op := submit.NewOperation(a, action, summary)
	op.CommandDigests = []string{summary}
	submission, err := submit.ResumeOrPlan(ctx, a, submit.Command{
		Op:   op,
		Plan: func() (Plan, error) { return a.Provider.(Freezer).PlanFreeze(ctx, freeze) },
	})
	if err != nil {
		return nil, err
	}
	confirmed := func(*journal.Operation) bool { return a.Standing().Frozen == freeze }
	return &freezing{operation: operation{Submission: submission, title: title, confirmed: confirmed}}, nil
}

// abortWaitingUnfreeze is a step that stops any unfreeze that waits at a prompt in
// another run. See state.Records.OverriddenSince.
func (f *freezing) abortWaitingUnfreeze(context.Context, *execution) error {
	if f.Op.Action == ActFreeze {
		f.Account.Registry.Store.Update(func(st *state.State) { st.Records(f.Account.KeySetIn(st)).FreezeSeq = st.Seq })
	}
	return nil
}

// cancelOpposites is a step that never fails, because the order goes ahead in any case.
func (f *freezing) cancelOpposites(ctx context.Context, run *execution) error {
	for _, cancellation := range f.opposites {
		err := cancellation.Run(ctx, run.progress)
		if errors.Is(err, ErrUnsettled) {
			f.stillOpen = errors.Join(f.stillOpen, err)
		}
	}
	return nil
}

// sendAndReport is the last step. It fails as long as an opposite order could still land.
func (f *freezing) sendAndReport(ctx context.Context, run *execution) error {
	err := f.sendAndConfirm(ctx, run)
	if err == nil {
		err = f.summarize(ctx, run)
	}
	return errors.Join(f.stillOpen, err)
}
