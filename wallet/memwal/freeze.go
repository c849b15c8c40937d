package memwal

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

func (d deployment) freezeEffect() string {
	return fmt.Sprintf("Freezes the MemWal %s: nobody, you included, can use its memories until you unfreeze it.", d.name())
}

// PlanFreeze acts on the owner's accounts of every generation. One that cannot
// be read holds up no other.
func (p *accountProvider) PlanFreeze(ctx context.Context, freeze bool) (provider.Plan, error) {
	var review *provider.Plan
	plan, _, err := p.OwnerPlan(ctx, func(ctx context.Context) (sui.Draft, error) {
		now, draft, err := p.freezing(ctx, freeze)
		if review == nil {
			review = &now
		} else if err == nil && !freeze && len(draft.Calls) > 0 && !slices.Equal(now.Effects, review.Effects) {
			err = errors.New("the account's keys changed since the review, so nothing was signed; try again")
		}
		return draft, err
	})
	return sui.Join(*review, plan), err
}

func (p *accountProvider) freezing(ctx context.Context, freeze bool) (provider.Plan, sui.Draft, error) {
	plan, draft := provider.Plan{}, sui.Draft{Sender: p.Owner}
	deployments, err := p.read(ctx)
	if err != nil {
		return plan, draft, err
	}
	if !slices.ContainsFunc(deployments, func(d deployment) bool { return d.account != nil || d.err != nil }) {
		return plan, draft, errors.New("this owner has no MemWal account yet; the first grant creates it")
	}
	gist := "Not unfrozen"
	if freeze {
		gist = "Not frozen"
	}
	var trouble error
	for _, d := range deployments {
		if d.err == nil && (d.account == nil || d.account.active != freeze) {
			continue
		}
		c, err := contract{}, d.err
		if err == nil {
			c, err = p.contract(ctx, d)
		}
		if err != nil {
			trouble, plan.Warnings = err, append(plan.Warnings, fmt.Sprintf("%s: the %s, because %s", gist, d.name(), err))
			continue
		}
		plan.Warnings = append(plan.Warnings, c.warnings...)
		if freeze {
			draft.Calls = append(draft.Calls, c.freeze(d.account.Shared))
			plan.Effects, plan.Notes = append(plan.Effects, d.freezeEffect()), []string{cacheNote}
		} else {
			draft.Calls = append(draft.Calls, c.unfreeze(d.account.Shared))
			plan.Effects = append(plan.Effects, d.unfreezeEffects()...)
		}
	}
	if len(draft.Calls) == 0 {
		return plan, draft, trouble
	}
	return plan, draft, nil
}

func (d deployment) unfreezeEffects() []string {
	effects := []string{fmt.Sprintf("Unfreezes the MemWal %s, with %s.", d.name(), text.Count(len(d.account.keys), "key"))}
	for _, k := range d.account.keys {
		effects = append(effects, strings.TrimSpace(fmt.Sprintf("Comes back: %s %s", text.Short(k.key()), k.label)))
	}
	return effects
}
