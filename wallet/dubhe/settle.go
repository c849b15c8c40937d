package dubhe

import (
	"context"
	"errors"
	"fmt"

	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// PlanSettle pays the fees of a storage's unsettled writes from the dapp's credit. Anyone
// may do that, so the session key signs if the account is watch-only.
func (p *accountProvider) PlanSettle(ctx context.Context, session provider.Session) (provider.Plan, error) {
	if p.WatchOnly() && !p.env.Holds(session.Key) {
		return provider.Plan{}, provider.ErrWatchOnly
	}
	current, err := p.storageOfSession(ctx, session)
	if err != nil {
		return provider.Plan{}, err
	}
	if current.unsettledWrites() == 0 {
		return nothingToDo("Every write is settled already."), nil
	}
	payer, err := p.findDapp(ctx, current.slot)
	if err != nil {
		return provider.Plan{}, err
	}
	c, err := p.readContract(ctx, current.slot, deactivateFunction)
	if err != nil {
		return provider.Plan{}, err
	}
	hub, err := p.findHub(ctx, current.slot.framework())
	if err != nil {
		return provider.Plan{}, err
	}
	plan, err := p.planAsOwnerOrKey(ctx, session.Key, c.settle(hub, payer.Shared, current.Shared))
	if err != nil {
		return provider.Plan{}, err
	}

	writes := text.Count(int(current.unsettledWrites()), "write")
	plan.Warnings = c.warnings
	plan.Effects = []string{fmt.Sprintf("Settles %s: pays their fees from the credit of %s, as far as that credit goes.", writes, payer.slot.title(payer.name))}
	if p.WatchOnly() {
		plan.Effects = append(plan.Effects, "The key signs and pays the gas, since the account is watch-only.")
	}
	return plan, nil
}

// planAsOwnerOrKey plans a call that the owner signs, or key if the account is watch-only.
func (p *accountProvider) planAsOwnerOrKey(ctx context.Context, key string, call sui.Call) (provider.Plan, error) {
	draft := sui.Draft{Sender: p.Owner, Calls: []sui.Call{call}}
	makeDraft := func(context.Context) (sui.Draft, error) { return draft, nil }
	if !p.WatchOnly() {
		plan, _, err := p.OwnerPlan(ctx, makeDraft)
		return plan, err
	}
	draft.Sender, _ = sui.ParseAddress(key) // A key in the keyring is named by its address.
	plan, _, err := p.Plan(ctx, p.sessionSigner(key), makeDraft)
	return plan, err
}

// findDapp reads the DappStorage of a slot.
func (p *accountProvider) findDapp(ctx context.Context, s slot) (dapp, error) {
	dapps, err := p.survey(ctx, &memo{}, []sui.Address{s.framework()})
	if err != nil {
		return dapp{}, err
	}
	for _, d := range dapps {
		if d.slot == s {
			return d, nil
		}
	}
	return dapp{}, errors.New("the endpoint does not show the dapp's storage; try again, or use another endpoint")
}
