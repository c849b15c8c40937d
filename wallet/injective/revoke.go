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
	"mayfly/wallet"
)

// PlanRevoke implements provider.Provider.
func (c *client) PlanRevoke(ctx context.Context, request provider.Revoke) (provider.Plan, error) {
	return c.PlanSponsoredRevoke(ctx, request, nil)
}

// PlanSponsoredRevoke implements provider.SponsoredRevoker. With a nil payer, the owner pays.
func (c *client) PlanSponsoredRevoke(ctx context.Context, request provider.Revoke, payerAccount provider.Provider) (provider.Plan, error) {
	if c.account.WatchOnly() {
		return provider.Plan{}, fmt.Errorf("an Injective key cannot revoke itself, and %w", provider.ErrWatchOnly)
	}
	payer, err := c.checkFeePayer(payerAccount)
	if err != nil {
		return provider.Plan{}, err
	}
	var plan provider.Plan
	r := &revoker{client: c, accounts: signingAccounts{owner: c, payer: payer}, permissions: request.Permissions, needsRelist: true}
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
	awaitBalance := r.accounts.readPayersBalance(ctx)
	r.gasPrice = c.gasPrice(ctx)
	r.batcher = r.newBatcher(ctx)
	r.setbacks = newSetbacks()

	batches := r.batcher.all(r.queue)
	steps := len(batches) + spareSteps(len(r.queue))
	plan.Steps = slices.Repeat([]provider.Step{r.signNextBatch}, steps)
	r.addReview(&plan, batches)
	if balance, known := awaitBalance(); known {
		r.accounts.warnIfUnaffordable(&plan, balance, r.estimateFee(batches))
	}
	return plan, nil
}

// spareSteps returns how many more steps than batches a plan gets, for the batches that have
// to be split. A step that is not needed signs nothing. If they run out, the Manager finds
// the remaining keys live and asks for another plan.
func spareSteps(records int) int {
	const (
		// Even the largest records that a transaction can create fit this many to a batch.
		recordsPerSplitBatch = 4
		maxSpareSteps        = 64
	)
	return min(records/recordsPerSplitBatch, maxSpareSteps)
}

// revoker holds the state that the steps of a revocation share.
type revoker struct {
	client   *client
	accounts signingAccounts
	keys     []string
	// permissions names the powers to revoke. Empty means all of them.
	permissions []string
	gasPrice    decimal.Decimal
	batcher     batcher
	setbacks    setbacks
	// signer is nil until the first step opens it.
	signer *signer
	// queue holds the records that are still to be revoked, with the powers to grant first.
	queue []recordID
	// needsRelist says that the queue may differ from what is on the chain.
	needsRelist bool
}

func (r *revoker) newBatcher(ctx context.Context) batcher {
	b := batcher{owner: r.client.account.Owner, limits: defaultLimits, gasPerRecord: r.client.oversized.gasPerRecord()}
	switch {
	case r.accounts.anyUsesWallet():
		b.walletBytes = maxWalletBytes
	case len(r.queue) > maxOrdinaryRecords:
		// Only so long a queue could gain from the chain's own limits, which take a round trip to read.
		b.limits = r.client.readLimits(ctx, r.gasPrice)
	}
	return b
}

// estimateFee returns what all the batches should cost. It adds a quarter to the usual
// estimate, because a grant with an expiry, as most have, costs more to remove.
func (r *revoker) estimateFee(batches [][]recordID) coin {
	var gas uint64
	for _, batch := range batches {
		estimate := estimateGas(len(batch))
		gas += min(estimate+estimate/4, r.batcher.limits.gas)
	}
	return feeFor(gas, r.gasPrice)
}

// addReview adds the revocation's fee, messages, side effects and notes to its plan.
func (r *revoker) addReview(plan *provider.Plan, batches [][]recordID) {
	plan.Fee = "about " + r.estimateFee(batches).String()
	plan.Prompts = r.accounts.promptsFor(len(batches))
	plan.Payload = formatMessages(r.batcher.messages(r.queue))
	transactions := text.Count(len(batches), "transaction")
	if estimateGas(len(batches[0])) > r.batcher.limits.gas {
		transactions += ", or more if the chain's gas limit requires it"
	}
	plan.Effects = []string{fmt.Sprintf("Removes %s in %s.", countRecords(r.queue), transactions)}
	r.accounts.addPayerToReview(plan)
	if len(batches) > 1 && batches[1][0].canGrant() {
		plan.Warnings = append(plan.Warnings, r.splitRootKeysWarning())
	}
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

func (r *revoker) splitRootKeysWarning() string {
	const risk = "Until the last of them is revoked, it can grant the others again."
	if r.accounts.anyUsesWallet() {
		return "There are more root keys than a wallet can revoke with one signature. " + risk +
			" A key on this machine can revoke many more at once."
	}
	return "There are more root keys than one transaction can revoke. " + risk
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
		id := recordID{key: key, handle: h}
		if wanted && h.revocable() && !r.setbacks.skipped[id] {
			selected = append(selected, id)
		}
	}
	return selected
}

