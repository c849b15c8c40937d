package memwal

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

func (d deployment) freezeEffect() string {
	return fmt.Sprintf("Freezes the MemWal %s: nobody, you included, can use its memories until you unfreeze it.", d.accountName())
}

// freezeDraft is a freeze or an unfreeze, as drafted from one read of the chain.
type freezeDraft struct {
	review provider.Plan // It has no steps.
	draft  sui.Draft
	// restoredKeys holds, by slot, the keys that unfreezing would bring back.
	restoredKeys map[string][]string
}

// PlanFreeze freezes or unfreezes the owner's accounts of every generation. An unfreeze is
// not signed if it would bring back other keys than its review listed.
func (p *accountProvider) PlanFreeze(ctx context.Context, freeze bool) (provider.Plan, error) {
	// The function is called first for the review, and again just before signing.
	var reviewed *freezeDraft
	plan, _, err := p.OwnerPlan(ctx, func(ctx context.Context) (sui.Draft, error) {
		current, err := p.draftFreeze(ctx, freeze)
		if reviewed == nil {
			reviewed = &current
		}
		if err != nil {
			return sui.Draft{}, err
		}
		keysChanged := !maps.EqualFunc(current.restoredKeys, reviewed.restoredKeys, slices.Equal)
		if len(current.restoredKeys) > 0 && keysChanged {
			return sui.Draft{}, provider.NotSent("the account's keys changed since the review, so nothing was signed; try again")
		}
		return current.draft, nil
	})
	return sui.Join(reviewed.review, plan), err
}

// draftFreeze drafts a call for each account that is not yet in the wanted state. An
// account that cannot be read is only a warning, unless it leaves nothing to send.
func (p *accountProvider) draftFreeze(ctx context.Context, freeze bool) (freezeDraft, error) {
	f := freezeDraft{draft: sui.Draft{Sender: p.Owner}, restoredKeys: map[string][]string{}}
	deployments, err := p.readDeployments(ctx)
	if err != nil {
		return f, err
	}
	anyUnreadable := slices.ContainsFunc(deployments, func(d deployment) bool { return d.err != nil })
	if !hasAccount(deployments) && !anyUnreadable {
		return f, errors.New("this owner has no MemWal account yet; the first grant creates it")
	}
	failureSummary := "Not unfrozen"
	if freeze {
		failureSummary = "Not frozen"
	}
	var lastErr error
	for _, d := range deployments {
		if d.err == nil && !d.needsChange(freeze) {
			continue
		}
		c, err := p.readContract(ctx, d)
		if err != nil {
			lastErr = err
			warning := f.review.Advice.Sprintf("%s: the %s, because %s", failureSummary, d.accountName(), err)
			f.review.Warnings = append(f.review.Warnings, warning)
			continue
		}
		f.review.Warnings = append(f.review.Warnings, c.warnings...)
		if freeze {
			f.addFreeze(c, d)
		} else {
			f.addUnfreeze(c, d)
		}
	}
	if len(f.draft.Calls) == 0 {
		return f, lastErr
	}
	return f, nil
}

// needsChange reports whether the deployment has an account that is not in the wanted state.
func (d deployment) needsChange(wantFrozen bool) bool {
	if d.account == nil {
		return false
	}
	frozen := !d.account.active
	return frozen != wantFrozen
}

func (f *freezeDraft) addFreeze(c contract, d deployment) {
	f.draft.Calls = append(f.draft.Calls, c.freeze(d.account.Shared))
	f.review.Effects = append(f.review.Effects, d.freezeEffect())
	f.review.Notes = []string{cacheNote}
}

func (f *freezeDraft) addUnfreeze(c contract, d deployment) {
	call := c.unfreeze(d.account.Shared)
	// Require the whole account to be unchanged. The current generation counts its freezes,
	// so this also notices a later unfreeze and freeze.
	call.Premises = []sui.Premise{{
		Object:    d.account.ID,
		Allowed:   [][]byte{d.account.contents},
		Otherwise: "the " + d.accountName() + " changed after this was signed, and sending it could undo a later freeze or bring back other keys",
	}}
	f.draft.Calls = append(f.draft.Calls, call)
	f.review.Effects = append(f.review.Effects, d.unfreezeEffects()...)
	var keys []string
	for _, k := range d.account.keys {
		keys = append(keys, k.key())
	}
	f.restoredKeys[d.slot()] = keys
}

func (d deployment) unfreezeEffects() []string {
	effects := []string{fmt.Sprintf("Unfreezes the MemWal %s, with %s.", d.accountName(), text.Count(len(d.account.keys), "key"))}
	for _, k := range d.account.keys {
		effects = append(effects, strings.TrimSpace(fmt.Sprintf("Comes back: %s %s", text.Short(k.key()), k.label)))
	}
	return effects
}
