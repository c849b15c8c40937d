package filecoin

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"

	"github.com/ethereum/go-ethereum/common/hexutil"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/session/provider"
)

// PlanResend implements provider.Resender. It replaces each stuck transaction with one
// that has the same nonce and a higher fee, so only one of the two can be mined. The
// exception is a grant that a wallet has dropped, whose nonce was never known.
func (c *client) PlanResend(ctx context.Context, raw provider.Envelope) (provider.Plan, error) {
	stuck, err := decodeEnvelope(raw)
	if err != nil {
		return provider.Plan{}, err
	}
	q, err := c.newQuote(ctx, stuck.From, stuck.urgency())
	if err != nil {
		return provider.Plan{}, err
	}
	for _, tx := range stuck.unsettled() {
		if err := q.addReplacement(tx); err != nil {
			return provider.Plan{}, err
		}
	}
	if len(q.txs) == 0 {
		return provider.Plan{}, errors.New("nothing is stuck: its nonce has already been used; refresh to see the result")
	}
	if q.affordableCount() < len(q.txs) {
		return provider.Plan{}, fmt.Errorf("the balance does not cover a higher fee; send %s to %s", c.coin, stuck.From)
	}

	plan := q.review()
	risk := "an original and its replacement cannot both be mined."
	if q.usesOutsideWallet() {
		risk = "if your wallet changes the nonce, both may be mined, which only costs a second fee."
	}
	plan.Effects = append(plan.Effects, "Replaces "+text.Count(len(q.txs), "pending transaction")+" at a higher fee; "+risk)
	if q.txs[0].HasUntrackedAttempt {
		plan.Warnings = append(plan.Warnings, "Earlier attempt unaccounted for: if your wallet still lists it, cancel it there, or it could grant the key again after a revocation.")
	}
	plan.Steps = []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
		return q.signReplacements(ctx, stuck)
	}}
	return plan, nil
}

// addReplacement raises the fee of tx and adds it to the quote, unless its nonce has been
// used. It fails if sending tx again is unsafe.
func (q *quote) addReplacement(tx *transaction) error {
	if tx.sendsFunds() && (tx.viaWallet() || q.usesOutsideWallet()) {
		return advice.Errorf("asking your wallet again could pay twice; speed it up or cancel it there, and if it is gone, %s and grant again",
			advice.Run(advice.ForceCancel, q.client.account.Name))
	}
	if tx.nonceUnknown() {
		if tx.isUnanswered() {
			return errOnlyWalletCanAct
		}
		tx.HasUntrackedAttempt = true
	} else if q.chain.nonceStatus(tx.Nonce) == nonceUsed {
		return nil
	}
	if err := q.raiseFee(tx); err != nil {
		return err
	}
	q.txs = append(q.txs, tx)
	return nil
}

// raiseFee gives tx a fee that is high enough to replace it in a node's pool.
func (q *quote) raiseFee(tx *transaction) error {
	oldCost := tx.maxCost()
	tx.Tip = (*hexutil.Big)(replacementPrice(tx.Tip.ToInt(), q.tip))
	tx.FeeCap = (*hexutil.Big)(replacementPrice(tx.FeeCap.ToInt(), q.feeCap))
	tx.MaybeBroadcast = true
	if !tx.isSweep() {
		return nil
	}
	// A sweep spends the key's whole balance, so the higher fee comes out of its value.
	returned := new(big.Int).Sub(oldCost, tx.maxFee())
	if returned.Sign() <= 0 {
		return errors.New("a higher fee would take all of the key's balance; wait for the base fee to fall")
	}
	tx.Tip = tx.FeeCap
	tx.Value = (*hexutil.Big)(returned)
	return nil
}

// replacementPrice returns just over a quarter more than the old price, as Lotus offers
// for a replacement, or the current price if that is higher.
func replacementPrice(old, current *big.Int) *big.Int {
	raised := new(big.Int).Div(old, big.NewInt(4))
	raised.Add(raised, old)
	raised.Add(raised, big.NewInt(1))
	if raised.Cmp(current) < 0 {
		return current
	}
	return raised
}

// signReplacements signs the quote's transactions, which belong to stuck, and returns
// that envelope with them.
func (q *quote) signReplacements(ctx context.Context, stuck *envelope) (provider.Envelope, error) {
	signer, err := q.openSigner(ctx)
	if err != nil {
		return nil, err
	}
	chain, err := q.client.readChain(ctx, stuck.From)
	if err != nil {
		return nil, err
	}
	for _, tx := range q.txs {
		// The nonce of a grant that a wallet dropped was only a suggestion. If a node
		// would refuse it, the grant takes the next free one.
		nonceIsUsable := chain.minedNonce <= tx.Nonce && tx.Nonce <= chain.pendingNonce
		if tx.HasUntrackedAttempt && !nonceIsUsable {
			if err := cmp.Or(chain.minedNonceErr, chain.pendingNonceErr); err != nil {
				return nil, err
			}
			tx.Nonce = chain.pendingNonce
		}
		if err := tx.sign(signer, stuck.ChainID); err != nil {
			return nil, err
		}
	}
	return json.Marshal(stuck)
}
