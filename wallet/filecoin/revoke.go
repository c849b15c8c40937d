package filecoin

import (
	"context"
	"fmt"
	"math/big"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/text"
	"mayfly/session/provider"
)

// PlanRevoke implements provider.Provider. It revokes as many of the keys as the owner
// can pay for, and lists the rest as skipped.
func (c *client) PlanRevoke(ctx context.Context, revoke provider.Revoke) (provider.Plan, error) {
	only, err := c.parsePermissionsToPublish(revoke.Permissions)
	if err != nil {
		return provider.Plan{}, err
	}
	history := c.loadHistory()
	txs := make([]*transaction, len(revoke.Targets))
	for i, target := range revoke.Targets {
		txs[i] = c.newRevocation(target, only, history)
	}

	// The gas estimates go in the quote's own request, to save a round trip.
	estimates := newGasEstimates(c.owner, txs)
	q, err := c.newOwnerQuote(ctx, urgent, estimates.calls...)
	if err != nil {
		return provider.Plan{}, err
	}
	if err := q.applyEstimates(estimates); err != nil {
		return provider.Plan{}, err
	}
	affordable := q.affordableCount()
	if affordable == 0 && len(txs) > 0 {
		return provider.Plan{}, q.lowBalanceError(txs[0].maxCost())
	}
	q.txs = txs[:affordable]

	plan := q.plan()
	for _, target := range revoke.Targets[affordable:] {
		reason := fmt.Sprintf("the owner's %s pays for only %s; add more and revoke again", c.coin, text.Count(affordable, "revocation"))
		plan.Skipped = append(plan.Skipped, provider.Skip{ID: target.ID, Reason: reason})
	}
	if len(only) > 0 {
		plan.Effects = append(plan.Effects, "Clears only "+joinNames(only)+"; any other permission stays.")
	} else {
		plan.Effects = append(plan.Effects, "Clears every permission: current, legacy, and any other seen in the logs.")
		if len(history.Unread) > 0 {
			plan.Warnings = append(plan.Warnings, "History incomplete: a custom permission granted in blocks that could not be read would stay valid.")
		}
	}
	if c.isPublic() {
		plan.Effects = append(plan.Effects, "A key works until its revocation is mined, in 60 to 90 seconds.")
	}
	return plan, nil
}

// newRevocation returns the transaction that revokes the permissions in only. If that is
// empty, it revokes every permission that the key may hold: the contract clears just the
// ids that it is given.
func (c *client) newRevocation(target provider.Target, only []permission, history *history) *transaction {
	key := common.HexToAddress(target.Key)
	ids := union(namedPermissions, history.ensureKey(key).Permissions, permissionsOf(target.Session))

	// A pending grant will fill storage that the revocation must then clear. The node's
	// estimate cannot include that, so the grant's own gas is added.
	var extraGas uint64
	if grant := pendingGrant(target); grant != nil {
		ids = union(ids, grant.Update.Permissions)
		extraGas = grant.Gas
	}
	if len(only) > 0 {
		ids = only
	}
	tx := c.newRegistryTransaction(update{Key: key, Permissions: ids, Origin: defaultOrigin}, new(big.Int))
	tx.Gas = extraGas
	return tx
}

// pendingGrant returns the transaction of a target's unsettled grant, or nil.
func pendingGrant(target provider.Target) *transaction {
	grant, err := decodeEnvelope(target.Grant)
	if err != nil || grant.Txs[0].Update == nil {
		return nil
	}
	return grant.Txs[0]
}
