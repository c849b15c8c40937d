package nitronode

import (
	"context"

	"mayfly/session/provider"
)

// Observe implements provider.Observer. A state can land for as long as its version is
// free and its expiry is in the future.
func (p *accountProvider) Observe(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := parseEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	var outcome provider.Outcome
	err = p.withNodeOf(ctx, e, func(n *node) error {
		var err error
		outcome, err = n.observe(ctx, p.account.Owner, e)
		return err
	})
	return outcome, err
}

// observe compares each of an envelope's states with what its slot holds.
func (n *node) observe(ctx context.Context, owner string, e envelope) (provider.Outcome, error) {
	if e.States[0].isRevocation() {
		// The next listing shows whether the keys have ended.
		return provider.Outcome{Status: provider.Unsent}, nil
	}

	var failures []provider.Receipt
	for _, signed := range e.States {
		// A state's absence is final only if the read began after its expiry. That is checked
		// again after the reply, in case this machine's clock has been changed since the last one.
		expiredBeforeRead := n.hasEnded(signed)
		stored, err := n.readSlot(ctx, owner, signed.slot())
		if err != nil {
			return provider.Outcome{}, err
		}
		expired := expiredBeforeRead && n.hasEnded(signed)

		grantedAndExtended := signed.Version == 1 && stored.Version > 1 && !n.hasEnded(stored)
		if stored.UserSig == signed.UserSig || grantedAndExtended {
			continue
		}
		switch {
		case stored.isDecoyFor(signed) && !n.hasEnded(stored):
			// To call the grant refused would say that its key cannot act, and the decoy can.
			return provider.Outcome{Status: provider.Unsent, Detail: "its cancellation registered the key for two minutes, and has not revoked it yet"}, nil
		case stored.Version >= signed.Version:
			failures = append(failures, signed.failure("another version of the "+signed.Kind.String()+" has taken its place"))
		case expired:
			failures = append(failures, signed.failure("its lifetime ran out before it was sent"))
		default:
			return provider.Outcome{Status: provider.Unsent, Detail: "signed, but the node does not have it"}, nil
		}
	}
	return e.finalOutcome(failures), nil
}