// signNextBatch is a step of the plan. It returns no envelope if nothing is left to revoke.
//
// A batch that a wallet does not sign is split or skipped, and the next one is offered. The
// wallet's error is returned only once nothing else is left.
func (r *revoker) signNextBatch(ctx context.Context) (provider.Envelope, error) {
	if r.signer == nil {
		opened, err := r.accounts.open(ctx)
		if err != nil {
			return nil, err
		}
		r.signer = opened
	}
	if len(r.queue) == 0 && !r.needsRelist {
		return nil, r.setbacks.err() // A spare step must not wait for the wallet.
	}
	// The transaction's timeout starts with the quote, so that waits until the wallet is free.
	ctx, endTurn, err := r.signer.takeTurn(ctx)
	if err != nil {
		return nil, err
	}
	defer endTurn()
	for {
		batch, q, err := r.quoteNextBatch(ctx)
		if err != nil {
			return nil, r.accounts.adviseOnLowBalance(err)
		}
		if len(batch) == 0 {
			return nil, r.setbacks.err()
		}
		purpose := envelope{Action: provider.ActRevoke, Signer: r.client.account.Owner}
		signed, err := r.signer.sign(r.aboutBatch(ctx, batch), q, purpose)
		if err == nil {
			r.queue = r.queue[len(batch):]
			// Until this batch lands, a key that can grant may give itself more records.
			r.needsRelist = batch[0].canGrant()
			r.setbacks.noteSigned(r.batcher.walletBytes)
			return signed, nil
		}
		if ctx.Err() != nil || !wallet.IsRequestFailure(err) {
			return nil, err
		}
		r.splitOrSkip(batch, err)
	}
}

// quoteNextBatch returns the first records of the queue that make a valid transaction.
//
// One message that the chain rejects, usually because its record is already gone, would
// fail the whole transaction. So after a rejected simulation the records are listed
// again, and if a message is still rejected, it is left out.
func (r *revoker) quoteNextBatch(ctx context.Context) ([]recordID, quote, error) {
	relisted := false
	for {
		if r.needsRelist {
			r.relist(ctx)
			relisted = true
		}
		batch := r.batcher.next(r.queue)
		if len(batch) == 0 {
			return nil, quote{}, nil
		}
		q, err := r.quoteLargestFit(ctx, batch)
		rejected, isRejected := errors.AsType[*rejectedMessageError](err)
		switch {
		case isRejected && relisted:
			r.queue = slices.Delete(r.queue, rejected.index, rejected.index+1)
		case isRejected:
			r.needsRelist = true
		case errors.Is(err, errTooLarge):
			r.setbacks.skip(batch[:1], err)
			r.queue = r.queue[1:]
		default:
			return batch[:len(q.tx.messages)], q, err
		}
	}
}

// quoteLargestFit quotes as many of a batch's first records as the gas limit allows. What a
// record costs depends on its size, so that number is found by bisection. The error is
// errTooLarge only if the first record does not fit by itself.
func (r *revoker) quoteLargestFit(ctx context.Context, batch []recordID) (quote, error) {
	// The search stops within one part in this many of the best size, to save simulations.
	const precision = 50
	var best quote
	fits := 0
	tooMany := len(batch) + 1
	for size := len(batch); tooMany-fits > max(fits/precision, 1); size = (fits + tooMany) / 2 {
		q, err := r.client.quoteDraft(ctx, r.draftOf(batch[:size]))
		switch {
		case errors.Is(err, errTooLarge):
			tooMany = size
		case err != nil:
			return quote{}, err
		default:
			best = q
			fits = size
		}
	}
	if fits == 0 {
		return quote{}, errTooLarge
	}
	return best, nil
}

func (r *revoker) draftOf(batch []recordID) draft {
	return draft{
		signer:        r.client.account.Owner,
		messages:      r.batcher.messages(batch),
		gasPrice:      r.gasPrice,
		feePayer:      r.accounts.payerAddress(),
		gasLimit:      r.batcher.limits.gas,
		gasPerMessage: r.batcher.gasPerRecord,
		urgent:        true,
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
	for _, key := range r.keys {
		var handles []handle
		for _, listed := range snap.records[key] {
			handles = append(handles, listed.handle)
		}
		queue = append(queue, r.selectRecords(key, handles)...)
	}
	for _, id := range r.queue {
		if !snap.knowsAllOf(id.key) && !slices.Contains(queue, id) {
			queue = append(queue, id)
		}
	}
	r.queue = grantingPowersFirst(queue)
}
