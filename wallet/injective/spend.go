package injective

import (
	"context"
	"fmt"

	"mayfly/internal/advice"
	"mayfly/session/provider"
)

// PlanSpend implements provider.Spender. The node's simulation decides whether the key
// may make the payment, so a refusal is the chain's own and costs no fee.
func (c *client) PlanSpend(ctx context.Context, s provider.Session, payment provider.Payment) (provider.Plan, error) {
	recipient, err := parseAddress(payment.To)
	if err != nil {
		return provider.Plan{}, &provider.InputError{Field: "to", Err: err}
	}
	amount, err := coinFromInput(payment.Asset, payment.Amount)
	if err != nil {
		return provider.Plan{}, &provider.InputError{Field: "amount", Err: err}
	}
	transfer := draft{
		signer:   s.Key,
		messages: []message{newMsgExec(s.Key, newMsgSend(c.account.Owner, recipient, amount))},
		gasPrice: c.gasPrice(ctx),
	}
	purpose := envelope{Action: provider.ActSpend, Signer: s.Key, Pays: true}
	plan, err := c.planSingleTx(ctx, purpose, func(ctx context.Context) (draft, error) {
		return c.chooseFeePayer(ctx, transfer)
	})
	if isLowBalance(err) {
		grantFees := advice.Run(advice.Grant, c.account.Name,
			advice.FlagWith(provider.TermKey, s.Key).String(), advice.FlagWith(termFees, "0.01").String())
		return provider.Plan{}, advice.Errorf("%w, or to give it a fee allowance, %s", err, grantFees)
	}
	if err != nil {
		return provider.Plan{}, err
	}
	plan.Effects = []string{fmt.Sprintf("Sends %s from the owner to %s.", amount, recipient)}
	return plan, nil
}

// chooseFeePayer fixes the gas of a key's draft, and has the owner pay the fee if the
// key's fee allowance covers it. Otherwise the key pays from its own coins.
func (c *client) chooseFeePayer(ctx context.Context, d draft) (draft, error) {
	d.feeGranter = c.account.Owner
	q, err := c.quoteDraft(ctx, d)
	if err != nil {
		return draft{}, err
	}
	d.fixedGas = q.tx.gas
	covered, err := c.feeAllowanceCovers(ctx, q.head, d.signer, q.tx.fee)
	if err != nil {
		return draft{}, err
	}
	if !covered {
		d.feeGranter = ""
	}
	return d, nil
}

// feeAllowanceCovers reports whether a key's fee allowance can pay a fee. The limits of
// a custom allowance are left for the node to check.
func (c *client) feeAllowanceCovers(ctx context.Context, head chainHead, key string, fee coins) (bool, error) {
	allowance, exists, err := c.readFeeAllowance(ctx, head, key)
	if err != nil || !exists {
		return false, err
	}
	tooSmall := allowance.hasSpendLimit() && !fee.within(allowance.remaining)
	return !allowance.expiredAt(head.blockTime) && !tooSmall, nil
}
