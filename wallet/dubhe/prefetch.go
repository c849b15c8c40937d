package dubhe

import (
	"context"
	"slices"

	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// prefetchListing starts, concurrently, the reads that a listing makes if it discovers
// nothing new. The listing then finds the results in its sui.Round.
func (p *accountProvider) prefetchListing(ctx context.Context, q provider.Query) {
	scratch := sui.Recall[memo](p.Client) // Changes to this copy are not saved.
	_, storageIDs := scratch.locatedStorages()
	sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.trustedFrameworks(ctx) })
	sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.Retention(ctx, "events") })
	sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.Objects(ctx, p.configuredStorages...) })
	sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.Objects(ctx, storageIDs...) })
	sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.Balances(ctx, sui.Chain{}, p.keysThatMayHoldFunds(q.Known)...) })
	if q.Afresh || !scratch.Surveyed {
		sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.surveyAll(ctx, &scratch) })
	}
}

// prefetchRevocation starts the reads that the calls to revoke targets are built from.
func (p *accountProvider) prefetchRevocation(ctx context.Context, targets []provider.Target) {
	var frameworks []sui.Address
	for _, target := range targets {
		if id, ok := storageIDOf(target.Session); ok {
			sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.readStorage(ctx, id) })
		}
		targetSlot := slot(target.Slot)
		if !slices.Contains(frameworks, targetSlot.framework()) {
			frameworks = append(frameworks, targetSlot.framework())
			sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.readContract(ctx, targetSlot, deactivateFunction) })
		}
	}
	if len(frameworks) > 0 {
		sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.Objects(ctx, p.hubs...) })
	}
}
