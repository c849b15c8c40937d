package session

import (
	"context"
	"fmt"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/session/internal/account"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/lookup"
	"mayfly/session/internal/state"
	"mayfly/session/internal/submit"
)

// PlanSpend plans a payment that is made with a session key. If the outcome of an
// identical payment is unknown or unreported, the change settles that one instead.
func (m *Manager) PlanSpend(ctx context.Context, name string, p Payment) (*Change, error) {
	if !p.Amount.IsPositive() {
		return nil, Invalid("amount", "give more than zero")
	}
	if err := m.refuseSecret("to", p.To); err != nil {
		return nil, err
	}
	a, key, err := m.findFor(ctx, ActSpend, name)
	if err != nil {
		return nil, err
	}
	// The summary also heads a failed payment in the history, so it does not say "sent".
	op := submit.NewOperation(a, ActSpend, fmt.Sprintf("%s %s to %s", p.Amount, p.Asset, text.Short(p.To)), key.ID)
	op.Pays = true
	op.CommandDigests = paymentDigests(a, key, p)
	submission, err := submit.ResumeOrPlan(ctx, a, submit.Command{
		Op:              op,
		Version1Summary: describeSent(p),
		Plan:            func() (Plan, error) { return a.Provider.(Spender).PlanSpend(ctx, key, p) },
	})
	if err != nil {
		return nil, err
	}
	// A resumed payment may have been signed by the key that had the label before a rotation.
	signer, found := m.accounts.Session(submission.Op.Target())
	if !found || signer.ID == key.ID {
		signer = key
	}
	spend := &operation{Submission: submission, title: "Spend with " + signer.Title(), key: &signer, result: describeSent(p)}
	return m.changeWithKey(ActSpend, spend), nil
}

// describeSent describes a payment that went through. State version 1 knew a payment by
// this text, so it must not change.
func describeSent(p Payment) string {
	return text.Clean(fmt.Sprintf("%s %s sent to %s", p.Amount, p.Asset, text.Short(p.To)))
}

// paymentDigests identifies a payment by its key, and also by the key's label. The
// owner pays whichever key signs, and a rotation may have passed the label on.
func paymentDigests(a *account.Account, key Session, p Payment) []string {
	payee, err := a.Service.Identity.ParseOwner(p.To)
	if err != nil {
		payee = p.To
	}
	paidWith := func(keyName string) string {
		return state.Digest(p.Amount.String(), lookup.Normalize(p.Asset), lookup.Normalize(payee), lookup.Normalize(keyName))
	}
	digests := []string{paidWith(key.Key)}
	if key.Label != "" {
		digests = append(digests, paidWith(key.Label))
	}
	return digests
}

// PlanSweep plans returning a key's own coins to the owner.
func (m *Manager) PlanSweep(ctx context.Context, name string) (*Change, error) {
	a, key, err := m.findFor(ctx, ActSweep, name)
	if err != nil {
		return nil, err
	}
	op := submit.NewOperation(a, ActSweep, "funds returned to the owner", key.ID)
	op.CommandDigests = []string{state.Digest(lookup.Normalize(key.Key))}
	return m.planWithKey(ctx, a, &operation{title: "Sweep " + key.Title(), key: &key}, submit.Command{
		Op:         op,
		StillHolds: func(*journal.Operation) bool { return key.Funds == "" },
		Plan:       func() (Plan, error) { return askForSweepPlan(ctx, a, key) },
	})
}

// askForSweepPlan does not call a key empty while its funding may be on the way.
func askForSweepPlan(ctx context.Context, a *account.Account, key Session) (Plan, error) {
	plan, err := a.Provider.(Sweeper).PlanSweep(ctx, key)
	if err == nil && len(plan.Steps) == 0 && !isListed(key) {
		return plan, advice.Errorf("%w: %s shows no funds, but it is %s, and may yet get some; to see how to finish its grant, %s",
			ErrUnsettled, key.Title(), key.State, advice.Run(advice.ShowUnsettled))
	}
	return plan, err
}

// PlanSettle plans settling the usage that counts against a key's limit.
func (m *Manager) PlanSettle(ctx context.Context, name string) (*Change, error) {
	a, key, err := m.findFor(ctx, ActSettle, name)
	if err != nil {
		return nil, err
	}
	op := submit.NewOperation(a, ActSettle, "usage settled", key.ID)
	op.CommandDigests = []string{state.Digest(lookup.Normalize(key.Key), key.Slot)}
	c, err := m.planWithKey(ctx, a, &operation{title: "Settle " + key.Title(), key: &key}, submit.Command{
		Op:   op,
		Plan: func() (Plan, error) { return a.Provider.(Settler).PlanSettle(ctx, key) },
	})
	if err != nil {
		return nil, err
	}
	if !key.Local { // With its secret, the key can sign for itself.
		c.requireSigner(a)
	}
	return c, nil
}

// planWithKey plans an operation on one key for which the service's answer is proof enough.
func (m *Manager) planWithKey(ctx context.Context, a *account.Account, o *operation, command submit.Command) (*Change, error) {
	submission, err := submit.ResumeOrPlan(ctx, a, command)
	if err != nil {
		return nil, err
	}
	o.Submission = submission
	return m.changeWithKey(command.Op.Action, o), nil
}

// changeWithKey returns the change that sends such an operation and reports it.
func (m *Manager) changeWithKey(action Action, o *operation) *Change {
	draft, _ := o.draftReview()
	return m.newOperationChange(action, o, draft, o.sendAndConfirm, o.summarize)
}
