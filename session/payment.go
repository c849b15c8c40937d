package session

import (
	"context"
	"fmt"

	"mayfly/internal/text"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
)

// PlanSpend prepares a payment made with a session key. If the outcome of the
// same payment is unknown or untold, the change settles that one instead.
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
	op := a.newOperation(ActSpend, fmt.Sprintf("%s %s sent to %s", p.Amount, p.Asset, text.Short(p.To)), s.ID)
	// Whichever key signs, it is the owner who pays: a label may have passed to another.
	to := p.To
	if canonical, err := a.service.Identity.ParseOwner(to); err == nil {
		to = canonical
	}
	op.Pays, op.Commands = true, []string{state.Digest(p.Amount.String(), lower(p.Asset), lower(to), lower(s.Key))}
	if s.Label != "" {
		op.Commands = append(op.Commands, state.Digest(p.Amount.String(), lower(p.Asset), lower(to), lower(s.Label)))
	}
	return a.withKey(op, "Spend with ", &s, always, func() (Plan, error) { return a.provider.(Spender).PlanSpend(ctx, s, p) })
}

// PlanSweep prepares the return of a key's own coins to the owner.
func (m *Manager) PlanSweep(ctx context.Context, name string) (*Change, error) {
	a, s, err := m.findFor(ctx, ActSweep, name)
	if err != nil {
		return nil, err
	}
	op := a.newOperation(ActSweep, "funds returned to the owner", s.ID)
	op.Commands = []string{state.Digest(lower(s.Key))}
	emptied := func(*journal.Operation) bool { return s.Funds == "" }
	return a.withKey(op, "Sweep ", &s, emptied, func() (Plan, error) { return a.provider.(Sweeper).PlanSweep(ctx, s) })
}

// PlanSettle prepares settling the usage that counts against a key's limit.
func (m *Manager) PlanSettle(ctx context.Context, name string) (*Change, error) {
	a, s, err := m.findFor(ctx, ActSettle, name)
	if err != nil {
		return nil, err
	}
	op := a.newOperation(ActSettle, "usage settled", s.ID)
	op.Commands = []string{state.Digest(lower(s.Key), s.Slot)}
	c, err := a.withKey(op, "Settle ", &s, always, func() (Plan, error) { return a.provider.(Settler).PlanSettle(ctx, s) })
	if err == nil && !s.Local {
		c.needOwner(a)
	}
	return c, err
}

func always(*journal.Operation) bool { return true }

func (a *account) withKey(op *journal.Operation, verb string, key *Session, stands func(*journal.Operation) bool, plan func() (Plan, error)) (*Change, error) {
	s, err := a.retryOr(op, stands, plan)
	if err != nil {
		return nil, err
	}
	return s.change(op.Action, verb+key.Title(), key, nil), nil
}
