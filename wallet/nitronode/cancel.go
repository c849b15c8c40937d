package nitronode

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
)

// decoyLifetime leaves a person time to sign in an outside wallet.
const decoyLifetime = 2 * time.Minute

// PlanCancel implements provider.Canceller. The node stores each version only once, so
// the plan stores another state under the pending one's version. For an extension, that
// is the key's current terms. For a grant it is a decoy, which is then revoked, because
// the node does not accept a revocation as version 1.
func (p *accountProvider) PlanCancel(ctx context.Context, unsettled provider.Envelope) (provider.Plan, error) {
	pending, err := parseEnvelope(unsettled)
	if err != nil {
		return provider.Plan{}, err
	}
	if p.account.WatchOnly() {
		return provider.Plan{}, provider.ErrWatchOnly
	}
	if !p.env.Holds(pending.States[0].Key.Hex()) {
		return provider.Plan{}, fmt.Errorf("the key has to sign too, and %w", provider.ErrNoSecret)
	}
	cancellation, err := p.unsignedCancellation(ctx, pending)
	if err != nil {
		return provider.Plan{}, err
	}

	plan := provider.Plan{Fee: "none", Free: true}
	if len(cancellation.States) == 0 {
		return plan, nil
	}
	toSign := slices.Concat(cancellation.Decoys, cancellation.States)
	plan.Payload = formatPayload(toSign)
	plan.Prompts = len(toSign)
	if len(cancellation.Decoys) > 0 {
		plan.Effects = []string{
			"Registers the key and revokes it at once, so that the node refuses the pending grant. " +
				"In between, for two minutes at most, a key with assets can spend one of them with no cap.",
		}
	} else {
		plan.Effects = []string{"Signs the key's current terms again, so that the node refuses the pending change."}
	}
	plan.Steps = []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
		return p.signCancellation(ctx, pending)
	}}
	return plan, nil
}

// signCancellation is the step of a cancellation. It reads the slots again, because the
// pending states may have landed since the review.
func (p *accountProvider) signCancellation(ctx context.Context, pending envelope) (provider.Envelope, error) {
	cancellation, err := p.unsignedCancellation(ctx, pending)
	if err != nil || len(cancellation.States) == 0 {
		return nil, err
	}
	owner, err := wallet.OwnerSigner(ctx, p.account, p.env)
	if err != nil {
		return nil, err
	}
	key, err := p.unlockKey(ctx, pending.States[0].Key.Hex())
	if err != nil {
		return nil, err
	}
	// The revocations are signed first, so that no decoy is ever signed without its own.
	if err := signAll(ctx, cancellation.States, owner, key); err != nil {
		return nil, err
	}
	if err := p.signDecoys(ctx, cancellation.Decoys, pending, owner, key); err != nil {
		return nil, err
	}
	return json.Marshal(cancellation)
}

// signDecoys signs the decoys of a pending grant in place. A decoy soon expires, so each
// is made again when the wallet is free.
func (p *accountProvider) signDecoys(ctx context.Context, decoys []state, pending envelope, owner wallet.Signer, key *wallet.Local) error {
	if len(decoys) == 0 {
		return nil
	}
	info, err := p.connectedNode(ctx)
	if err != nil {
		return err
	}
	turn, endTurn, err := wallet.TakeTurn(ctx, owner)
	if err != nil {
		return err
	}
	defer endTurn()
	for i := range decoys {
		grant := slices.IndexFunc(pending.States, func(s state) bool { return s.slot() == decoys[i].slot() })
		decoys[i] = decoyFor(pending.States[grant], info.clock)
		if err := decoys[i].sign(turn, owner, key); err != nil {
			return err
		}
	}
	return nil
}

// unsignedCancellation returns the states that would block those of a pending envelope.
// It has no States if there is nothing left to block.
func (p *accountProvider) unsignedCancellation(ctx context.Context, pending envelope) (envelope, error) {
	var cancellation envelope
	err := p.withNodeOf(ctx, pending, func(n *node) error {
		cancellation = envelope{Node: n.address}
		for _, s := range pending.States {
			if err := n.addBlockingStates(ctx, p.account.Owner, s, &cancellation); err != nil {
				return err
			}
		}
		return nil
	})
	return cancellation, err
}

// addBlockingStates adds to a cancellation what keeps one pending state from landing. If
// an earlier cancellation has left a decoy live, it adds the revocation of that instead.
func (n *node) addBlockingStates(ctx context.Context, owner string, pending state, cancellation *envelope) error {
	stored, err := n.readSlot(ctx, owner, pending.slot())
	if yellow.IsRefusal(err) {
		// The refusal is not wrapped, because it is not about the cancellation.
		return errors.New("cannot read the key: " + err.Error())
	}
	if err != nil {
		return err
	}

	var blocker state
	switch {
	case stored.isDecoyFor(pending) && !n.hasEnded(stored):
		blocker = stored.revocation()
	case stored.Version >= pending.Version || n.hasEnded(pending):
		return nil // The pending state can no longer land.
	case pending.Version == 1:
		decoy := decoyFor(pending, n.clock)
		cancellation.Decoys = append(cancellation.Decoys, decoy)
		blocker = decoy.revocation()
	case !stored.exists():
		return yellow.ErrSignedElsewhere // It extends a key that this node has never had.
	case n.hasEnded(stored):
		blocker = stored.revocation()
	default:
		blocker = stored.nextVersion(*stored.ExpiresAt)
	}
	cancellation.States = append(cancellation.States, blocker)
	return nil
}

// decoyFor returns the unsigned state that takes a grant's version. It has the least scope
// that the node accepts: one asset for a channel state, and nothing for an app state. It
// always expires before the grant would, which is how isDecoyFor tells the two apart.
func decoyFor(grant state, clock yellow.Clock) state {
	leastScope := state{Kind: grant.Kind, User: grant.User, Key: grant.Key}
	if len(grant.Assets) > 0 {
		leastScope.Assets = grant.Assets[:1]
	}
	expiresAt := min(clock.Expiry(decoyLifetime).Unix(), *grant.ExpiresAt-1)
	return leastScope.nextVersion(expiresAt)
}

// isDecoyFor reports whether s is what a cancellation stores in place of a grant.
func (s state) isDecoyFor(grant state) bool {
	if s.Version != 1 || grant.Version != 1 {
		return false
	}
	hasLeastScope := len(s.Assets) <= 1 && len(s.Apps) == 0 && len(s.AppSessions) == 0
	return hasLeastScope && *s.ExpiresAt < *grant.ExpiresAt
}
