package filecoin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/big"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"mayfly/session/provider"
)

// dust is a millionth of a FIL. Less counts as no funds, because even a sweep
// leaves the refund of its unused gas behind.
var dust = big.NewInt(1e12)

func (d deployment) funds(balance *big.Int) string {
	if balance.Cmp(dust) < 0 {
		return ""
	}
	return d.coins(balance)
}

// Funds implements provider.Sweeper.
func (p *client) Funds(ctx context.Context, s provider.Session) (string, error) {
	v, err := p.lookCaughtUp(ctx, common.HexToAddress(s.Key))
	if err = cmp.Or(err, v.balanceErr); err != nil {
		return "", err
	}
	return p.funds(v.balance), nil
}

// PlanSweep implements provider.Sweeper.
func (p *client) PlanSweep(ctx context.Context, s provider.Session) (provider.Plan, error) {
	if !p.env.Holds(s.Key) {
		return provider.Plan{}, provider.ErrNoSecret
	}
	q, err := p.quote(ctx, common.HexToAddress(s.Key), false)
	if err != nil {
		return provider.Plan{}, err
	}
	if p.funds(q.balance) == "" {
		return p.planEmptySweep(ctx, s)
	}
	// With the tip at the cap, none of the offered price is refunded to the key.
	q.tip = q.feeCap
	t := &transaction{To: p.owner, Value: (*hexutil.Big)(dust)}
	if err := q.price(ctx, t); err != nil {
		return provider.Plan{}, err
	}
	rest := new(big.Int).Sub(q.balance, t.fee())
	if rest.Sign() <= 0 {
		return provider.Plan{}, fmt.Errorf("the key's %s is less than the fee for moving it; wait for a lower fee, or forget the key", p.coins(q.balance))
	}
	t.Value = (*hexutil.Big)(rest)
	plan := q.plan()
	plan.Effects = append(plan.Effects, "Returns "+p.coins(rest)+" to the owner. The key signs, and pays the fee.")
	return plan, nil
}

// planEmptySweep returns a plan without steps, once a node that has caught up confirms
// that the key is empty.
func (p *client) planEmptySweep(ctx context.Context, s provider.Session) (provider.Plan, error) {
	funds, err := p.Funds(ctx, s)
	if err != nil {
		return provider.Plan{}, err
	}
	if funds != "" {
		return provider.Plan{}, errors.New("the key's balance has just changed; run this again")
	}
	return provider.Plan{Fee: "none", Free: true, Effects: []string{"The key holds no " + p.coin + " to sweep."}}, nil
}
