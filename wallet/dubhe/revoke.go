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

var _ interface {
	sui.Revoker
	sui.SelfRevoker
} = (*accountProvider)(nil)

var errNotCurrent = errors.New("the key is not the dapp's session")

func (p *accountProvider) PlanRevoke(ctx context.Context, r provider.Revoke) (provider.Plan, error) {
	return p.PlanBatch(ctx, []provider.Share{{Provider: p, Revoke: r}})
}

// deactivation returns the call that ends t. The call names no key, so it must
// be built from a fresh reading, or it could end t's successor.
func (p *accountProvider) deactivation(ctx context.Context, t provider.Target, contracts map[sui.Address]contract) (sui.Call, error) {
	s, err := p.storageOfRow(ctx, t.Session)
	if errors.Is(err, errNoStorage) || err == nil && s.key.String() != t.Key {
		err = errNotCurrent
	}
	if err != nil {
		return sui.Call{}, err
	}
	c, ok := contracts[s.slot.framework()]
	if !ok {
		if c, err = p.contract(ctx, s.slot, deactivate); err != nil {
			return sui.Call{}, err
		}
		contracts[s.slot.framework()] = c
	}
	c, err = c.in(s.slot)
	call := c.deactivate(s.Shared)
	call.Premises = s.sessionIs("the key was replaced after this was signed, and sending it would end the dapp's new session", s.key, sui.Address{})
	return call, err
}

func (p *accountProvider) storageOfRow(ctx context.Context, s provider.Session) (storage, error) {
	if id, ok := storageOf(s); ok {
		return p.readStorage(ctx, id)
	}
	return p.storageIn(ctx, slot(s.Slot))
}

// Revocation implements sui.Revoker.
func (p *accountProvider) Revocation(ctx context.Context, r provider.Revoke) (sui.Revocation, error) {
	p.revokeAhead(ctx, r.Targets)
	var out sui.Revocation
	contracts := map[sui.Address]contract{}
	for _, t := range r.Targets {
		if call, err := p.deactivation(ctx, t, contracts); err == nil {
			out.Groups = append(out.Groups, []sui.Removal{{ID: t.ID, Call: call}})
		} else if errors.Is(err, errNotCurrent) {
			out.SkipAbsent(t)
		} else {
			out.Fail(err, t)
		}
	}
	for _, c := range contracts {
		out.Warnings = append(out.Warnings, c.warnings...)
	}
	return out, nil
}

// PlanSelfRevoke implements sui.SelfRevoker. Each key sends a transaction of
// its own, and so needs gas of its own.
func (p *accountProvider) PlanSelfRevoke(ctx context.Context, r provider.Revoke, cause error) (_ provider.Plan, holdsOne bool) {
	var out sui.Revocation
	for _, t := range r.Targets {
		if !p.env.Holds(t.Key) {
			out.Skip(t.ID, cause.Error())
			continue
		}
		holdsOne = true
		sender, _ := sui.ParseAddress(t.Key) // a held key's name is an address
		plan, _, err := p.Plan(ctx, p.signer(t.Key), func(ctx context.Context) (sui.Draft, error) {
			call, err := p.deactivation(ctx, t, map[sui.Address]contract{})
			if errors.Is(err, errNotCurrent) {
				return sui.Draft{}, nil
			}
			return sui.Draft{Sender: sender, Calls: []sui.Call{call}}, err
		})
		switch {
		case err != nil:
			out.Skip(t.ID, fmt.Sprintf("%s; nor can the key revoke itself: %s", cause, err))
		case len(plan.Steps) == 0:
			out.SkipAbsent(t)
		default:
			plan.Effects = []string{text.Short(t.Key) + " revokes itself and pays the gas, since the owner cannot."}
			out.Plan = sui.Join(out.Plan, plan)
		}
	}
	return out.Plan, holdsOne
}

func (p *accountProvider) signer(key string) sui.Signer {
	return func(ctx context.Context) (keyring.Secret, error) { return p.env.Secret(ctx, key) }
}
