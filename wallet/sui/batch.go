package sui

import (
	"context"
	"errors"
	"slices"

	"mayfly/session/provider"
)

// batch is the revocations of several accounts, quoted as one transaction.
type batch struct {
	Revocation
	quote Quote
}

// PlanBatch implements provider.Batcher. It revokes the keys of all the shares, whose
// providers must be Revokers, in one transaction of the owner's. If the owner cannot
// sign or pay, keys revoke themselves where they can.
func (c *Client) PlanBatch(ctx context.Context, shares []provider.Share) (provider.Plan, error) {
	if c.WatchOnly() {
		return planWithoutOwner(ctx, shares, provider.ErrWatchOnly)
	}
	reviewed, err := retryOnCoinConflict(ctx, func(ctx context.Context) (batch, error) {
		return c.quoteBatch(ctx, shares, nil)
	})
	if errors.Is(err, ErrNoGas) {
		return planWithoutOwner(ctx, shares, err)
	}
	if err != nil || reviewed.quote.draft.isEmpty() {
		return provider.Plan{Fee: "none", Free: true, Skipped: reviewed.Skipped, Advice: reviewed.Advice}, err
	}

	// What the review says is skipped must stay skipped, even if it becomes possible.
	reviewedShares := withoutSkipped(shares, reviewed.Skipped)
	quoteAgain := func(ctx context.Context) (Quote, error) {
		current, err := c.quoteBatch(ctx, reviewedShares, &reviewed.quote)
		return current.quote, err
	}
	plan := reviewed.Plan
	plan.Fee = reviewed.quote.Fee()
	plan.Free = reviewed.quote.Free()
	plan.Payload = reviewed.quote.Payload()
	plan.Prompts = 1
	plan.Steps = []provider.Step{c.step(c.unlockOwner, reviewed.quote.Limit(), quoteAgain)}
	return plan, nil
}

// withoutSkipped returns a copy of shares that lacks the skipped targets.
func withoutSkipped(shares []provider.Share, skipped []provider.Skip) []provider.Share {
	isSkipped := func(target provider.Target) bool {
		return slices.ContainsFunc(skipped, func(skip provider.Skip) bool { return skip.ID == target.ID })
	}
	var remaining []provider.Share
	for _, share := range shares {
		share.Revoke.Targets = slices.DeleteFunc(slices.Clone(share.Revoke.Targets), isSkipped)
		remaining = append(remaining, share)
	}
	return remaining
}

// quoteBatch reads the chain, and quotes the calls that the shares need. reviewed is
// nil before the review, and the review's quote after it.
//
// One abort would roll back the whole transaction, so a call that aborts in simulation
// is dropped and the rest are quoted again. A failure of one account or call is
// returned as an error only if it leaves nothing to send.
func (c *Client) quoteBatch(ctx context.Context, shares []provider.Share, reviewed *Quote) (batch, error) {
	ctx, round := Begin(ctx)
	defer round.End()
	c.prefetchQuote(ctx, reviewed)

	var result batch
	for _, share := range shares {
		part, err := share.Provider.(Revoker).Revocation(ctx, share.Revoke)
		if err != nil {
			part = failedRevocation(share.Revoke, err)
		}
		result.merge(part)
	}
	for {
		draft := Draft{Sender: c.Owner, Calls: result.calls(), simulationOptional: true}
		if draft.isEmpty() {
			return result, result.lastErr
		}
		var err error
		if reviewed == nil {
			result.quote, err = c.quoteOnce(ctx, draft)
		} else {
			result.quote, err = c.requote(ctx, draft, *reviewed)
		}
		failure, aborted := errors.AsType[*executionError](err)
		if !aborted {
			return result, err
		}
		if dropped := result.dropFailedCall(failure); !dropped {
			return result, err
		}
	}
}

// prefetchQuote starts the reads that quoting the owner's transaction will need.
func (c *Client) prefetchQuote(ctx context.Context, reviewed *Quote) {
	Ahead(ctx, func(ctx context.Context) { _, _ = c.Chain(ctx) })
	Ahead(ctx, func(ctx context.Context) { _, _ = c.readSpendable(ctx, c.Owner) })
	if reviewed != nil {
		Ahead(ctx, func(ctx context.Context) { _, _ = c.simulate(ctx, *reviewed) })
	}
}

// planWithoutOwner has every key that can revoke itself do so. cause is why the owner
// cannot revoke, and is returned if no key can either.
func planWithoutOwner(ctx context.Context, shares []provider.Share, cause error) (provider.Plan, error) {
	var plan provider.Plan
	anySelfRevokes := false
	for _, share := range shares {
		part, selfRevokes := planSelfRevoke(ctx, share, cause)
		if selfRevokes {
			anySelfRevokes = true
		} else {
			part = failedRevocation(share.Revoke, cause).Plan
		}
		plan = Join(plan, part)
	}
	if !anySelfRevokes {
		return provider.Plan{}, cause
	}
	return plan, nil
}

func planSelfRevoke(ctx context.Context, share provider.Share, cause error) (provider.Plan, bool) {
	revoker, ok := share.Provider.(SelfRevoker)
	if !ok {
		return provider.Plan{}, false
	}
	return revoker.PlanSelfRevoke(ctx, share.Revoke, cause)
}

// failedRevocation returns the part of an account for which nothing can be done.
func failedRevocation(request provider.Revoke, cause error) Revocation {
	var part Revocation
	part.Fail(cause, request.Targets...)
	if request.Freeze {
		part.Warnings = []string{part.Advice.Sprintf("Not frozen: %s", cause)}
	}
	return part
}
