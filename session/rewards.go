package session

import (
	"context"
	"errors"
	"fmt"

	"mayfly/internal/text"
	"mayfly/session/internal/account"
	"mayfly/session/internal/submit"
	"mayfly/session/provider"
)

// PlanResetRewards plans sending an owner's future staking rewards to the owner again,
// after a key may have redirected them. feePayer is empty, or as in NamedKeys.
func (m *Manager) PlanResetRewards(ctx context.Context, accountName, feePayer string) (*Change, error) {
	m.followFiles()
	a, err := m.accounts.Named(accountName)
	if err != nil {
		return nil, err
	}
	a = a.WithSigner()
	standing := a.Standing()
	if err := account.CheckAction(&standing, ActResetRewards, nil); err != nil {
		return nil, err
	}
	payer, err := m.accounts.FeePayer(feePayer, []*account.Account{a})
	if err != nil {
		return nil, err
	}
	_ = a.Refresh(ctx, account.Urgent) // If the fault matters, planning meets it too.

	submission, err := submitReset(ctx, a, payer)
	if err != nil {
		return nil, err
	}
	submission.FeePayer = payer
	reset := &rewardReset{operation{Submission: submission, title: "Reset the reward address of " + a.Name}}
	draft, section := reset.draftReview()
	if payer != nil && !submission.Resumed {
		payer.DescribeAsFeePayer(section)
	}
	if liveKeys := len(account.Live(a.Sessions())); liveKeys > 0 {
		section.Warnf("Keys are still live: the account has %s. Any that may change the reward address can do so again, so revoke those first.",
			text.Count(liveKeys, "live key"))
	}
	c := m.newOperationChange(ActResetRewards, &reset.operation, draft, reset.sendAndConfirm, reset.checkOnChain, reset.summarize)
	if !c.Idle {
		c.requireSigner(a)
	}
	return c, nil
}

// submitReset returns the submission of a reset: an interrupted one, or else a new one.
// payer may be nil.
func submitReset(ctx context.Context, a, payer *account.Account) (*submit.Submission, error) {
	const summary = "staking rewards go to the owner"
	op := submit.NewOperation(a, ActResetRewards, summary)
	op.CommandDigests = []string{summary}
	var payerProvider Provider
	if payer != nil {
		payerProvider = payer.Provider
		// With another payer it is a new command. Resuming an unaffordable one would not help.
		op.CommandDigests = []string{summary + ", paid by " + payer.Owner}
	}
	return submit.ResumeOrPlan(ctx, a, submit.Command{
		Op: op,
		Plan: func() (Plan, error) {
			return a.Provider.(provider.RewardResetter).PlanResetRewards(ctx, payerProvider)
		},
	})
}

// rewardReset is the reset of an account's reward address.
type rewardReset struct {
	operation
}

// checkOnChain is a step that reads the address back. A key that is still live could
// have changed it again.
func (r *rewardReset) checkOnChain(ctx context.Context, _ *execution) error {
	goToOwner, err := r.Account.Provider.(provider.RewardResetter).RewardsGoToOwner(ctx)
	if err != nil {
		return fmt.Errorf("%w: the reward address could not be read back: %w", ErrIncomplete, r.Account.RedactErr(err))
	}
	if !goToOwner {
		return errors.New("the rewards still go to another address; revoke any key that can change it, and then reset it again")
	}
	return nil
}
