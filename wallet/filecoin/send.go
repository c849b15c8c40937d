package filecoin

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/prompt"
	"mayfly/session/provider"
	"mayfly/wallet"
)

// walletSilent describes a transaction that still has Ask set. A run that is killed at
// the wallet's dialog leaves it set too, so the wallet may or may not have been asked.
const walletSilent = "the wallet has not confirmed sending it"

// push sends, in order and without waiting for a block, what the node lacks. It
// stops at the first failure, since a gateway allows no gap between nonces.
func (a *attempt) push(ctx context.Context) error {
	if err := a.sendTogether(ctx); err != nil {
		return err
	}
	for _, t := range a.front() {
		var err error
		switch {
		case t.Nonce < a.mined:
		case t.unanswered() && t.Nonce >= a.next:
			return nil
		case t.Ask && provider.Unasked(ctx):
			return errors.New(walletSilent + ", and is asked only when you give the order")
		case t.Ask:
			err = a.askWallet(ctx, t)
		case t.Raw != nil && !a.pooled[t]:
			err = a.sendRaw(ctx, t)
		}
		var refusal refusalError
		switch {
		// Lotus weighs the balance before it looks for a duplicate, so its no is
		// final only while nothing in the pool has this nonce.
		case errors.As(err, &refusal) && !t.Exposed && t.Nonce >= a.next:
			a.abandon(t, refusal.Error())
			return nil
		case errors.As(err, &refusal) && (t.Raw == nil || t.Nonce < a.next):
			a.obstacle = refusal.Error()
		case err != nil:
			t.Exposed = t.Exposed || t.Raw != nil
			return err
		}
		if a.obstacle != "" {
			return nil
		}
	}
	return nil
}

// sendTogether offers new revocations in one request, in order, if the reading just
// made shows no cause for a node to refuse one and take a later one, which would
// wait behind the gap. Whatever is not taken is left to push.
func (a *attempt) sendTogether(ctx context.Context) error {
	txs := a.front()
	txs = txs[:min(len(txs), int(a.node.batchSize.Load()))]
	informed := a.balanceErr == nil && a.poolErr == nil && a.head.BaseFee != nil
	if len(txs) < 2 || !a.protects() || !informed || a.view.pooled() > 0 {
		return nil
	}
	cost, calls := new(big.Int), make([]*call, len(txs))
	for i, t := range txs {
		cost.Add(cost, t.cost())
		if t.Raw == nil || t.Exposed || t.Nonce != a.next+uint64(i) || cost.Cmp(a.balance) > 0 || t.FeeCap.ToInt().Cmp(a.head.BaseFee.ToInt()) < 0 {
			return nil
		}
		calls[i] = ask(new(common.Hash), "eth_sendRawTransaction", t.Raw)
	}
	err := a.node.post(ctx, calls)
	for i, t := range txs {
		switch answer := calls[i].err; {
		case err == nil && taken(answer):
			t.Exposed, a.pooled[t], a.sent = true, true, true
		case err != nil, !mentions(answer, "nonce gap") && !errors.As(a.refusal(answer), new(refusalError)):
			t.Exposed = true // there is no telling
		}
	}
	if errors.Is(err, errBatchRefused) {
		return nil
	}
	return err
}

// taken reports whether a node that answers so has the transaction.
func taken(answer error) bool {
	return answer == nil || mentions(answer, "already exists", "already in mempool", "already known", "already imported")
}

// abandon gives up t, which nobody has, and those that could only follow it.
func (a *attempt) abandon(t *transaction, cause string) {
	for _, later := range a.Txs[slices.Index(a.Txs, t):] {
		if later.Result == nil && !later.Exposed {
			later.Result = &result{Failure: cause, Void: true}
		}
	}
}

// refusalError is a node's or a wallet's definite no.
type refusalError struct{ error }

// refusal recognises the rejections, by Lotus, Forest and Ethereum's nodes, that
// leave nothing in a pool. It returns any other error as it is.
func (a *attempt) refusal(err error) error {
	switch {
	case mentions(err, "not enough funds", "insufficient funds", "actor not found"):
		return refusalError{fmt.Errorf("the balance does not cover the fee; send %s to %s", a.coin, a.From)}
	case mentions(err, "fee cap too low", "fee cap is too low", "less than block base fee"):
		return refusalError{errors.New("the base fee has risen above the offer; try again at the new price")}
	case errors.Is(err, wallet.ErrDeclined), errors.Is(err, provider.ErrNotAsked), mentions(err, "not valid for block inclusion", "intrinsic gas", "invalid chain id", "no signer"):
		return refusalError{err}
	}
	return err
}

func (a *attempt) sendRaw(ctx context.Context, t *transaction) error {
	c := ask(new(common.Hash), "eth_sendRawTransaction", t.Raw)
	if err := a.node.send(ctx, c); err != nil {
		return err
	}
	switch {
	case taken(c.err):
		t.Exposed, a.sent = true, true
	case mentions(c.err, "nonce too low", "sequence too low"):
		a.overtaken = true // the next reading tells whose it was
	case mentions(c.err, "replace by fee", "lower than min gas price", "underpriced"):
		a.obstacle = "stuck: another waiting transaction has its nonce; resend it with a higher fee"
	case mentions(c.err, "too many pending"):
		a.obstacle = "waiting for room in the node's pool"
	case mentions(c.err, "nonce gap"):
		a.obstacle = "stuck: the node has lost an earlier transaction of this sender; send that one again"
	default:
		return a.refusal(c.err)
	}
	return nil
}

// askWallet puts the transaction before the user once. Only a resend asks again.
func (a *attempt) askWallet(ctx context.Context, t *transaction) error {
	if t.Nonce < a.next && !t.Exposed {
		// A run that died before it could write the hash down may have sent it.
		t.markUnanswered()
		return nil
	}
	if a.account.Signer == "" {
		return refusalError{errors.New("the account no longer has the wallet that was to send it")}
	}
	ctx = prompt.About(ctx, a.keyOf(t).Hex(), t.appearance())
	owner, err := a.openOwner(ctx)
	if err != nil {
		return a.refusal(err)
	}
	hash, err := owner.(wallet.Sender).SendTransaction(ctx, t.unsigned(a.chainID))
	a.sent = true
	t.Ask = false
	t.Failed = errors.Is(err, wallet.ErrDeclined) || errors.Is(err, wallet.ErrAnswered) || errors.Is(err, provider.ErrNotAsked)
	if err == nil {
		t.Hashes = append(t.Hashes, hash)
		t.Exposed = true
		t.Placed = false // no node has shown this attempt's nonce yet
		return nil
	}
	if !t.Failed {
		t.markUnanswered()
	}
	err = a.refusal(err)
	if !errors.As(err, new(refusalError)) {
		t.Exposed = true
	}
	return err
}

// appearance says what a wallet will show, which cannot name the call.
func (t *transaction) appearance() string {
	if t.Filler {
		return "It shows as a transfer of nothing to yourself. Leave its nonce as it is."
	}
	return "It shows as a call of the session key registry, " + t.To.Hex() + "."
}
