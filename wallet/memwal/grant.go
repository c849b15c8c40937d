package memwal

import (
	"context"
	"errors"
	"fmt"

	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// nearCap is the count of keys from which a review warns of the cap.
const nearCap = maxKeys - 3

func (p *accountProvider) PlanGrant(ctx context.Context, g provider.Grant) (provider.Plan, error) {
	public, err := decodeKey(g.Key)
	if err != nil {
		return provider.Plan{}, provider.Invalid(provider.TermKey, "%w", err)
	}
	if err := checkLabel(g.Label); err != nil {
		return provider.Plan{}, provider.Invalid(provider.TermLabel, "%w", err)
	}
	if err := p.CheckPublic(public, g.Existing); err != nil {
		return provider.Plan{}, err
	}
	d, err := p.current(ctx)
	if err != nil {
		return provider.Plan{}, err
	}
	c, err := p.contract(ctx, d)
	switch {
	case err != nil:
		return provider.Plan{}, err
	case !c.gen2:
		return provider.Plan{}, fmt.Errorf("this registry is of MemWal's first generation, which takes no new keys; make it the account's %s", settingLegacy)
	}
	if err := d.account.admits(g.Key); err != nil {
		return provider.Plan{}, err
	}
	add := func(a *account, public [32]byte) sui.Draft {
		return sui.Draft{Sender: p.Owner, Calls: []sui.Call{c.add(a.Shared, public[:], g.Label)}}
	}
	plan, limit := describeGrant(d, g), sui.FollowUpLimit
	plan.Warnings = append(append(plan.Warnings, c.warnings...), p.staleWarning(ctx, d)...)
	if d.account == nil {
		if err := p.planCreation(ctx, &plan, c); err != nil {
			if now, _ := p.current(ctx); now.account != nil { // another run has just made it
				return p.PlanGrant(ctx, g)
			}
			return provider.Plan{}, err
		}
		plan.Payload += "\n\nthen, on the new account:\n" + add(&account{}, public).String()
	} else {
		q, err := p.QuoteGrant(ctx, public, func(key [32]byte) sui.Draft { return add(d.account, key) })
		if err != nil {
			return provider.Plan{}, err
		}
		plan.Fee = q.Fee()
		plan.Free = q.Free()
		plan.Payload = q.Payload()
		limit = q.Limit()
	}
	p.AddStep(&plan, limit, func(ctx context.Context) (sui.Draft, error) {
		d, err := p.current(ctx)
		if err != nil {
			return sui.Draft{}, err
		}
		if d.account == nil {
			return sui.Draft{}, errors.New("the endpoint does not show the MemWal account yet; grant again")
		}
		return add(d.account, public), nil
	})
	return plan, nil
}

// admits foresees the contract's refusals, to explain them better.
func (a *account) admits(key string) error {
	switch _, listed := a.find(key); {
	case a == nil:
		return nil
	case a.quarantined:
		return errors.New(aborts["account#20"])
	case !a.active:
		return errors.New(aborts["account#6"])
	case listed:
		return provider.Invalid(provider.TermKey, "%s", aborts["account#0"])
	case len(a.keys) >= maxKeys:
		return errors.New(aborts["account#2"])
	}
	return nil
}

func describeGrant(d deployment, g provider.Grant) provider.Plan {
	count := 1
	if d.account != nil {
		count += len(d.account.keys)
	}
	key := preview(g.Request)
	plan := provider.Plan{
		Slot: d.slot(), Powers: key.Powers, Warnings: key.Warnings,
		Effects: []string{fmt.Sprintf("The account will have %d of %d keys.", count, maxKeys)},
	}
	if g.Label != "" {
		plan.Effects = append(plan.Effects, fmt.Sprintf("The label %q becomes public on chain.", g.Label))
	}
	if count >= nearCap && g.Replaces == nil {
		plan.Warnings = append(plan.Warnings, fmt.Sprintf("Near the cap: at %d keys MemWal refuses grants and rotations until one is revoked", maxKeys))
	}
	if g.Secret.IsZero() {
		plan.Warnings = append(plan.Warnings, sui.TypedKeyWarning)
	}
	return plan
}

// planCreation adds the step that makes the account. The contract shares it
// without returning it, so no key can be added in the same transaction.
func (p *accountProvider) planCreation(ctx context.Context, plan *provider.Plan, c contract) error {
	create := sui.Draft{Sender: p.Owner, Calls: []sui.Call{c.create()}}
	q, err := p.Quote(ctx, create)
	if err != nil {
		return err
	}
	plan.Payload = q.Payload()
	plan.Effects = append([]string{"Creates the owner's MemWal account first, in a transaction of its own."}, plan.Effects...)
	p.AddStep(plan, q.Limit(), func(ctx context.Context) (sui.Draft, error) {
		if d, err := p.current(ctx); err != nil || d.account != nil {
			return sui.Draft{}, err
		}
		return create, nil
	})
	plan.Fee, err = q.FeeWithFollowUp(0)
	return err
}
