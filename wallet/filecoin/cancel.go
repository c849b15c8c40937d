package filecoin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common/hexutil"

	"mayfly/internal/advice"
	"mayfly/session/provider"
)

var errOnlyWalletCanAct = errors.New("your wallet has the request and may send it under a nonce of its own, so only the wallet can speed it up or stop it; reject or cancel it there")

// PlanCancel implements provider.Canceller. It uses up the transaction's nonce with a
// no-op that pays a higher fee.
func (c *client) PlanCancel(ctx context.Context, raw provider.Envelope) (provider.Plan, error) {
	cancelled, err := decodeEnvelope(raw)
	if err != nil {
		return provider.Plan{}, err
	}
	original, err := c.transactionToCancel(cancelled)
	if err != nil {
		return provider.Plan{}, err
	}
	q, err := c.newQuote(ctx, cancelled.From, urgent)
	if err != nil {
		return provider.Plan{}, err
	}
	q.tip = replacementPrice(original.Tip.ToInt(), q.tip)
	q.feeCap = replacementPrice(original.FeeCap.ToInt(), q.feeCap)

	count := noOpsNeeded(original, q.chain)
	if count > poolLimit {
		return provider.Plan{}, advice.Errorf(
			"the node lacks the %d transactions before it, which is too many to replace; try again once it has caught up, or %s",
			count-1, advice.ChangeSetting(settingURL))
	}
	noOps := make([]*transaction, count)
	for i := range noOps {
		noOps[i] = &transaction{IsNoOp: true, To: cancelled.From, Value: new(hexutil.Big)}
	}
	if err := q.price(ctx, noOps...); err != nil {
		return provider.Plan{}, err
	}
	if q.affordableCount() < len(noOps) {
		return provider.Plan{}, fmt.Errorf("the balance does not cover the fee for cancelling it; send %s to %s", c.coin, cancelled.From)
	}

	plan := q.review()
	plan.Effects = append(plan.Effects, "Replaces it with a zero-value transaction that has the same nonce, unless that nonce is taken by then.")
	plan.Steps = []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
		return q.signNoOps(ctx, cancelled, original)
	}}
	return plan, nil
}

// transactionToCancel returns the envelope's one unsettled transaction, or the reason
// why Mayfly cannot cancel it.
func (c *client) transactionToCancel(cancelled *envelope) (*transaction, error) {
	unsettled := cancelled.unsettled()
	if len(unsettled) != 1 {
		return nil, errors.New("only a single pending transaction can be cancelled")
	}
	tx := unsettled[0]
	if tx.nonceUnknown() || tx.NeedsWallet {
		return nil, errOnlyWalletCanAct
	}
	if cancelled.From == c.owner && c.account.WatchOnly() {
		return nil, provider.ErrWatchOnly
	}
	return tx, nil
}

// noOpsNeeded counts the original's nonce and the free ones below it. Those must be used
// too, since a node accepts no transaction after a gap.
func noOpsNeeded(original *transaction, chain chainState) uint64 {
	if original.Nonce <= chain.pendingNonce {
		return 1
	}
	return 1 + original.Nonce - chain.pendingNonce
}

// signNoOps signs the reviewed no-ops, so that the last has the nonce of original, which
// belongs to cancelled. It returns nil if that nonce should be left alone after all.
func (q *quote) signNoOps(ctx context.Context, cancelled *envelope, original *transaction) (provider.Envelope, error) {
	signer, err := q.openSigner(ctx)
	if err != nil {
		return nil, err
	}
	observed, err := q.client.observeEnvelope(ctx, cancelled)
	if err != nil {
		return nil, err
	}
	// Another transaction under that nonce may be a revocation, so it must not be replaced.
	nonceTakenByAnother := observed.nonceOf(original) != nonceFree && !observed.nodeHas[original]
	if original.Result != nil || nonceTakenByAnother {
		return nil, nil
	}
	count := noOpsNeeded(original, observed.chain)
	if count > uint64(len(q.txs)) {
		return nil, errors.New("the node has lost earlier transactions since the review, so cancelling takes more than was reviewed; run this again")
	}

	firstNonce := original.Nonce + 1 - count
	signed := q.newEnvelope()
	for i, planned := range q.txs[:count] {
		tx := *planned
		tx.Nonce = firstNonce + uint64(i)
		// A replacement is marked as a resend is. Otherwise the pending original would be
		// mistaken for this no-op, already sent by a wallet.
		tx.MaybeBroadcast = observed.nodeHas[original]
		if err := tx.sign(signer, signed.ChainID); err != nil {
			return nil, err
		}
		signed.Txs = append(signed.Txs, &tx)
	}
	return json.Marshal(signed)
}
