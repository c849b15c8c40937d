package filecoin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"mayfly/session/provider"
)

// urgency says what to do when the node cannot give the balance, the pool, a tip or a
// gas estimate.
type urgency int

const (
	// routine transactions fail.
	routine urgency = iota
	// urgent transactions, which revoke or cancel, go ahead on a guess.
	urgent
)

// The guesses for an urgent transaction.
const (
	// guessedTip is the lowest tip that Lotus suggests, in attoFIL.
	guessedTip = 100_000
	// These are well above the cost of a revocation. Filecoin counts gas in much smaller
	// units than Ethereum does.
	guessedFilecoinGas = 200_000_000
	guessedEthereumGas = 1_000_000
)

// quote prices one sender's transactions. It fixes gas and fees, so that the review can
// show them. Only the nonces are left until signing.
type quote struct {
	client  *client
	chain   chainState
	sender  common.Address
	urgency urgency
	// feeCap and tip are the EIP-1559 prices, in attoFIL for each unit of gas.
	feeCap *big.Int
	tip    *big.Int

	txs          []*transaction
	gasIsGuessed bool
}

// newOwnerQuote is newQuote for the owner. It fails if the owner cannot send anything.
func (c *client) newOwnerQuote(ctx context.Context, urgency urgency, extra ...*rpcCall) (*quote, error) {
	if c.account.WatchOnly() {
		return nil, provider.ErrWatchOnly
	}
	q, err := c.newQuote(ctx, c.owner, urgency, extra...)
	if err != nil {
		return nil, err
	}
	// Lotus cannot even estimate gas for a sender that has never held FIL.
	if q.chain.hasZeroBalance() {
		return nil, fmt.Errorf("the owner has no %s to pay for gas; send some to %s", c.coin, c.owner)
	}
	return q, nil
}

// newQuote reads the current prices, and returns a quote that has no transactions yet.
// It sends the extra calls in the same batch, and leaves their errors to the caller.
func (c *client) newQuote(ctx context.Context, sender common.Address, urgency urgency, extra ...*rpcCall) (*quote, error) {
	tip := big.NewInt(guessedTip) // tipCall overwrites the guess if it succeeds.
	tipCall := newCall((*hexutil.Big)(tip), "eth_maxPriorityFeePerGas")
	chain, err := c.readChain(ctx, sender, slices.Concat([]*rpcCall{tipCall}, extra)...)
	if err != nil {
		return nil, err
	}
	// An urgent quote goes on without these reads. The mined nonce is checked at signing.
	if urgency == routine {
		if err := cmp.Or(firstError(tipCall), chain.balanceErr, chain.pendingNonceErr); err != nil {
			return nil, err
		}
	}
	if chain.head.BaseFee == nil {
		return nil, errors.New("the chain has no base fee, so it is not a Filecoin network; check the account's URL")
	}
	// Twice the base fee is still enough after five full blocks have raised it.
	feeCap := new(big.Int).Mul(chain.head.BaseFee.ToInt(), big.NewInt(2))
	feeCap.Add(feeCap, tip)
	return &quote{client: c, chain: chain, sender: sender, urgency: urgency, feeCap: feeCap, tip: tip}, nil
}

// newRegistryTransaction returns an unpriced transaction that makes an update, and sends
// fund to the update's key.
func (c *client) newRegistryTransaction(write update, fund *big.Int) *transaction {
	return &transaction{Update: &write, To: c.registry, Value: (*hexutil.Big)(fund)}
}

// gasEstimates holds an eth_estimateGas call, and then its result, for each transaction.
type gasEstimates struct {
	txs   []*transaction
	calls []*rpcCall
	gas   []hexutil.Uint64
}

func newGasEstimates(sender common.Address, txs []*transaction) gasEstimates {
	estimates := gasEstimates{txs: txs, gas: make([]hexutil.Uint64, len(txs))}
	for i, tx := range txs {
		message := callMessage{From: sender, To: tx.To, Value: tx.Value, Data: tx.calldata()}
		estimates.calls = append(estimates.calls, newCall(&estimates.gas[i], "eth_estimateGas", message))
	}
	return estimates
}

// price sets the transactions' gas and fees, and makes them the quote's transactions.
func (q *quote) price(ctx context.Context, txs ...*transaction) error {
	estimates := newGasEstimates(q.sender, txs)
	if err := q.client.node.send(ctx, estimates.calls...); err != nil {
		return err
	}
	return q.applyEstimates(estimates)
}

// applyEstimates is price for estimates whose calls have been sent. It adds each estimate
// to the gas that its transaction already has. There is no padding: Lotus includes its
// own, and Filecoin burns part of any excess.
func (q *quote) applyEstimates(estimates gasEstimates) error {
	for i, tx := range estimates.txs {
		gas := uint64(estimates.gas[i])
		if err := firstError(estimates.calls[i]); err != nil {
			if q.urgency == routine || predictsFailure(err) {
				return err
			}
			gas = q.client.guessedGas()
			q.gasIsGuessed = true
		}
		tx.Gas += gas
		tx.FeeCap = (*hexutil.Big)(q.feeCap)
		tx.Tip = (*hexutil.Big)(q.tip)
	}
	q.txs = estimates.txs
	return nil
}

func (d deployment) guessedGas() uint64 {
	if d.isFilecoin() {
		return guessedFilecoinGas
	}
	return guessedEthereumGas
}

// affordableCount returns how many of the transactions, from the first, the balance
// covers. An unknown balance is assumed to cover them all.
func (q *quote) affordableCount() int {
	if q.chain.balanceErr != nil {
		return len(q.txs)
	}
	total := new(big.Int)
	for i, tx := range q.txs {
		total.Add(total, tx.maxCost())
		if total.Cmp(q.chain.balance) > 0 {
			return i
		}
	}
	return len(q.txs)
}

func (q *quote) lowBalanceError(needed *big.Int) error {
	return fmt.Errorf("this needs up to %s and the owner has %s; send more to %s",
		q.client.formatRoundedUp(needed), q.client.formatAmount(q.chain.balance), q.sender)
}
