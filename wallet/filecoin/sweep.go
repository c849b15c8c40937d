package filecoin

import (
	"context"
	"errors"
	"fmt"
	"math/big"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"mayfly/session/provider"
)

// Funds implements provider.Sweeper.
func (c *client) Funds(ctx context.Context, session provider.Session) (string, error) {
	chain, err := c.readCaughtUpChain(ctx, common.HexToAddress(session.Key))
	if err != nil {
		return "", err
	}
	if chain.balanceErr != nil {
		return "", chain.balanceErr
	}
	return c.formatFunds(chain.balance), nil
}

// PlanSweep implements provider.Sweeper. The key sends the owner its balance, less the fee.
func (c *client) PlanSweep(ctx context.Context, session provider.Session) (provider.Plan, error) {
	if !c.env.Holds(session.Key) {
		return provider.Plan{}, provider.ErrNoSecret
	}
	q, err := c.newQuote(ctx, common.HexToAddress(session.Key), routine)
	if err != nil {
		return provider.Plan{}, err
	}
	balance := q.chain.balance
	if isDust(balance) {
		return c.planEmptySweep(ctx, session)
	}

	// With the tip equal to the fee cap, none of the offered price is refunded to the key.
	q.tip = q.feeCap
	// The real value depends on the fee, so the gas is estimated with a token one.
	tx := &transaction{To: c.owner, Value: (*hexutil.Big)(dust)}
	if err := q.price(ctx, tx); err != nil {
		return provider.Plan{}, err
	}
	returned := new(big.Int).Sub(balance, tx.maxFee())
	if returned.Sign() <= 0 {
		return provider.Plan{}, fmt.Errorf("the key's %s is less than the fee for moving it; wait for a lower fee, or forget the key",
			c.formatAmount(balance))
	}
	tx.Value = (*hexutil.Big)(returned)

	plan := q.plan()
	plan.Effects = append(plan.Effects, "Returns "+c.formatAmount(returned)+" to the owner. The key signs, and pays the fee.")
	return plan, nil
}

// planEmptySweep returns a plan without steps, once a node that has caught up confirms
// that the key is empty.
func (c *client) planEmptySweep(ctx context.Context, session provider.Session) (provider.Plan, error) {
	funds, err := c.Funds(ctx, session)
	if err != nil {
		return provider.Plan{}, err
	}
	if funds != "" {
		return provider.Plan{}, errors.New("the key's balance has just changed; run this again")
	}
	return provider.Plan{Fee: "none", Free: true, Effects: []string{"The key holds no " + c.coin + " to sweep."}}, nil
}
