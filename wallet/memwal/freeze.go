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
	return fmt.Sprintf("Freezes the MemWal %s: nobody, you included, can use its memories until you unfreeze it.", d.name())
}

// freezing is a freeze or an unfreeze, as drafted from one reading of the chain.
type freezing struct {
	review provider.Plan // it has no steps
	draft  sui.Draft
	// revives holds, by slot, the keys of each account that is to be unfrozen.
	revives map[string][]string
}

// PlanFreeze acts on the owner's accounts of every generation. One that cannot
// be read holds up no other.
func (p *accountProvider) PlanFreeze(ctx context.Context, freeze bool) (provider.Plan, error) {
	var reviewed *freezing
	plan, _, err := p.OwnerPlan(ctx, func(ctx context.Context) (sui.Draft, error) {
		now, err := p.draftFreezing(ctx, freeze)
		if reviewed == nil {
			reviewed = &now
		}
		if err != nil {
			return sui.Draft{}, err
		}
		if len(now.revives) > 0 && !maps.EqualFunc(now.revives, reviewed.revives, slices.Equal) {
			return sui.Draft{}, provider.NotSent("the account's keys changed since the review, so nothing was signed; try again")
		}
		return now.draft, nil
	})
	return sui.Join(reviewed.review, plan), err
}

// draftFreezing fails for an unreadable account only if that leaves nothing to send.
func (p *accountProvider) draftFreezing(ctx context.Context, freeze bool) (freezing, error) {
	f := freezing{draft: sui.Draft{Sender: p.Owner}, revives: map[string][]string{}}
	deployments, err := p.read(ctx)
	if err != nil {
		return f, err
	}
	if !slices.ContainsFunc(deployments, func(d deployment) bool { return d.account != nil || d.err != nil }) {
		return f, errors.New("this owner has no MemWal account yet; the first grant creates it")
	}
	gist := "Not unfrozen"
	if freeze {
		gist = "Not frozen"
	}
	var trouble error
	for _, d := range deployments {
		nothingToDo := d.err == nil && (d.account == nil || d.account.active != freeze)
		if nothingToDo {
			continue
		}
		var c contract
		err := d.err
		if err == nil {
			c, err = p.contract(ctx, d)
		}
		if err != nil {
			trouble = err
			f.review.Warnings = append(f.review.Warnings, fmt.Sprintf("%s: the %s, because %s", gist, d.name(), err))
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
		return f, trouble
	}
	return f, nil
}

func (f *freezing) addFreeze(c contract, d deployment) {
	f.draft.Calls = append(f.draft.Calls, c.freeze(d.account.Shared))
	f.review.Effects = append(f.review.Effects, d.freezeEffect())
	f.review.Notes = []string{cacheNote}
}

func (f *freezing) addUnfreeze(c contract, d deployment) {
	call := c.unfreeze(d.account.Shared)
	// The current generation counts its freezes, so a later one changes the contents too.
	call.Premises = []sui.Premise{{
		Object:    d.account.ID,
		Allowed:   [][]byte{d.account.contents},
		Otherwise: "the " + d.name() + " changed after this was signed, and sending it could undo a later freeze or bring back other keys",
	}}
	f.draft.Calls = append(f.draft.Calls, call)
	f.review.Effects = append(f.review.Effects, d.unfreezeEffects()...)
	var keys []string
	for _, k := range d.account.keys {
		keys = append(keys, k.key())
	}
	f.revives[d.slot()] = keys
}

func (d deployment) unfreezeEffects() []string {
	effects := []string{fmt.Sprintf("Unfreezes the MemWal %s, with %s.", d.name(), text.Count(len(d.account.keys), "key"))}
	for _, k := range d.account.keys {
		effects = append(effects, strings.TrimSpace(fmt.Sprintf("Comes back: %s %s", text.Short(k.key()), k.label)))
	}
	return effects
}
