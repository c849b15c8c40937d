package dubhe

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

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
	return funds(balances[key]), err
}

func (p *accountProvider) PlanSweep(ctx context.Context, s provider.Session) (provider.Plan, error) {
	key, err := sui.ParseAddress(s.Key)
	if err != nil {
		return provider.Plan{}, err
	}
	plan, q, err := p.Plan(ctx, p.signer(s.Key), func(context.Context) (sui.Draft, error) {
		return sui.Draft{Sender: key, Sweep: true, To: p.Owner}, nil
	})
	if errors.Is(err, sui.ErrNoGas) {
		return p.planSweepWithoutGas(ctx, s)
	}
	plan.Effects = []string{fmt.Sprintf("Sends the key's %s, less the fee, to the owner. Other coins and objects stay with the key.", q.Holds())}
	if s.State.Live() {
		plan.Warnings = []string{"Still live: the key keeps its session, but has no gas left to write or to revoke itself"}
	}
	return plan, err
}

// planSweepWithoutGas is PlanSweep for a key that cannot pay for a transaction. If its
// balance counts as no funds, the goal holds already.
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

// nothingToDo returns a plan without steps, which says that the goal holds already.
func nothingToDo(reason string) provider.Plan {
	return provider.Plan{Fee: "none", Free: true, Effects: []string{reason}}
}

// PlanSettle is signed by the owner, or else by the key: anyone may settle.
func (p *accountProvider) PlanSettle(ctx context.Context, s provider.Session) (provider.Plan, error) {
	sender, prepare := p.Owner, p.OwnerPlan
	if p.WatchOnly() {
		if !p.env.Holds(s.Key) {
			return provider.Plan{}, provider.ErrWatchOnly
		}
		sender, _ = sui.ParseAddress(s.Key) // a held key's name is an address
		prepare = func(ctx context.Context, draft func(context.Context) (sui.Draft, error)) (provider.Plan, sui.Quote, error) {
			return p.Plan(ctx, p.signer(s.Key), draft)
		}
	}
	own, err := p.storageOfRow(ctx, s)
	if err != nil {
		return provider.Plan{}, err
	}
	if own.unsettled() == 0 {
		return nothingToDo("Every write is settled already."), nil
	}
	dapps, err := p.surveyOf(ctx, &notes{}, []sui.Address{own.slot.framework()})
	if err != nil {
		return provider.Plan{}, err
	}
	i := slices.IndexFunc(dapps, func(d dapp) bool { return d.slot == own.slot })
	if i < 0 {
		return provider.Plan{}, errors.New("the endpoint does not show the dapp's storage; try again, or use another endpoint")
	}
	c, err := p.contract(ctx, own.slot, deactivate)
	if err != nil {
		return provider.Plan{}, err
	}
	hub, err := p.hub(ctx, own.slot.framework())
	if err != nil {
		return provider.Plan{}, err
	}
	plan, _, err := prepare(ctx, func(context.Context) (sui.Draft, error) {
		return sui.Draft{Sender: sender, Calls: []sui.Call{c.settle(hub, dapps[i].Shared, own.Shared)}}, nil
	})
	plan.Warnings = c.warnings
	plan.Effects = []string{fmt.Sprintf("Settles %s from the credit of %s; fewer, or none, if that runs short.",
		text.Count(int(own.unsettled()), "write"), own.slot.title(dapps[i].name))}
	if sender != p.Owner {
		plan.Effects = append(plan.Effects, "The key signs and pays the gas, since the account is watch-only.")
	}
	return plan, err
}
