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

	"mayfly/internal/text"
	"mayfly/session/provider"
)

// ourOrigin is published in place of a label.
const ourOrigin = "mayfly"

// PlanGrant implements provider.Provider.
func (p *client) PlanGrant(ctx context.Context, g provider.Grant) (provider.Plan, error) {
	key := common.HexToAddress(g.Key)
	if key == p.owner || key == (common.Address{}) {
		return provider.Plan{}, provider.Invalid(provider.TermKey, "give a session key's address, not the owner's or the zero address")
	}
	ids, err := p.typedPermissions(g.Permissions, g.Key)
	if err != nil {
		return provider.Plan{}, err
	}
	if len(ids) == 0 {
		ids = upload
	}
	fund, err := toAtto(g.Fund)
	if err != nil {
		return provider.Plan{}, provider.Invalid(provider.TermFund, "%w", err)
	}
	q, err := p.ownerQuote(ctx, false)
	if err != nil {
		return provider.Plan{}, err
	}
	plan, err := q.login(ctx, update{Key: key, Permissions: ids, Origin: cmp.Or(g.Label, ourOrigin)}, g.TTL, fund)
	if err != nil {
		return plan, err
	}
	if g.Label != "" {
		plan.Effects = append(plan.Effects, "The label is published on chain, for good.")
	}
	if fund.Sign() > 0 {
		back := "'mayfly sweep' does"
		if g.Secret.IsZero() {
			back = "only the holder of its secret can"
		}
		plan.Effects = append(plan.Effects, fmt.Sprintf("Sends %s to the key. Revoking does not return it; %s.", p.coins(fund), back))
	}
	for _, s := range g.Existing {
		if s.Key != g.Key || s.State != provider.Active {
			continue
		}
		plan.Effects = append(plan.Effects, "The key is already active: each permission named here gets the new expiry.")
		if kept := without(permissionsOf(s), ids); len(kept) > 0 {
			plan.Effects = append(plan.Effects, "It also keeps "+nameList(kept)+".")
		}
	}
	if len(without(current, ids)) > 0 {
		plan.Warnings = append(plan.Warnings, "Narrow key: "+needAllFour+"; --permission full grants them.")
	}
	if len(without(ids, known)) > 0 {
		plan.Warnings = append(plan.Warnings, "Custom permission: its 32 bytes are published on chain, so make sure that they are no secret.")
	}
	return plan, nil
}

// PlanExtend implements provider.Extender. It reads the permissions afresh, so
// that an old row cannot bring back one that was revoked.
func (p *client) PlanExtend(ctx context.Context, s provider.Session, ttl time.Duration) (provider.Plan, error) {
	q, err := p.ownerQuote(ctx, false)
	if err != nil {
		return provider.Plan{}, err
	}
	key := common.HexToAddress(s.Key)
	h := p.recall()
	ids := union(current, permissionsOf(s), h.record(key).Permissions)
	expiries, err := p.expiries(ctx, q.view, slotsOf(key, ids))
	if err != nil {
		return provider.Plan{}, err
	}
	now, last := uint64(q.head.Time), slices.Max(expiries)
	if last == 0 {
		return provider.Plan{}, errors.New("the key holds no permission to extend; grant a new one")
	}
	u := update{Key: key, Origin: cmp.Or(h.record(key).label(), ourOrigin)}
	for i, id := range ids {
		if expiries[i] >= min(now, last) {
			u.Permissions = append(u.Permissions, id)
		}
	}
	plan, err := q.login(ctx, u, ttl, new(big.Int))
	if last < now {
		plan.Effects = append(plan.Effects, "The key had expired, and will work again.")
	}
	return plan, err
}

