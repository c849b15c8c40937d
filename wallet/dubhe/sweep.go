package dubhe

import (
	"context"
	"errors"
	"fmt"

	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// Funds reads a key's SUI balance, and returns "" if it has none worth sweeping.
func (p *accountProvider) Funds(ctx context.Context, s provider.Session) (string, error) {
	key, err := sui.ParseAddress(s.Key)
	if err != nil {
		return "", err
	}
	chain, err := p.Chain(ctx)
	if err != nil {
		return "", err
	}
	balances, err := p.Balances(ctx, chain, key)
	return formatFunds(balances[key]), err
}

// PlanSweep plans a transaction in which a session key sends all its SUI to the owner.
func (p *accountProvider) PlanSweep(ctx context.Context, s provider.Session) (provider.Plan, error) {
	key, err := sui.ParseAddress(s.Key)
	if err != nil {
		return provider.Plan{}, err
	}
	plan, quote, err := p.Plan(ctx, p.sessionSigner(s.Key), func(context.Context) (sui.Draft, error) {
		return sui.Draft{Sender: key, Sweep: true, To: p.Owner}, nil
	})
	if errors.Is(err, sui.ErrNoGas) {
		return p.planSweepWithoutGas(ctx, s)
	}
	plan.Effects = []string{fmt.Sprintf("Sends the key's %s, less the fee, to the owner. Other coins and objects stay with the key.", quote.Holds())}
	if s.State.Live() {
		plan.Warnings = []string{"Still live: the key keeps its session, but has no gas left to write or to revoke itself"}
	}
	return plan, err
}

// planSweepWithoutGas is PlanSweep for a key that cannot pay for a transaction. If its
// balance is only dust, there is nothing to sweep and that is not an error.
func (p *accountProvider) planSweepWithoutGas(ctx context.Context, s provider.Session) (provider.Plan, error) {
	held, err := p.Funds(ctx, s)
	if err != nil {
		return provider.Plan{}, err
	}
	if held != "" {
		return provider.Plan{}, fmt.Errorf("the key's %s is too little to pay for sending it; send it some more first, or forget the key", held)
	}
	return nothingToDo("The key holds no SUI to sweep, or less than the smallest fee."), nil
}

// nothingToDo returns a plan without steps, whose review gives the reason.
func nothingToDo(reason string) provider.Plan {
	return provider.Plan{Fee: "none", Free: true, Effects: []string{reason}}
}
