package nitronode

import (
	"context"

	"mayfly/session/provider"
)

var _ provider.Rechecker = (*accountProvider)(nil)

// Recheck implements provider.Rechecker. Versions keep a late state from undoing any
// change to its own kind. But a revocation made elsewhere ends only the kinds that were
// live, so the state of the other kind could bring the key back.
func (p *accountProvider) Recheck(ctx context.Context, unsent provider.Envelope) error {
	e, err := parseEnvelope(unsent)
	if err != nil {
		return err
	}
	if len(e.States) < len(kinds) {
		return nil
	}
	return p.withNodeOf(ctx, e, func(n *node) error {
		return n.checkRevival(ctx, p.account.Owner, e.States)
	})
}

// checkRevival fails if one of a key's unsent states has been superseded by a revocation,
// while another would still make the key live.
func (n *node) checkRevival(ctx context.Context, owner string, unsent []state) error {
	var revokedSince, wouldRevive bool
	for _, s := range unsent {
		if s.isRevocation() {
			continue
		}
		stored, err := n.readSlot(ctx, owner, s.slot())
		if err != nil {
			return err
		}
		isLive := stored.exists() && !n.hasEnded(stored)
		if isLive {
			continue
		}
		if stored.Version < s.Version {
			wouldRevive = true
		} else if stored.UserSig != s.UserSig {
			// Any other state that has ended counts as a revocation, whatever its form.
			revokedSince = true
		}
	}
	if revokedSince && wouldRevive {
		return &provider.OutdatedError{Reason: "the key was revoked after this was signed, and sending it would bring the key back"}
	}
	return nil
}
