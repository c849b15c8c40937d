package memwal

import (
	"context"
	"errors"
	"fmt"

	"mayfly/internal/advice"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// nearCap is the number of keys from which a review warns that the account is nearly full.
const nearCap = maxKeys - 3

// PlanGrant plans the addition of a key to the owner's account in the current registry.
// If the owner has no account, the plan has a first step that creates one.
func (p *accountProvider) PlanGrant(ctx context.Context, g provider.Grant) (provider.Plan, error) {
	public, err := p.parseGrant(g)
	if err != nil {
		return provider.Plan{}, err
	}
	d, err := p.readCurrent(ctx)
	if err != nil {
		return provider.Plan{}, err
	}
	c, err := p.readContract(ctx, d)
	if err != nil {
		return provider.Plan{}, err
	}
	if !c.gen2 {
		return provider.Plan{}, advice.Errorf("this registry is of MemWal's first generation, where Mayfly adds no keys; to use the current one, %s, and keep this one in the %s setting",
			advice.ChangeSetting(settingRegistry), settingLegacy)
	}
	if err := d.account.checkCanAdd(g.Key); err != nil {
		return provider.Plan{}, err
	}
	plan := describeGrant(d, g)
	plan.Warnings = append(plan.Warnings, c.warnings...)
	plan.Warnings = append(plan.Warnings, p.warnOfRelayerMismatch(ctx, d)...)
	add := addition{contract: c, owner: p.Owner, label: g.Label}

	if d.account == nil {
		if err := p.addCreateStep(ctx, &plan, c); err != nil {
			// Another process may have just created the account. If so, plan again.
			if latest, _ := p.readCurrent(ctx); latest.account != nil {
				return p.PlanGrant(ctx, g)
			}
			return provider.Plan{}, err
		}
		plan.Payload += "\n\nthen, on the new account:\n" + add.draft(sui.Shared{}, public).String()
		p.addKeyStep(&plan, sui.FollowUpLimit, add, public)
		return plan, nil
	}

	quote, err := p.QuoteGrant(ctx, public, func(key [32]byte) sui.Draft { return add.draft(d.account.Shared, key) })
	if err != nil {
		return provider.Plan{}, err
	}
	plan.Fee = quote.Fee()
	plan.Free = quote.Free()
	plan.Payload = quote.Payload()
	p.addKeyStep(&plan, quote.Limit(), add, public)
	return plan, nil
}

// parseGrant validates a grant's terms, and returns its public key.
func (p *accountProvider) parseGrant(g provider.Grant) ([32]byte, error) {
	public, err := decodeKey(g.Key)
	if err != nil {
		return public, provider.Invalid(provider.TermKey, "%w", err)
	}
	if err := checkLabel(g.Label); err != nil {
		return public, provider.Invalid(provider.TermLabel, "%w", err)
	}
	return public, p.CheckPublic(public, g.Existing)
}

// addition drafts the transaction that adds a key.
type addition struct {
	contract contract
	owner    sui.Address
	label    string
}

func (a addition) draft(account sui.Shared, public [32]byte) sui.Draft {
	return sui.Draft{Sender: a.owner, Calls: []sui.Call{a.contract.add(account, public[:], a.label)}}
}

// addKeyStep adds the step that adds the key. The step reads the account for itself,
// because an earlier step may have created it.
func (p *accountProvider) addKeyStep(plan *provider.Plan, limit sui.Mist, add addition, public [32]byte) {
	p.AddStep(plan, limit, func(ctx context.Context) (sui.Draft, error) {
		d, err := p.readCurrent(ctx)
		if err != nil {
			return sui.Draft{}, err
		}
		if d.account == nil {
			return sui.Draft{}, errors.New("the endpoint does not show the MemWal account yet; grant again")
		}
		return add.draft(d.account.Shared, public), nil
	})
}

// checkCanAdd predicts the contract's refusal to add a key, in order to explain it better.
// The account may be nil.
func (a *account) checkCanAdd(key string) error {
	if a == nil {
		return nil
	}
	_, listed := a.find(key)
	switch {
	case a.quarantined:
		return errors.New(aborts[abortQuarantined])
	case !a.active:
		return advice.Attach(errors.New(aborts[abortFrozen]), unfreezeStep)
	case listed:
		return provider.Invalid(provider.TermKey, "%s", aborts[abortKeyListed])
	case len(a.keys) >= maxKeys:
		return errors.New(aborts[abortTooManyKeys])
	}
	return nil
}

// describeGrant returns a plan with the review's texts, but no fee or steps.
func describeGrant(d deployment, g provider.Grant) provider.Plan {
	count := 1
	if d.account != nil {
		count += len(d.account.keys)
	}
	general := preview(g.Request)
	plan := provider.Plan{
		Slot:     d.slot(),
		Powers:   general.Powers,
		Warnings: general.Warnings,
		Effects:  []string{fmt.Sprintf("The account will have %d of %d keys.", count, maxKeys)},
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

// addCreateStep adds the step that creates the account, and sets the plan's fee for both
// steps. The contract shares the new account without returning it, so the key cannot be
// added in the same transaction.
func (p *accountProvider) addCreateStep(ctx context.Context, plan *provider.Plan, c contract) error {
	create := sui.Draft{Sender: p.Owner, Calls: []sui.Call{c.create()}}
	quote, err := p.Quote(ctx, create)
	if err != nil {
		return err
	}
	plan.Payload = quote.Payload()
	plan.Effects = append([]string{"Creates the owner's MemWal account first, in a transaction of its own."}, plan.Effects...)
	p.AddStep(plan, quote.Limit(), func(ctx context.Context) (sui.Draft, error) {
		// If the account has been created since the review, the step is skipped.
		if d, err := p.readCurrent(ctx); err != nil || d.account != nil {
			return sui.Draft{}, err
		}
		return create, nil
	})
	plan.Fee, err = quote.FeeWithFollowUp(0)
	return err
}
