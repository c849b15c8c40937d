package injective

import (
	"context"
	"errors"
	"fmt"

	"mayfly/session/provider"
)

// PlanSpend implements provider.Spender. The node's simulation judges the key, so a
// refusal is the chain's own and costs no fee.
func (p *client) PlanSpend(ctx context.Context, s provider.Session, payment provider.Payment) (provider.Plan, error) {
	to, err := parseAddress(payment.To)
	if err != nil {
		return provider.Plan{}, &provider.InputError{Field: "to", Err: err}
	}
	amount, err := coinOf(payment.Asset, payment.Amount)
	if err != nil {
		return provider.Plan{}, &provider.InputError{Field: "amount", Err: err}
	}
	messages, price := []message{exec(s.Key, send(p.account.Owner, to, amount))}, p.gasPrice(ctx)
	plan, err := p.planOne(ctx, envelope{Action: provider.ActSpend, Signer: s.Key, Pays: true}, func(ctx context.Context) (draft, error) {
		d := draft{signer: s.Key, messages: messages, price: price, feeGranter: p.account.Owner}
		t, at, err := p.quote(ctx, d)
		if err != nil {
			return d, err
		}
		d.gas = t.gas
		covered, err := p.allowanceCovers(ctx, at, s.Key, t.fee)
		if !covered {
			d.feeGranter = ""
		}
		return d, err
	})
	if _, poor := errors.AsType[poorError](err); poor {
		err = fmt.Errorf("%w, or give it a fee allowance with 'mayfly grant %s --key %s --%s 0.01'", err, p.account.Name, s.Key, termFees)
	}
	plan.Effects = []string{fmt.Sprintf("Sends %s from the owner to %s.", amount, to)}
	return plan, err
}

// allowanceCovers reports whether a key's fee allowance can pay a fee.
func (p *client) allowanceCovers(ctx context.Context, at head, key string, fee coins) (bool, error) {
	allowance, exists, err := p.feesOf(ctx, at, key)
	if !exists {
		return false, err
	}
	expired := !allowance.expires.IsZero() && allowance.expires.Before(at.time)
	tooSmall := allowance.form == formFees && !allowance.boundless && !fee.within(allowance.left)
	return !expired && !tooSmall, nil
}
