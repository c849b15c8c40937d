package memwal

import (
	"context"
	"fmt"
	"slices"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

var _ sui.Revoker = (*accountProvider)(nil)

// These notes say what a revocation does not stop.
const (
	cacheNote    = "MemWal's relayer may accept a key for 30 seconds more, or up to 10.5 minutes while it cannot reach Sui."
	memoriesNote = "Earlier memories stay readable to whoever held the key and fetched their decryption keys."
)

// PlanRevoke plans a batch that has only this account in it.
func (p *accountProvider) PlanRevoke(ctx context.Context, r provider.Revoke) (provider.Plan, error) {
	return p.PlanBatch(ctx, []provider.Share{{Provider: p, Revoke: r}})
}

// Revocation implements sui.Revoker. Each deployment's calls form one group.
func (p *accountProvider) Revocation(ctx context.Context, r provider.Revoke) (sui.Revocation, error) {
	p.prefetchContracts(ctx, r.Targets)
	deployments, err := p.readDeployments(ctx)
	if err != nil {
		return sui.Revocation{}, err
	}
	var revocation sui.Revocation
	for _, target := range r.Targets {
		if !hasSlot(deployments, target.Slot) {
			reason := revocation.Advice.Sprintf("its registry, %s, is not in the account's settings; to add it beside any other old registries, %s",
				target.Slot, advice.ChangeSetting(settingLegacy))
			revocation.Skip(target.ID, reason)
		}
	}
	for _, d := range deployments {
		targets := slices.DeleteFunc(slices.Clone(r.Targets), func(t provider.Target) bool { return t.Slot != d.slot() })
		if err := p.addRemovals(ctx, &revocation, d, targets, r.Freeze); err != nil {
			revocation.Fail(err, targets...)
			if r.Freeze {
				revocation.Warnings = append(revocation.Warnings, revocation.Advice.Sprintf("Not frozen: %s", err))
			}
		}
		revocation.Warnings = append(revocation.Warnings, d.warnOfCopies(r.Targets)...)
	}
	if len(revocation.Groups) > 0 {
		revocation.Notes = []string{cacheNote, memoriesNote}
	}
	return revocation, nil
}

// prefetchContracts starts the reads that readContract will make for the targets.
func (p *accountProvider) prefetchContracts(ctx context.Context, targets []provider.Target) {
	for _, target := range targets {
		if ref, ok := refOf(target.Session); ok {
			legacy := target.Slot != p.registries[0].String()
			pkg := p.packageToCall(ref.Package, legacy)
			sui.Ahead(ctx, func(ctx context.Context) { _, _ = p.Function(ctx, pkg, module, removeFunction) })
		}
	}
}

// addRemovals adds the calls that remove targets from one deployment, and then freeze its
// account if asked. That is the only order that both generations allow.
func (p *accountProvider) addRemovals(ctx context.Context, revocation *sui.Revocation, d deployment, targets []provider.Target, freeze bool) error {
	if len(targets) == 0 && !freeze {
		return nil
	}
	c, err := p.readContract(ctx, d)
	if err != nil {
		return err
	}
	var group []sui.Removal
	for _, target := range targets {
		if key, listed := d.account.find(target.Key); listed {
			group = append(group, sui.Removal{ID: target.ID, Call: c.remove(d.account.Shared, key.public)})
		} else {
			revocation.SkipAbsent(target)
		}
	}
	if d.account == nil {
		return nil
	}

	freezeCall := sui.Removal{Call: c.freeze(d.account.Shared)}
	// The first generation refuses to remove a key from a frozen account.
	mustUnfreezeFirst := !d.account.active && !c.gen2 && len(group) > 0
	if mustUnfreezeFirst {
		group = slices.Insert(group, 0, sui.Removal{Call: c.unfreeze(d.account.Shared)})
		group = append(group, freezeCall)
		revocation.Effects = append(revocation.Effects, "The old-generation account is unfrozen and frozen again within the transaction, as its contract requires.")
	} else if d.account.active && freeze {
		group = append(group, freezeCall)
		revocation.Effects = append(revocation.Effects, d.freezeEffect())
	}
	if len(group) > 0 {
		revocation.Groups = append(revocation.Groups, group)
		revocation.Warnings = append(revocation.Warnings, c.warnings...)
	}
	return nil
}

// warnOfCopies warns of keys that are being revoked in another deployment, but will stay
// listed in d.
func (d deployment) warnOfCopies(targets []provider.Target) []string {
	var warnings []string
	for _, target := range targets {
		_, listedHere := d.account.find(target.Key)
		revokedHere := slices.ContainsFunc(targets, func(other provider.Target) bool {
			return other.Key == target.Key && other.Slot == d.slot()
		})
		if listedHere && !revokedHere {
			warnings = append(warnings, fmt.Sprintf("A copy stays: the %s lists %s too; revoke that copy as well", d.accountName(), text.Short(target.Key)))
		}
	}
	return warnings
}
