package injective

import (
	"context"
	"slices"

	"mayfly/session/provider"
)

// Recheck implements provider.Rechecker.
func (c *client) Recheck(ctx context.Context, unsent provider.Envelope) error {
	e, err := c.decodeEnvelope(unsent)
	if err != nil {
		return err
	}
	return c.checkNotOutdated(ctx, e)
}

// checkNotOutdated returns a *provider.OutdatedError if sending e would give its key back
// something that it has lost since the signing. Only an extension can do that, because it
// grants each record again as it was then.
func (c *client) checkNotOutdated(ctx context.Context, e envelope) error {
	if e.Action != provider.ActExtend {
		return nil
	}
	signed, err := e.grantedRecords()
	if err != nil {
		return err
	}
	snap, err := c.readSnapshotFor(ctx, e.Key)
	if err != nil {
		return err
	}
	if err := snap.head.checkFresh(); err != nil {
		return err
	}
	if err := snap.requireAllOf(e.Key); err != nil {
		return err
	}
	loss, found := findLoss(signed, snap.records[e.Key])
	if !found {
		return nil
	}

	account, err := c.readAccount(ctx, snap.head, e.Signer)
	if err != nil {
		return err
	}
	// A transaction that has landed already, or has timed out, is harmless to send.
	if !e.canStillLand(account.Sequence, snap.head.height) {
		return nil
	}
	return &provider.OutdatedError{Reason: loss + " since the extension was signed, and sending it would undo that"}
}

// findLoss describes the first way in which a key's current records allow less than the signed ones.
func findLoss(signed, current []record) (description string, found bool) {
	for _, old := range signed {
		i := slices.IndexFunc(current, func(r record) bool { return r.handle == old.handle })
		if i < 0 {
			return "the key's " + old.permissionName() + " permission has expired, or been used up or revoked", true
		}
		if !old.noWiderThan(current[i]) {
			return "the key's " + old.permissionName() + " permission has been used or changed", true
		}
	}
	return "", false
}
