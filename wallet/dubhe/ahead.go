package dubhe

import (
	"context"
	"slices"

	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// listAhead asks at once what a listing will ask in turn if it finds nothing new.
func (p *accountProvider) listAhead(ctx context.Context, q provider.Query) {
	n := sui.Recall[notes](p.Client)
	_, storages := n.storages()
	sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.trusted(ctx) })
	sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.Retention(ctx, "events") })
	sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.Objects(ctx, p.storages...) })
	sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.Objects(ctx, storages...) })
	sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.Balances(ctx, sui.Chain{}, p.mayHoldFunds(q.Known)...) })
	if q.Afresh || !n.Surveyed {
		sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.survey(ctx, &n) }) // these notes are a copy
	}
}

// revokeAhead asks at once what the calls that end targets are built from.
func (p *accountProvider) revokeAhead(ctx context.Context, targets []provider.Target) {
	var frameworks []sui.Address
	for _, t := range targets {
		if id, ok := storageOf(t.Session); ok {
			sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.readStorage(ctx, id) })
		}
		if s := slot(t.Slot); !slices.Contains(frameworks, s.framework()) {
			frameworks = append(frameworks, s.framework())
			sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.contract(ctx, s, deactivate) })
		}
	}
	if frameworks != nil {
		sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.Objects(ctx, p.hubs...) })
	}
}
