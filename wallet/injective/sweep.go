package injective

import (
	"context"
	"fmt"
	"slices"

	"github.com/shopspring/decimal"

	"mayfly/session/provider"
)

// Funds implements provider.Sweeper.
func (c *client) Funds(ctx context.Context, s provider.Session) (string, error) {
	balances, err := c.currentBalances(ctx, s.Key)
	return balances.String(), err
}

func (c *client) currentBalances(ctx context.Context, key string) (coins, error) {
	head, err := c.readHead(ctx)
	if err != nil {
		return nil, err
	}
	return c.readBalances(ctx, head, key)
}

// PlanSweep implements provider.Sweeper. The chain charges the whole fee whatever gas is
// used, so the key can be emptied exactly.
func (c *client) PlanSweep(ctx context.Context, s provider.Session) (provider.Plan, error) {
	balances, err := c.currentBalances(ctx, s.Key)
	if err != nil {
		return provider.Plan{}, err
	}
	if len(balances) == 0 {
		return provider.Plan{Fee: "none", Free: true, Effects: []string{"The key holds no coins."}}, nil
	}
	planned := &sweep{client: c, key: s.Key, gasPrice: c.gasPrice(ctx)}
	// Pays is not set: the coins stay the owner's, and cannot be swept twice.
	purpose := envelope{Action: provider.ActSweep, Signer: s.Key}
	plan, err := c.planSingleTx(ctx, purpose, planned.compose)
	if err != nil {
		return provider.Plan{}, err
	}
	plan.Effects = []string{fmt.Sprintf("Returns %s to the owner.", planned.amount)}
	return plan, nil
}

// sweep is a planned transfer of all of a key's coins to the owner.
type sweep struct {
	client   *client
	key      string
	gasPrice decimal.Decimal
	// amount is the key's balance less the fee, as of the last call of compose.
	amount coins
}

func (s *sweep) compose(ctx context.Context) (draft, error) {
	balances, err := s.client.currentBalances(ctx, s.key)
	if err != nil {
		return draft{}, err
	}
	// The amount depends on the fee, so the gas is fixed instead of simulated.
	gas := estimateGas(2 * len(balances))
	fee := feeFor(gas, s.gasPrice)
	injIndex := slices.IndexFunc(balances, func(c coin) bool { return c.Denom == inj })
	if injIndex < 0 || !balances[injIndex].Amount.GreaterThan(fee.Amount) {
		return draft{}, fmt.Errorf("the key has no more INJ than the fee of %s; send it some first, if its other coins are worth it", fee)
	}
	balances[injIndex].Amount = balances[injIndex].Amount.Sub(fee.Amount)
	s.amount = balances
	return draft{messages: []message{newMsgSend(s.key, s.client.account.Owner, s.amount...)}, fixedGas: gas}, nil
}