// login plans to set u's permissions to expire ttl from now, by the chain's clock.
func (q *quote) login(ctx context.Context, u update, ttl time.Duration, fund *big.Int) (provider.Plan, error) {
	// A stale node cannot confirm the time from which the lifetime counts.
	if err := q.checkFresh(q.view); err != nil {
		return provider.Plan{}, err
	}
	u.Expiry = q.now() + uint64(ttl/time.Second)
	if fund.Cmp(q.balance) > 0 {
		return provider.Plan{}, q.shortOf(fund)
	}
	if err := q.price(ctx, q.write(u, fund)); err != nil {
		return provider.Plan{}, err
	}
	if q.affordable() == 0 {
		return provider.Plan{}, q.shortOf(q.txs[0].cost())
	}
	plan := q.plan()
	plan.ExpiresAt = moment(u.Expiry)
	for _, id := range u.Permissions {
		plan.Powers = append(plan.Powers, id.String()+": "+id.meaning().power)
	}
	plan.Effects = append(plan.Effects, "No spending cap: the key acts on all of the owner's data sets.")
	if slices.Contains(u.Permissions, upload[0]) {
		plan.Effects = append(plan.Effects, "It chooses which provider a new data set pays from your Filecoin Pay deposit, even its holder's own.")
	}
	if harmful := destructive(u.Permissions); len(harmful) > 0 {
		plan.Warnings = append(plan.Warnings, "Can destroy data: "+nameList(harmful)+".")
	}
	if q.public() && ttl < 10*epoch {
		plan.Warnings = append(plan.Warnings, "Short lifetime: a grant takes 60 to 90 seconds to land, which counts against it.")
	}
	return plan, nil
}

// PlanRevoke implements provider.Provider. It revokes as many keys as the owner
// can pay for.
func (p *client) PlanRevoke(ctx context.Context, r provider.Revoke) (provider.Plan, error) {
	named, err := p.typedPermissions(r.Permissions)
	if err != nil {
		return provider.Plan{}, err
	}
	h := p.recall()
	txs := make([]*transaction, len(r.Targets))
	for i, t := range r.Targets {
		txs[i] = p.revocation(t, named, h)
	}
	gas := estimate(p.owner, txs)
	q, err := p.ownerQuote(ctx, true, gas.calls...)
	if err != nil {
		return provider.Plan{}, err
	}
	if err := q.adopt(gas); err != nil {
		return provider.Plan{}, err
	}
	n := q.affordable()
	if n == 0 && len(txs) > 0 {
		return provider.Plan{}, q.shortOf(txs[0].cost())
	}
	q.txs = txs[:n]
	plan := q.plan()
	for _, t := range r.Targets[n:] {
		plan.Skipped = append(plan.Skipped, provider.Skip{ID: t.ID, Reason: fmt.Sprintf("the owner's %s pays for only %s; add some and run it again", p.coin, text.Count(n, "revoke"))})
	}
	if len(named) > 0 {
		plan.Effects = append(plan.Effects, "Clears only "+nameList(named)+"; any other permission stays.")
	} else {
		plan.Effects = append(plan.Effects, "Clears every permission: current, legacy, and any other seen in the logs.")
	}
	if len(named) == 0 && len(h.Unread) > 0 {
		plan.Warnings = append(plan.Warnings, "History incomplete: a custom permission granted in the unread blocks would stay.")
	}
	if p.public() {
		plan.Effects = append(plan.Effects, "A key works until its transaction runs, in 60 to 90 seconds.")
	}
	return plan, nil
}

func (p *client) revocation(t provider.Target, named []permission, h history) *transaction {
	key := common.HexToAddress(t.Key)
	ids := union(known, h.record(key).Permissions, permissionsOf(t.Session))
	// The estimate cannot count on slots that a waiting grant has yet to fill.
	var spare uint64
	if grant, err := openEnvelope(t.Grant); err == nil && grant.Txs[0].Update != nil {
		ids, spare = union(ids, grant.Txs[0].Update.Permissions), grant.Txs[0].Gas
	}
	if len(named) > 0 {
		ids = named
	}
	tx := p.write(update{Key: key, Permissions: ids, Origin: ourOrigin}, new(big.Int))
	tx.Gas = spare
	return tx
}
