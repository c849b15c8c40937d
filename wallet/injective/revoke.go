package injective

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/session/provider"
)

// maxRevocationsPerTx keeps a transaction well inside a block, even with estimated gas.
const maxRevocationsPerTx = 250

// PlanRevoke implements provider.Provider. The plan has one step for each transaction.
func (c *client) PlanRevoke(ctx context.Context, request provider.Revoke) (provider.Plan, error) {
	if c.account.WatchOnly() {
		return provider.Plan{}, fmt.Errorf("an Injective key cannot revoke itself, and %w", provider.ErrWatchOnly)
	}
	var plan provider.Plan
	r := &revoker{client: c, permissions: request.Permissions, needsRelist: true}
	for _, target := range request.Targets {
		ids := r.selectRecords(target.Key, refOf(target.Session).Handles)
		if len(ids) == 0 {
			reason := cmp.Or(target.Irrevocable, "Mayfly knows of no grant of this key that it can revoke; list the account again")
			plan.Skipped = append(plan.Skipped, provider.Skip{ID: target.ID, Reason: reason})
			continue
		}
		r.keys = append(r.keys, target.Key)
		r.queue = append(r.queue, ids...)
	}
	if len(r.queue) == 0 {
		plan.Fee = "none"
		plan.Free = true
		return plan, nil
	}
	r.queue = grantingPowersFirst(r.queue)
	r.gasPrice = c.gasPrice(ctx)

	var gas uint64
	for rest := r.queue; len(rest) > 0; {
		batch := nextBatch(rest)
		rest = rest[len(batch):]
		gas += estimateGas(len(batch))
		plan.Steps = append(plan.Steps, r.signNextBatch)
	}
	plan.Prompts = len(plan.Steps)
	plan.Fee = "about " + feeFor(gas, r.gasPrice).String()
	r.addReview(&plan)
	return plan, nil
}

// revoker holds the state that the steps of a revocation share.
type revoker struct {
	client *client
	keys   []string
	// permissions names the powers to revoke. Empty means all of them.
	permissions []string
	gasPrice    decimal.Decimal
	// owner is nil until the first step opens it.
	owner *signer
	// queue holds the records that are still to be revoked, with the powers to grant first.
	queue []recordID
	// needsRelist says that the queue may differ from what is on the chain.
	needsRelist bool
}

// addReview adds the revocation's messages, side effects and notes to its plan.
func (r *revoker) addReview(plan *provider.Plan) {
	plan.Payload = formatMessages(r.messages(r.queue))
	plan.Effects = []string{fmt.Sprintf("Removes %s in %s.", countRecords(r.queue), text.Count(len(plan.Steps), "transaction"))}
	if r.queue[0].canGrant() {
		plan.Effects = append(plan.Effects, "The power to grant is revoked first, in its own transaction. Mayfly then looks for grants that the key gave itself.")
		plan.Notes = append(plan.Notes, plan.Advice.Sprintf(
			"Keys that a root key granted stay live. To see them, %s; to revoke every key that you have, %s.",
			advice.Run(advice.List), advice.Run(advice.RevokeAll)))
	}
	canTrade := func(id recordID) bool { return id.power().risk == riskTrading }
	if slices.ContainsFunc(r.queue, canTrade) {
		plan.Notes = append(plan.Notes, "Orders and positions that a key opened stay open.")
	}
}

// countRecords says how many grants and how many fee allowances there are among the records.
func countRecords(ids []recordID) string {
	feeAllowances := 0
	for _, id := range ids {
		if id.Fees {
			feeAllowances++
		}
	}
	var counts []string
	if grants := len(ids) - feeAllowances; grants > 0 {
		counts = append(counts, text.Count(grants, "grant"))
	}
	if feeAllowances > 0 {
		counts = append(counts, text.Count(feeAllowances, "fee allowance"))
	}
	return strings.Join(counts, " and ")
}

// selectRecords returns those of a key's records that are to be revoked, and can be.
func (r *revoker) selectRecords(key string, handles []handle) []recordID {
	var selected []recordID
	for _, h := range handles {
		wanted := len(r.permissions) == 0 || slices.Contains(r.permissions, h.power().name)
		if wanted && h.revocable() {
			selected = append(selected, recordID{key: key, handle: h})
		}
	}
	return selected
}

func (r *revoker) messages(ids []recordID) []message {
	var messages []message
	for _, id := range ids {
		messages = append(messages, id.revokeMessage(r.client.ownerAnd(id.key)))
	}
	return messages
}

// signNextBatch is a step of the plan. It returns no envelope if nothing is left to revoke.
//
// One message that the chain rejects, usually because its record is already gone, would
// fail the whole transaction. So after a rejected simulation the records are listed
// again, and if a message is still rejected, it is left out.
func (r *revoker) signNextBatch(ctx context.Context) (provider.Envelope, error) {
	if r.owner == nil {
		owner, err := r.client.openOwner(ctx)
		if err != nil {
			return nil, err
		}
		r.owner = owner
	}
	ownerAddress := r.client.account.Owner
	relisted := false
	for {
		if r.needsRelist {
			r.relist(ctx)
			relisted = true
		}
		batch := nextBatch(r.queue)
		if len(batch) == 0 {
			return nil, nil
		}
		q, err := r.client.quoteDraft(ctx, draft{signer: ownerAddress, messages: r.messages(batch), gasPrice: r.gasPrice, urgent: true})
		if rejected, ok := errors.AsType[*rejectedMessageError](err); ok {
			if relisted {
				r.queue = slices.Delete(r.queue, rejected.index, rejected.index+1)
			} else {
				r.needsRelist = true
			}
			continue
		}
		if err != nil {
			return nil, err
		}
		r.queue = r.queue[len(batch):]
		// Until this batch lands, a key that can grant may give itself more records.
		r.needsRelist = batch[0].canGrant()
		return r.owner.sign(ctx, q, envelope{Action: provider.ActRevoke, Signer: ownerAddress})
	}
}

// relist replaces the queue with the records that are on the chain. Whatever cannot be
// read stays in the queue, so that a failed listing does not stop the revocation.
func (r *revoker) relist(ctx context.Context) {
	r.needsRelist = false
	snap, err := r.client.readSnapshot(ctx, snapshotOptions{priorityKeys: r.keys, brief: true})
	if err != nil {
		return
	}
	var queue []recordID
	for _, id := range r.queue {
		if id.Fees && !snap.knowsAllOf(id.key) {
			queue = append(queue, id)
		}
	}
	for _, key := range r.keys {
		var handles []handle
		for _, listed := range snap.records[key] {
			handles = append(handles, listed.handle)
		}
		queue = append(queue, r.selectRecords(key, handles)...)
	}
	r.queue = grantingPowersFirst(queue)
}

// canGrant reports whether the record lets its key authorise itself or other keys.
func (id recordID) canGrant() bool { return id.power().risk == riskGranting }

func grantingPowersFirst(ids []recordID) []recordID {
	var granting, others []recordID
	for _, id := range ids {
		if id.canGrant() {
			granting = append(granting, id)
		} else {
			others = append(others, id)
		}
	}
	return append(granting, others...)
}

// nextBatch returns the records for the next transaction. Powers to grant get a
// transaction of their own, so that a failure on some other record cannot keep them alive.
func nextBatch(queue []recordID) []recordID {
	batch := queue[:min(len(queue), maxRevocationsPerTx)]
	firstOrdinary := slices.IndexFunc(batch, func(id recordID) bool { return !id.canGrant() })
	if firstOrdinary > 0 {
		return batch[:firstOrdinary]
	}
	return batch
}
