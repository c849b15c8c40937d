package dubhe

import (
	"context"
	"errors"
	"fmt"

	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

var (
	_ sui.Revoker     = (*accountProvider)(nil)
	_ sui.SelfRevoker = (*accountProvider)(nil)
)

var errNotCurrent = errors.New("the key is not the dapp's session")

// PlanRevoke plans a batch that has only this account in it.
func (p *accountProvider) PlanRevoke(ctx context.Context, r provider.Revoke) (provider.Plan, error) {
	return p.PlanBatch(ctx, []provider.Share{{Provider: p, Revoke: r}})
}

// contractCache holds the contract of each framework that one revocation has read.
type contractCache map[sui.Address]contract

// deactivationOf returns the call that revokes a target, or errNotCurrent if the target is
// not its dapp's session. The call does not name a key, so it must be built from a fresh
// read. Otherwise it could end a session that has replaced the target.
func (p *accountProvider) deactivationOf(ctx context.Context, target provider.Target, contracts contractCache) (sui.Call, error) {
	current, err := p.storageOfSession(ctx, target.Session)
	if errors.Is(err, errNoStorage) {
		return sui.Call{}, errNotCurrent
	}
	if err != nil {
		return sui.Call{}, err
	}
	if current.key.String() != target.Key {
		return sui.Call{}, errNotCurrent
	}

	framework := current.slot.framework()
	c, cached := contracts[framework]
	if !cached {
		c, err = p.readContract(ctx, current.slot, deactivateFunction)
		if err != nil {
			return sui.Call{}, err
		}
		contracts[framework] = c
	}
	c, err = c.forDapp(current.slot)
	if err != nil {
		return sui.Call{}, err
	}
	call := c.deactivate(current.Shared)
	call.Premises = current.requireSession("the key was replaced after this was signed, and sending it would end the dapp's new session", current.key, noSession)
	return call, nil
}

// Revocation implements sui.Revoker.
func (p *accountProvider) Revocation(ctx context.Context, r provider.Revoke) (sui.Revocation, error) {
	p.prefetchRevocation(ctx, r.Targets)
	var revocation sui.Revocation
	contracts := contractCache{}
	for _, target := range r.Targets {
		call, err := p.deactivationOf(ctx, target, contracts)
		switch {
		case errors.Is(err, errNotCurrent):
			revocation.SkipAbsent(target)
		case err != nil:
			revocation.Fail(err, target)
		default:
			revocation.Groups = append(revocation.Groups, []sui.Removal{{ID: target.ID, Call: call}})
		}
	}
	for _, c := range contracts {
		revocation.Warnings = append(revocation.Warnings, c.warnings...)
	}
	return revocation, nil
}

// PlanSelfRevoke implements sui.SelfRevoker. Each key sends its own transaction, and so
// needs its own gas.
func (p *accountProvider) PlanSelfRevoke(ctx context.Context, r provider.Revoke, cause error) (provider.Plan, bool) {
	var revocation sui.Revocation
	hasAnySecret := false
	for _, target := range r.Targets {
		if !p.env.Holds(target.Key) {
			revocation.Fail(cause, target)
			continue
		}
		hasAnySecret = true
		plan, err := p.planKeyRevokesItself(ctx, target)
		switch {
		case err != nil:
			revocation.Fail(fmt.Errorf("%w; nor can the key revoke itself: %w", cause, err), target)
		case len(plan.Steps) == 0:
			revocation.SkipAbsent(target)
		default:
			plan.Effects = []string{text.Short(target.Key) + " revokes itself and pays the gas, since the owner cannot."}
			revocation.Plan = sui.Join(revocation.Plan, plan)
		}
	}
	return revocation.Plan, hasAnySecret
}

// planKeyRevokesItself returns a plan without steps if the key is not its dapp's session.
func (p *accountProvider) planKeyRevokesItself(ctx context.Context, target provider.Target) (provider.Plan, error) {
	sender, _ := sui.ParseAddress(target.Key) // A key in the keyring is named by its address.
	plan, _, err := p.Plan(ctx, p.sessionSigner(target.Key), func(ctx context.Context) (sui.Draft, error) {
		call, err := p.deactivationOf(ctx, target, contractCache{})
		if errors.Is(err, errNotCurrent) {
			return sui.Draft{}, nil
		}
		return sui.Draft{Sender: sender, Calls: []sui.Call{call}}, err
	})
	return plan, err
}

// sessionSigner signs with a session key from the keyring.
func (p *accountProvider) sessionSigner(key string) sui.Signer {
	return func(ctx context.Context) (keyring.Secret, error) { return p.env.Secret(ctx, key) }
}
