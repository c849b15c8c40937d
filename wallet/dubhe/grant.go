package dubhe

import (
	"context"
	"errors"
	"fmt"
	"time"

	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

const lingerWarning = "Outlives its deadline: unless revoked, the key works until the next epoch, up to a day later"

var errChanged = provider.NotSent("the dapp's session changed since the review, so nothing was signed; try again")

// activation is a grant's or an extension's call.
type activation struct {
	contract
	owner, key sui.Address
	ttl        time.Duration
	fund       sui.Mist
}

// draft makes key the session of s. The contract overwrites whatever it finds, so
// the call is safe to send late only while the session is as it is now.
func (a activation) draft(s storage, key sui.Address) sui.Draft {
	call := a.activate(s.Shared, key, a.ttl)
	if s.key == key {
		call.Premises = s.sessionIs("the key was revoked or replaced after this was signed, and sending it would bring the key back", key)
	} else {
		call.Premises = s.sessionIs("the dapp has had a new session since this was signed, and sending it would end that one", s.key, sui.Address{})
	}
	return sui.Draft{Sender: a.owner, Calls: []sui.Call{call}, Send: a.fund, To: key}
}

func (p *accountProvider) PlanGrant(ctx context.Context, g provider.Grant) (provider.Plan, error) {
	a, err := p.checkTerms(g)
	if err != nil {
		return provider.Plan{}, err
	}
	c, err := p.choose(ctx, g.App)
	if err != nil {
		return provider.Plan{}, err
	}
	if a.contract, err = p.contract(ctx, c.slot, activate); err != nil {
		return provider.Plan{}, err
	}
	plan := describeGrant(c, a, g)
	var before storage
	limit := sui.FollowUpLimit
	if c.joined {
		if before, err = p.storageIn(ctx, c.slot); err != nil {
			return provider.Plan{}, err
		}
		q, err := p.QuoteGrant(ctx, a.key, func(key [32]byte) sui.Draft { return a.draft(before, key) })
		if err != nil {
			return provider.Plan{}, err
		}
		plan.Fee = q.Fee()
		plan.Free = q.Free()
		plan.Payload = q.Payload()
		plan.ExpiresAt = q.Chain.Deadline(a.ttl)
		limit = q.Limit()
		describeReplacement(&plan, before, q.Chain, g)
	} else if err := p.planJoin(ctx, &plan, c, a); err != nil {
		return provider.Plan{}, err
	}
	p.AddStep(&plan, limit, func(ctx context.Context) (sui.Draft, error) {
		now, err := p.storageIn(ctx, c.slot)
		if err == nil && !now.key.IsZero() && now.key != before.key {
			err = errChanged
		}
		return a.draft(now, a.key), err
	})
	return plan, nil
}

func (p *accountProvider) checkTerms(g provider.Grant) (a activation, err error) {
	a = activation{owner: p.Owner, ttl: g.TTL}
	if a.key, err = sui.ParseAddress(g.Key); err != nil {
		return a, provider.Invalid(provider.TermKey, "%w", err)
	}
	if a.key == p.Owner || a.key.IsZero() {
		return a, provider.Invalid(provider.TermKey, "%s", aborts["error::invalid_session_key"])
	}
	if a.fund, err = sui.ToMist(g.Fund); err != nil {
		return a, provider.Invalid(provider.TermFund, "%w", err)
	}
	return a, errors.Join(checkTTL(g.TTL), p.CheckPublic(a.key, g.Existing))
}

func checkTTL(ttl time.Duration) error {
	if ttl < shortest || ttl > longest {
		return provider.Invalid(provider.TermTTL, "%s", aborts["error::invalid_session_duration"])
	}
	return nil
}

// powers covers every call of the framework that takes a session in the owner's place.
func powers(dapp string) []string {
	return []string{
		"write and delete your records in " + dapp + ", items and balances included, as far as its code allows",
		"join and leave its scenes as you, and there change the scene and other players' records",
		"run up write fees, which you may have to pay before you can write again",
	}
}

func describeGrant(c choice, a activation, g provider.Grant) provider.Plan {
	plan := provider.Plan{
		Slot:     string(c.slot),
		Powers:   powers(fmt.Sprintf("%s (package %s)", c.title(), text.Short(c.slot.dappPackage()))),
		Warnings: append([]string{lingerWarning}, a.warnings...),
	}
	switch {
	case a.fund > 0:
		plan.Effects = []string{fmt.Sprintf("Sends the key %s for gas; 'mayfly sweep' returns what is left.", a.fund)}
	case g.Replaces != nil && g.Replaces.Funds != "":
		plan.Warnings = append(plan.Warnings, fmt.Sprintf("Gas stays behind: the old key keeps its %s, and the new one starts with none", g.Replaces.Funds))
	case !g.Secret.IsZero():
		plan.Notes = []string{"The key has no SUI for gas; send it some, or grant with --fund."}
	}
	if g.Secret.IsZero() {
		plan.Warnings = append(plan.Warnings, sui.TypedKeyWarning)
	}
	return plan
}

func describeReplacement(plan *provider.Plan, before storage, chain sui.Chain, g provider.Grant) {
	effect := "A dapp keeps one session: this key and one in your browser replace each other."
	if old := before.key.String(); before.state(chain).Live() && old != g.Key {
		effect = fmt.Sprintf("Replaces the current session, %s; if that is your browser's, it is logged out.", text.Short(old))
		for _, s := range g.Existing {
			if s.Key == old && s.Slot == plan.Slot {
				plan.Displaces = append(plan.Displaces, s.ID)
			}
		}
	}
	plan.Effects = append(plan.Effects, effect)
}

// planJoin adds the step that creates the storage. The contract shares it
// without returning it, so no session can be set in the same transaction.
func (p *accountProvider) planJoin(ctx context.Context, plan *provider.Plan, c choice, a activation) error {
	if len(c.packages) == 0 {
		return fmt.Errorf("%s names no package to join it through; join in the dapp itself first", c.title())
	}
	hub, err := p.hub(ctx, c.slot.framework())
	if err != nil {
		return err
	}
	create := sui.Draft{Sender: p.Owner, Calls: []sui.Call{join(c.packages[len(c.packages)-1], hub, c.Shared)}}
	q, err := p.Quote(ctx, create)
	if err != nil {
		return err
	}
	plan.ExpiresAt = q.Chain.Deadline(a.ttl)
	plan.Payload = q.Payload() + "\n\nthen, on the new storage:\n" + a.draft(storage{}, a.key).String()
	plan.Effects = append(plan.Effects, fmt.Sprintf("Creates your storage in %s first, in a transaction that runs the dapp's own code.", c.title()))
	describeReplacement(plan, storage{}, q.Chain, provider.Grant{})
	p.AddStep(plan, q.Limit(), func(ctx context.Context) (sui.Draft, error) {
		if _, err := p.storageIn(ctx, c.slot); !errors.Is(err, errNoStorage) {
			return sui.Draft{}, err
		}
		return create, nil
	})
	plan.Fee, err = q.FeeWithFollowUp(a.fund)
	return err
}

// PlanExtend activates the same address again, provided that it is still the
// session: otherwise that would revive a revoked key.
func (p *accountProvider) PlanExtend(ctx context.Context, s provider.Session, ttl time.Duration) (provider.Plan, error) {
	if err := checkTTL(ttl); err != nil {
		return provider.Plan{}, err
	}
	c, err := p.contract(ctx, slot(s.Slot), activate)
	if err != nil {
		return provider.Plan{}, err
	}
	plan, q, err := p.OwnerPlan(ctx, func(ctx context.Context) (sui.Draft, error) {
		now, err := p.storageIn(ctx, slot(s.Slot))
		if err == nil && now.key.String() != s.Key {
			err = errors.New("the key is no longer the dapp's session; grant a new one")
		}
		return activation{contract: c, owner: p.Owner, ttl: ttl}.draft(now, now.key), err
	})
	plan.ExpiresAt = q.Chain.Deadline(ttl)
	plan.Warnings = append([]string{lingerWarning}, c.warnings...)
	return plan, err
}
