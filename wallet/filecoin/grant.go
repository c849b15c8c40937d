package filecoin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/advice"
	"mayfly/session/provider"
)

const (
	// defaultOrigin is published when there is no label.
	defaultOrigin = "mayfly"
	// shortLifetime is the lifetime below which the wait for a block deserves a warning.
	shortLifetime = 10 * epoch
)

// PlanGrant implements provider.Provider.
func (c *client) PlanGrant(ctx context.Context, grant provider.Grant) (provider.Plan, error) {
	key := common.HexToAddress(grant.Key)
	if key == c.owner || key == (common.Address{}) {
		return provider.Plan{}, provider.Invalid(provider.TermKey, "give a session key's address, not the owner's or the zero address")
	}
	ids, err := c.parsePermissionsToPublish(grant.Permissions, grant.Key)
	if err != nil {
		return provider.Plan{}, err
	}
	if len(ids) == 0 {
		ids = uploadPermissions
	}
	fund, err := toAtto(grant.Fund)
	if err != nil {
		return provider.Plan{}, provider.Invalid(provider.TermFund, "%w", err)
	}
	q, err := c.newOwnerQuote(ctx, routine)
	if err != nil {
		return provider.Plan{}, err
	}
	login := update{Key: key, Permissions: ids, Origin: cmp.Or(grant.Label, defaultOrigin)}
	plan, err := q.planLogin(ctx, login, grant.TTL, fund)
	if err != nil {
		return provider.Plan{}, err
	}
	c.describeGrant(&plan, grant, ids, fund)
	return plan, nil
}

// describeGrant adds the effects and warnings that a grant has and an extension lacks.
func (c *client) describeGrant(plan *provider.Plan, grant provider.Grant, ids []permission, fund *big.Int) {
	if grant.Label != "" {
		plan.Effects = append(plan.Effects, "The label is published on chain, permanently.")
	}
	if fund.Sign() > 0 {
		howToReturn := plan.Advice.Sprintf("to get it back, %s", advice.Run(advice.Sweep))
		if grant.Secret.IsZero() {
			howToReturn = "only the holder of the key's secret can send it back"
		}
		plan.Effects = append(plan.Effects,
			fmt.Sprintf("Sends %s to the key. Revoking does not return it; %s.", c.formatAmount(fund), howToReturn))
	}
	for _, existing := range grant.Existing {
		if existing.Key != grant.Key || existing.State != provider.Active {
			continue
		}
		plan.Effects = append(plan.Effects, "The key is already active: each permission named here gets the new expiry.")
		if kept := without(permissionsOf(existing), ids); len(kept) > 0 {
			plan.Effects = append(plan.Effects, "It also keeps "+joinNames(kept)+".")
		}
	}
	if !containsAll(ids, warmStoragePermissions) {
		fullPreset := advice.FlagWith(provider.TermPermission, "full")
		plan.Warnings = append(plan.Warnings, plan.Advice.Sprintf("Narrow key: %s; %s grants them.", needAllFour, fullPreset))
	}
	if custom := without(ids, namedPermissions); len(custom) > 0 {
		plan.Warnings = append(plan.Warnings, "Custom permission: its 32 bytes are published on chain, so make sure that they are not a secret.")
	}
}

// PlanExtend implements provider.Extender. It reads the key's permissions from the
// contract, so that an outdated row cannot bring back one that was revoked.
func (c *client) PlanExtend(ctx context.Context, session provider.Session, ttl time.Duration) (provider.Plan, error) {
	q, err := c.newOwnerQuote(ctx, routine)
	if err != nil {
		return provider.Plan{}, err
	}
	key := common.HexToAddress(session.Key)
	logged := c.loadHistory().ensureKey(key)
	ids := union(warmStoragePermissions, permissionsOf(session), logged.Permissions)
	expiries, err := c.readExpiries(ctx, q.chain, slotsOf(key, ids))
	if err != nil {
		return provider.Plan{}, err
	}
	lastExpiry := slices.Max(expiries)
	if lastExpiry == 0 {
		return provider.Plan{}, errors.New("the key holds no permission to extend; grant a new one")
	}

	// An active key keeps the permissions that are valid now. An expired key gets back
	// those that were valid in its last second.
	now := q.chain.head.timestamp()
	validAt := min(now, lastExpiry)
	login := update{Key: key, Origin: cmp.Or(logged.label(), defaultOrigin)}
	for i, id := range ids {
		if expiries[i] >= validAt {
			login.Permissions = append(login.Permissions, id)
		}
	}
	plan, err := q.planLogin(ctx, login, ttl, new(big.Int))
	if err != nil {
		return provider.Plan{}, err
	}
	if lastExpiry < now {
		plan.Effects = append(plan.Effects, "The key had expired, and will work again.")
	}
	return plan, nil
}

// planLogin plans a call of the registry's login, which serves both to grant and to
// extend. It sets the update's expiry to ttl from now, by the chain's clock.
func (q *quote) planLogin(ctx context.Context, login update, ttl time.Duration, fund *big.Int) (provider.Plan, error) {
	// A node that is out of sync cannot confirm the time from which the lifetime counts.
	if err := q.client.checkInSync(q.chain); err != nil {
		return provider.Plan{}, err
	}
	login.Expiry = q.chain.now() + uint64(ttl/time.Second)
	if fund.Cmp(q.chain.balance) > 0 {
		return provider.Plan{}, q.lowBalanceError(fund)
	}
	tx := q.client.newRegistryTransaction(login, fund)
	if err := q.price(ctx, tx); err != nil {
		return provider.Plan{}, err
	}
	if q.affordableCount() == 0 {
		return provider.Plan{}, q.lowBalanceError(tx.maxCost())
	}

	plan := q.plan()
	plan.ExpiresAt = unixTime(login.Expiry)
	for _, id := range login.Permissions {
		plan.Powers = append(plan.Powers, id.String()+": "+id.info().power)
	}
	plan.Effects = append(plan.Effects, "No spending cap: the key acts on all of the owner's data sets.")
	if slices.Contains(login.Permissions, createDataSet) {
		plan.Effects = append(plan.Effects, "Whoever holds the key can spend your Filecoin Pay deposit with any storage provider, even their own.")
	}
	if destructive := destructiveAmong(login.Permissions); len(destructive) > 0 {
		plan.Warnings = append(plan.Warnings, "Can destroy data: "+joinNames(destructive)+".")
	}
	if q.client.isPublic() && ttl < shortLifetime {
		plan.Warnings = append(plan.Warnings, "Short lifetime: the grant takes 60 to 90 seconds to be mined, and that time counts against the lifetime.")
	}
	return plan, nil
}
