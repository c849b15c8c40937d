package session

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"mayfly/internal/text"
)

// PlanSpend prepares a payment made with a session key.
func (m *Manager) PlanSpend(ctx context.Context, name string, p Payment) (*Change, error) {
	if !p.Amount.IsPositive() {
		return nil, Invalid("amount", "give more than zero")
	}
	if err := m.refuseSecret("to", p.To); err != nil {
		return nil, err
	}
	a, s, err := m.findFor(ctx, ActSpend, name)
	if err != nil {
		return nil, err
	}
	plan, err := a.provider.(Spender).PlanSpend(ctx, s, p)
	if err != nil {
		return nil, a.said(err)
	}
	op := newOperation(a, ActSpend, s.ID)
	op.Summary = clean(fmt.Sprintf("%s %s sent to %s", p.Amount, p.Asset, text.Short(p.To)))
	return m.simple(a, op, "Spend with "+s.Title(), &s, plan, nil), nil
}

// PlanSweep prepares the return of a key's own coins to the owner.
func (m *Manager) PlanSweep(ctx context.Context, name string) (*Change, error) {
	a, s, err := m.findFor(ctx, ActSweep, name)
	if err != nil {
		return nil, err
	}
	plan, err := a.provider.(Sweeper).PlanSweep(ctx, s)
	if err != nil {
		return nil, a.said(err)
	}
	op := newOperation(a, ActSweep, s.ID)
	op.Summary = "funds returned to the owner"
	return m.simple(a, op, "Sweep "+s.Title(), &s, plan, nil), nil
}

// PlanSettle prepares settling the usage that counts against a key's limit.
func (m *Manager) PlanSettle(ctx context.Context, name string) (*Change, error) {
	a, s, err := m.findFor(ctx, ActSettle, name)
	if err != nil {
		return nil, err
	}
	plan, err := a.provider.(Settler).PlanSettle(ctx, s)
	if err != nil {
		return nil, a.said(err)
	}
	op := newOperation(a, ActSettle, s.ID)
	op.Summary = "usage settled"
	c := m.simple(a, op, "Settle "+s.Title(), &s, plan, nil)
	if !s.Local {
		c.needOwner(a)
	}
	return c, nil
}

// accountFor reads an account that must allow an action.
func (m *Manager) accountFor(ctx context.Context, action Action, name string) (*account, error) {
	a, err := m.account(name)
	if err != nil {
		return nil, err
	}
	if standing := m.standingOf(a); standing.offers(action) {
		_ = m.refresh(ctx, a) // planning meets the same fault, if it matters
	}
	standing := m.standingOf(a)
	return a, standing.able(action, nil)
}

// PlanFreeze prepares suspending all of an account's keys, or bringing them back.
func (m *Manager) PlanFreeze(ctx context.Context, account string, freeze bool) (*Change, error) {
	action, title, summary := ActUnfreeze, "Unfreeze ", "account unfrozen"
	if freeze {
		action, title, summary = ActFreeze, "Freeze ", "account frozen"
	}
	a, err := m.accountFor(ctx, action, account)
	if err != nil {
		return nil, err
	}
	plan, err := a.provider.(Freezer).PlanFreeze(ctx, freeze)
	if err != nil {
		return nil, a.said(err)
	}
	op := newOperation(a, action)
	op.Summary = summary
	c := m.simple(a, op, title+a.Name, nil, plan, func() bool { return m.standingOf(a).Frozen == freeze })
	c.needOwner(a)
	return c, nil
}

// PlanResend prepares a higher fee for the account's oldest waiting submission.
func (m *Manager) PlanResend(ctx context.Context, account string) (*Change, error) {
	a, err := m.accountFor(ctx, ActResend, account)
	if err != nil {
		return nil, err
	}
	ops := m.openOperations(a)
	if len(ops) == 0 {
		return nil, errors.New("the submission has just gone through")
	}
	stuck := ops[0]
	plan, err := a.provider.(Resender).PlanResend(ctx, stuck.Envelope)
	if err != nil {
		return nil, a.said(err)
	}
	title := "Resend the " + string(stuck.Action)
	c := m.newChange(ActResend, title)
	section := m.section(a)
	for _, s := range m.sessionsOf(a) {
		if slices.Contains(stuck.Targets, s.ID) {
			section.addKey("Key", &s)
		}
	}
	section.addPlan(a, plan)
	c.Review.Sections = []Section{section}
	c.Review.addPayload(plan)
	c.needOwner(a)
	c.run = func(ctx context.Context, tell func(Progress)) (report Report, err error) {
		defer func() { tell(ended(title, err)) }()
		x := execution{m: m, a: a, op: stuck, stage: func(stage string) { tell(Progress{Subject: title, Stage: stage}) }}
		x.enter = func(_ context.Context, op *operation) error {
			return m.store.commit(func(st *state) {
				if waiting := st.operation(op.ID); waiting != nil && waiting.open() {
					waiting.Envelope = op.Envelope
				}
			})
		}
		if err := x.run(ctx, plan.Steps); err != nil {
			return report, err
		}
		if err := m.refresh(ctx, a); err != nil {
			return report, unsettled(err)
		}
		report = Report{Summary: "The " + string(stuck.Action) + " went through", Receipts: x.op.Receipts}
		for _, s := range m.sessionsOf(a) {
			if slices.Contains(stuck.Targets, s.ID) {
				report.Notes = append(report.Notes, fmt.Sprintf("%s is %s.", s.Title(), s.State))
			}
		}
		return report, nil
	}
	return c, nil
}
