package nitronode

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
)

// decoyLife leaves a person time to sign in an outside wallet.
const decoyLife = 2 * time.Minute

// PlanCancel implements provider.Canceller. A version can be stored once, so it
// stores another state under the same one. For an extension that is the key as it
// stands. A first version cannot be a revocation, so for a grant it is a decoy
// with the least scope that the node takes, which is revoked at once.
func (p *accountProvider) PlanCancel(ctx context.Context, unsettled provider.Envelope) (provider.Plan, error) {
	original, err := parseEnvelope(unsettled)
	if err != nil {
		return provider.Plan{}, err
	}
	key := original.States[0].Key.Hex()
	switch {
	case p.account.WatchOnly():
		return provider.Plan{}, provider.ErrWatchOnly
	case !p.env.Holds(key):
		return provider.Plan{}, fmt.Errorf("the key has to sign too, and %w", provider.ErrNoSecret)
	}
	e, err := p.rivals(ctx, original)
	if err != nil || e.States == nil {
		return provider.Plan{Fee: "none", Free: true}, err
	}
	plan := provider.Plan{Fee: "none", Free: true, Payload: readable(append(e.Grants, e.States...)), Prompts: len(e.Grants) + len(e.States)}
	plan.Effects = []string{"Stores the key's present terms under the version that it would have taken."}
	if e.Grants != nil {
		plan.Effects = []string{"Takes its version with a short-lived stand-in, which is revoked in the same breath."}
	}
	plan.Steps = []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
		e, err := p.rivals(ctx, original)
		if err != nil || e.States == nil {
			return nil, err
		}
		owner, err := wallet.OwnerSigner(ctx, p.account, p.env)
		if err != nil {
			return nil, err
		}
		secret, err := p.env.Secret(ctx, key)
		if err != nil {
			return nil, err
		}
		signer, err := wallet.NewLocal(secret)
		for _, states := range [][]state{e.States, e.Grants} {
			for i := 0; i < len(states) && err == nil; i++ {
				err = states[i].sign(ctx, owner, signer)
			}
		}
		if err != nil {
			return nil, err
		}
		return json.Marshal(e)
	}}
	return plan, nil
}

// isDecoyFor reports whether s is what a cancellation stores in place of a grant.
func (s state) isDecoyFor(grant state) bool {
	if s.Version != 1 || grant.Version != 1 {
		return false
	}
	leastScope := len(s.Assets) <= 1 && len(s.Apps) == 0 && len(s.AppSessions) == 0
	return leastScope && *s.ExpiresAt < *grant.ExpiresAt
}

// rivals returns unsigned states for those of an envelope that could still land, and
// the revocation of any decoy that an earlier cancellation has left live.
func (p *accountProvider) rivals(ctx context.Context, original envelope) (e envelope, err error) {
	err = p.at(ctx, original, func(n *node) error {
		e = envelope{Node: n.address}
		for _, s := range original.States {
			switch stored, err := n.latest(ctx, p.account.Owner, s.slot()); {
			case yellow.Refused(err):
				return fmt.Errorf("cannot read the key: %s", err.Error())
			case err != nil:
				return err
			case stored.isDecoyFor(s) && !n.dead(stored):
				e.States = append(e.States, stored.revocation())
			case stored.Version >= s.Version || n.dead(s):
			case s.Version == 1:
				least := state{Kind: s.Kind, User: s.User, Key: s.Key, Assets: s.Assets[:min(len(s.Assets), 1)]}
				decoy := least.next(min(n.clock.Expiry(decoyLife).Unix(), *s.ExpiresAt-1))
				e.Grants, e.States = append(e.Grants, decoy), append(e.States, decoy.revocation())
			case stored.Version == 0:
				return yellow.ErrSignedElsewhere
			case n.dead(stored):
				e.States = append(e.States, stored.revocation())
			default:
				e.States = append(e.States, stored.next(*stored.ExpiresAt))
			}
		}
		return nil
	})
	return e, err
}
