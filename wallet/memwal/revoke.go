package memwal

import (
	"context"
	"fmt"
	"slices"

	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

var _ sui.Revoker = (*accountProvider)(nil)

const (
	cacheNote    = "MemWal's relayer caches a key for 30 seconds, or up to 10.5 minutes while it cannot reach Sui."
	memoriesNote = "Earlier memories stay readable to whoever held the key and fetched their decryption keys."
)

func (p *accountProvider) PlanRevoke(ctx context.Context, r provider.Revoke) (provider.Plan, error) {
	return p.PlanBatch(ctx, []provider.Share{{Provider: p, Revoke: r}})
}

// Revocation implements sui.Revoker.
func (p *accountProvider) Revocation(ctx context.Context, r provider.Revoke) (sui.Revocation, error) {
	for _, t := range r.Targets {
		if at, ok := refOf(t.Session); ok {
			pkg := p.callee(at.Package, t.Slot != p.registries[0].String())
			sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.Function(ctx, pkg, module, removeKey) })
		}
	}
	var out sui.Revocation
	deployments, err := p.read(ctx)
	if err != nil {
		return out, err
	}
	for _, t := range r.Targets {
		if !slices.ContainsFunc(deployments, func(d deployment) bool { return d.slot() == t.Slot }) {
			out.Skip(t.ID, fmt.Sprintf("add its registry, %s, to the account's %s", t.Slot, settingLegacy))
		}
	}
	for _, d := range deployments {
		targets := slices.DeleteFunc(slices.Clone(r.Targets), func(t provider.Target) bool { return t.Slot != d.slot() })
		if err := p.revokeIn(ctx, &out, d, targets, r.Freeze); err != nil {
			out.Fail(err, targets...)
			if r.Freeze {
				out.Warnings = append(out.Warnings, fmt.Sprintf("Not frozen: %s", err))
			}
		}
		out.Warnings = append(out.Warnings, d.copiesLeft(r.Targets)...)
	}
	if len(out.Groups) > 0 {
		out.Notes = []string{cacheNote, memoriesNote}
	}
	return out, nil
}

// revokeIn removes and then freezes, the one order that both generations allow.
func (p *accountProvider) revokeIn(ctx context.Context, out *sui.Revocation, d deployment, targets []provider.Target, freeze bool) error {
	if len(targets) == 0 && !freeze {
		return nil
	}
	if d.err != nil {
		return d.err
	}
	c, err := p.contract(ctx, d)
	if err != nil {
		return err
	}
	var group []sui.Removal
	for _, t := range targets {
		if k, listed := d.account.find(t.Key); listed {
			group = append(group, sui.Removal{ID: t.ID, Call: c.remove(d.account.Shared, k.public)})
		} else {
			out.SkipAbsent(t)
		}
	}
	switch a := d.account; {
	case a == nil:
	case a.active && freeze:
		group = append(group, sui.Removal{Call: c.freeze(a.Shared)})
		out.Effects = append(out.Effects, d.freezeEffect())
	case !a.active && !c.gen2 && len(group) > 0:
		group = slices.Concat([]sui.Removal{{Call: c.unfreeze(a.Shared)}}, group, []sui.Removal{{Call: c.freeze(a.Shared)}})
		out.Effects = append(out.Effects, "The old-generation account is unfrozen and frozen again within the transaction, as its contract requires.")
	}
	if len(group) > 0 {
		out.Groups, out.Warnings = append(out.Groups, group), append(out.Warnings, c.warnings...)
	}
	return nil
}

// copiesLeft warns of keys that are revoked elsewhere but stay listed in d.
func (d deployment) copiesLeft(targets []provider.Target) (warnings []string) {
	for _, t := range targets {
		_, listed := d.account.find(t.Key)
		if listed && !slices.ContainsFunc(targets, func(o provider.Target) bool { return o.Key == t.Key && o.Slot == d.slot() }) {
			warnings = append(warnings, fmt.Sprintf("A copy stays: the %s lists %s too; revoke that row as well", d.name(), text.Short(t.Key)))
		}
	}
	return warnings
}
