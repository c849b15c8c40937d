package dubhe

import (
	"context"
	"errors"
	"fmt"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

const lingerWarning = "Outlives its deadline: unless revoked, the key works until the next epoch, up to a day later"

var errSessionChanged = provider.NotSent("the dapp's session changed since the review, so nothing was signed; try again")

// activation holds the terms of a grant or an extension.
type activation struct {
	contract
	owner sui.Address
	key   sui.Address
	ttl   time.Duration
	fund  sui.Mist // sent to the key for gas
}

// draft returns the transaction that makes key the session of a storage. The contract
// overwrites whatever session it finds, so the call carries a precondition that keeps it
// from being sent late once the session has changed.
func (a activation) draft(current storage, key sui.Address) sui.Draft {
	call := a.activate(current.Shared, key, a.ttl)
	if current.key == key {
		call.Premises = current.requireSession("the key was revoked or replaced after this was signed, and sending it would bring the key back", key)
	} else {
		call.Premises = current.requireSession("the dapp has had a new session since this was signed, and sending it would end that one", current.key, noSession)
	}
	return sui.Draft{Sender: a.owner, Calls: []sui.Call{call}, Send: a.fund, To: key}
}

// PlanGrant plans the activation of a key in one dapp. If the owner has not joined that
// dapp, the plan has a first step that does so.
func (p *accountProvider) PlanGrant(ctx context.Context, g provider.Grant) (provider.Plan, error) {
	terms, err := p.parseGrant(g)
	if err != nil {
		return provider.Plan{}, err
	}
	chosen, err := p.chooseDapp(ctx, g.App)
	if err != nil {
		return provider.Plan{}, err
	}
	terms.contract, err = p.readContract(ctx, chosen.slot, activateFunction)
	if err != nil {
		return provider.Plan{}, err
	}
	plan := describeGrant(chosen, terms, g)
	if !chosen.joined {
		if err := p.addJoinStep(ctx, &plan, chosen, terms); err != nil {
			return provider.Plan{}, err
		}
		p.addActivateStep(&plan, sui.FollowUpLimit, terms, noSession)
		return plan, nil
	}

	reviewed, err := p.findStorage(ctx, chosen.slot)
	if err != nil {
		return provider.Plan{}, err
	}
	quote, err := p.QuoteGrant(ctx, terms.key, func(key [32]byte) sui.Draft { return terms.draft(reviewed, key) })
	if err != nil {
		return provider.Plan{}, err
	}
	plan.Fee = quote.Fee()
	plan.Free = quote.Free()
	plan.Payload = quote.Payload()
	plan.ExpiresAt = quote.Chain.Deadline(terms.ttl)
	describeReplacement(&plan, reviewed, quote.Chain, g)
	p.addActivateStep(&plan, quote.Limit(), terms, reviewed.key)
	return plan, nil
}

// addActivateStep adds the step that activates the key in the plan's slot. The step
// refuses to replace any session other than reviewedKey, which the review showed.
func (p *accountProvider) addActivateStep(plan *provider.Plan, limit sui.Mist, terms activation, reviewedKey sui.Address) {
	dappSlot := slot(plan.Slot)
	p.AddStep(plan, limit, func(ctx context.Context) (sui.Draft, error) {
		current, err := p.findStorage(ctx, dappSlot)
		if err != nil {
			return sui.Draft{}, err
		}
		if current.key != noSession && current.key != reviewedKey {
			return sui.Draft{}, errSessionChanged
		}
		return terms.draft(current, terms.key), nil
	})
}

// parseGrant validates a grant's terms. The result lacks its contract.
func (p *accountProvider) parseGrant(g provider.Grant) (activation, error) {
	key, err := sui.ParseAddress(g.Key)
	if err != nil {
		return activation{}, provider.Invalid(provider.TermKey, "%w", err)
	}
	if key == p.Owner || key.IsZero() {
		return activation{}, provider.Invalid(provider.TermKey, "%s", aborts["error::invalid_session_key"])
	}
	fund, err := sui.ToMist(g.Fund)
	if err != nil {
		return activation{}, provider.Invalid(provider.TermFund, "%w", err)
	}
	if err := errors.Join(checkTTL(g.TTL), p.CheckPublic(key, g.Existing)); err != nil {
		return activation{}, err
	}
	return activation{owner: p.Owner, key: key, ttl: g.TTL, fund: fund}, nil
}

func checkTTL(ttl time.Duration) error {
	if ttl < minTTL || ttl > maxTTL {
		return provider.Invalid(provider.TermTTL, "%s", aborts["error::invalid_session_duration"])
	}
	return nil
}

// powers describes what a key can do. It covers every function of the framework that
// accepts a session key in place of the owner.
func powers(dapp string) []string {
	return []string{
		"write and delete your records in " + dapp + ", items and balances included, as far as its code allows",
		"join and leave its scenes as you, and there change the scene and other players' records",
		"run up write fees, which you may have to pay before you can write again",
	}
}

// describeGrant returns a plan with the review's texts, but no fee or steps.
func describeGrant(chosen dappChoice, terms activation, g provider.Grant) provider.Plan {
	plan := provider.Plan{
		Slot:     string(chosen.slot),
		Powers:   powers(fmt.Sprintf("%s (package %s)", chosen.title(), text.Short(chosen.slot.dappPackage()))),
		Warnings: append([]string{lingerWarning}, terms.warnings...),
	}
	keyWasTyped := g.Secret.IsZero()
	switch {
	case terms.fund > 0:
		plan.Effects = []string{plan.Advice.Sprintf("Sends the key %s for gas; to get back what is left, %s.", terms.fund, advice.Run(advice.Sweep))}
	case g.Replaces != nil && g.Replaces.Funds != "":
		plan.Warnings = append(plan.Warnings, fmt.Sprintf("Gas stays behind: the old key keeps its %s, and the new one starts with none", g.Replaces.Funds))
	case !keyWasTyped:
		plan.Notes = []string{plan.Advice.Sprintf("The key has no SUI for gas; send it some, or grant with %s.", advice.Flag(provider.TermFund))}
	}
	if keyWasTyped {
		plan.Warnings = append(plan.Warnings, sui.TypedKeyWarning)
	}
	return plan
}

const oneSessionEffect = "A dapp keeps one session for you: logging in from your browser will replace this key."

// describeReplacement adds to the plan which live session, if any, the grant will end.
func describeReplacement(plan *provider.Plan, current storage, chain sui.Chain, g provider.Grant) {
	oldKey := current.key.String()
	if !current.state(chain).Live() || oldKey == g.Key {
		plan.Effects = append(plan.Effects, oneSessionEffect)
		return
	}
	plan.Effects = append(plan.Effects, fmt.Sprintf("Replaces the current session, %s; if that is your browser's, it is logged out.", text.Short(oldKey)))
	for _, session := range g.Existing {
		if session.Key == oldKey && session.Slot == plan.Slot {
			plan.Displaces = append(plan.Displaces, session.ID)
		}
	}
}

// addJoinStep adds the step that creates the owner's storage, and sets the plan's fee for
// both steps. The contract shares the new storage without returning it, so the key cannot
// be activated in the same transaction.
func (p *accountProvider) addJoinStep(ctx context.Context, plan *provider.Plan, chosen dappChoice, terms activation) error {
	if len(chosen.packages) == 0 {
		return fmt.Errorf("%s lists no package, so Mayfly cannot join it for you; join in the dapp itself first", chosen.title())
	}
	hub, err := p.findHub(ctx, chosen.slot.framework())
	if err != nil {
		return err
	}
	newestPackage := chosen.packages[len(chosen.packages)-1]
	join := sui.Draft{Sender: p.Owner, Calls: []sui.Call{joinCall(newestPackage, hub, chosen.Shared)}}
	quote, err := p.Quote(ctx, join)
	if err != nil {
		return err
	}
	plan.Fee, err = quote.FeeWithFollowUp(terms.fund)
	if err != nil {
		return err
	}
	plan.ExpiresAt = quote.Chain.Deadline(terms.ttl)
	plan.Payload = quote.Payload() + "\n\nthen, on the new storage:\n" + terms.draft(storage{}, terms.key).String()
	plan.Effects = append(plan.Effects,
		fmt.Sprintf("Creates your storage in %s first, to hold your player data, in a transaction that runs the dapp's own code.", chosen.title()),
		oneSessionEffect,
	)
	p.AddStep(plan, quote.Limit(), func(ctx context.Context) (sui.Draft, error) {
		_, err := p.findStorage(ctx, chosen.slot)
		if errors.Is(err, errNoStorage) {
			return join, nil
		}
		// If err is nil, the owner has joined since the review, and the step is skipped.
		return sui.Draft{}, err
	})
	return nil
}

// PlanExtend activates the same key again, provided that it is still the dapp's session.
// Otherwise that would bring back a revoked key.
func (p *accountProvider) PlanExtend(ctx context.Context, session provider.Session, ttl time.Duration) (provider.Plan, error) {
	if err := checkTTL(ttl); err != nil {
		return provider.Plan{}, err
	}
	c, err := p.readContract(ctx, slot(session.Slot), activateFunction)
	if err != nil {
		return provider.Plan{}, err
	}
	terms := activation{contract: c, owner: p.Owner, ttl: ttl}
	plan, quote, err := p.OwnerPlan(ctx, func(ctx context.Context) (sui.Draft, error) {
		current, err := p.findStorage(ctx, slot(session.Slot))
		if err != nil {
			return sui.Draft{}, err
		}
		if current.key.String() != session.Key {
			return sui.Draft{}, errors.New("the key is no longer the dapp's session; grant a new one")
		}
		return terms.draft(current, current.key), nil
	})
	if err != nil {
		return provider.Plan{}, err
	}
	plan.ExpiresAt = quote.Chain.Deadline(ttl)
	plan.Warnings = append([]string{lingerWarning}, c.warnings...)
	return plan, nil
}
