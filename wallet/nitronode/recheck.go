package nitronode

import (
	"context"

	"mayfly/session/provider"
)

var _ provider.Rechecker = (*accountProvider)(nil)

// Recheck implements provider.Rechecker. Versions keep a late state from undoing
// any change to its own kind. But a revocation made elsewhere ends only the kinds
// that were live, so the state of the other kind could bring the key back.
func (p *accountProvider) Recheck(ctx context.Context, unsent provider.Envelope) error {
	e, err := parseEnvelope(unsent)
	if err != nil {
		return err
	}
	if len(e.States) < len(kinds) {
		return nil
	}
	return p.at(ctx, e, func(n *node) error {
		var revokedSince, revives bool
		for _, s := range e.States {
			if s.revokes() {
				continue
			}
			stored, err := n.latest(ctx, p.account.Owner, s.slot())
			if err != nil {
				return err
			}
			if stored.Version >= s.Version {
				// A revocation may be any later version whose time is past.
				superseded := stored.UserSig != s.UserSig
				revokedSince = revokedSince || superseded && n.dead(stored)
				continue
			}
			liveNow := stored.Version > 0 && !n.dead(stored)
			revives = revives || !liveNow
		}
		if revokedSince && revives {
			return &provider.OutdatedError{Reason: "the key was revoked after this was signed, and sending it would bring the key back"}
		}
		return nil
	})
}
