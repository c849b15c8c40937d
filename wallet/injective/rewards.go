package injective

import (
	"context"
	"fmt"

	"mayfly/session/provider"
)

type withdrawAddressReply struct {
	Address string `json:"withdraw_address"`
}

func (r *withdrawAddressReply) complete() bool { return r.Address != "" }

func (c *client) withdrawAddressQuery() query {
	return query{path: "/cosmos/distribution/v1beta1/delegators/" + c.account.Owner + "/withdraw_address"}
}

// readWithdrawAddress returns the address that the owner's staking rewards are paid to.
func (c *client) readWithdrawAddress(ctx context.Context, head chainHead) (string, error) {
	var reply withdrawAddressReply
	if err := c.node.call(ctx, c.withdrawAddressQuery().pinnedTo(head), &reply); err != nil {
		return "", fmt.Errorf("the reward withdrawal address cannot be read: %w", err)
	}
	return reply.Address, nil
}

// currentWithdrawAddress fails on a stale node, which could miss a recent change.
func (c *client) currentWithdrawAddress(ctx context.Context) (string, error) {
	head, err := c.readHead(ctx)
	if err != nil {
		return "", err
	}
	if err := head.checkFresh(); err != nil {
		return "", err
	}
	return c.readWithdrawAddress(ctx, head)
}

// RewardsGoToOwner implements provider.RewardResetter.
func (c *client) RewardsGoToOwner(ctx context.Context) (bool, error) {
	recipient, err := c.currentWithdrawAddress(ctx)
	return recipient == c.account.Owner, err
}

// PlanResetRewards implements provider.RewardResetter.
func (c *client) PlanResetRewards(ctx context.Context, payerAccount provider.Provider) (provider.Plan, error) {
	owner := c.account.Owner
	recipient, err := c.currentWithdrawAddress(ctx)
	if err != nil {
		return provider.Plan{}, err
	}
	if recipient == owner {
		return provider.Plan{Fee: "none", Free: true}, nil
	}
	if c.account.WatchOnly() {
		return provider.Plan{}, provider.ErrWatchOnly
	}
	payer, err := c.checkFeePayer(payerAccount)
	if err != nil {
		return provider.Plan{}, err
	}

	change := &singleTx{
		accounts: signingAccounts{owner: c, payer: payer},
		purpose:  envelope{Action: provider.ActResetRewards, Signer: owner},
		compose: func(context.Context) (draft, error) {
			return draft{messages: []message{newMsgSetWithdrawAddress(owner, owner)}}, nil
		},
	}
	plan, err := change.plan(ctx)
	if err != nil {
		return provider.Plan{}, err
	}
	plan.Effects = []string{fmt.Sprintf("Changes the reward withdrawal address from %s back to the owner. "+
		"Rewards that were already paid there do not come back.", recipient)}
	change.accounts.addPayerToReview(&plan)
	return plan, nil
}

// resetOutcomeWithoutIndex judges a reset whose sequence is used by where the rewards go now.
func (c *client) resetOutcomeWithoutIndex(ctx context.Context) (provider.Outcome, error) {
	isReset, err := c.RewardsGoToOwner(ctx)
	switch {
	case err != nil:
		return provider.Outcome{}, err
	case isReset:
		return provider.Outcome{Status: provider.Done}, nil
	default:
		return provider.Outcome{Status: provider.Refused, Detail: "its sequence number (nonce) is used, but the rewards still go to another address; run it again"}, nil
	}
}
