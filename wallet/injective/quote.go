package injective

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/shopspring/decimal"

	"mayfly/internal/wire"
)

// maxGas is the gas limit of a block on a new chain.
const maxGas = 10_000_000

// draft is a transaction that has no sequence and no fee yet.
type draft struct {
	signer   string
	messages []message
	// gasPrice is the price that the review showed.
	gasPrice decimal.Decimal
	// feeGranter, if set, pays the fee in the signer's place.
	feeGranter string
	// fixedGas, if set, is used instead of simulating.
	fixedGas uint64
	// urgent marks a revocation. It goes ahead on a node that is behind, and with estimated
	// gas if it cannot be simulated.
	urgent bool
	// shortTimeout marks a transaction that grants what is left of a cap again. If it landed
	// late, it would give back whatever the key had spent in the meantime.
	shortTimeout bool
}

// quote is a draft that has been given its sequence and fee, and is ready to sign.
type quote struct {
	// tx is complete except for its timeout, which depends on who signs.
	tx transaction
	// head is the block at which the sequence was read.
	head         chainHead
	shortTimeout bool
}

func feeFor(gas uint64, gasPrice decimal.Decimal) coin {
	return coin{Denom: inj, Amount: decimal.NewFromUint64(gas).Mul(gasPrice)}
}

// estimateGas returns enough gas for a number of revocations or plain transfers.
func estimateGas(messages int) uint64 {
	const (
		perTransaction = 180_000
		perMessage     = 25_000
	)
	return perTransaction + perMessage*uint64(messages)
}

// quoteDraft finds a draft's sequence and fee. While another of the signer's transactions
// is in the mempool, it waits for that one to be included.
//
// If the signer cannot afford the fee, the error is a lowBalanceError and the quote is valid.
func (c *client) quoteDraft(ctx context.Context, d draft) (quote, error) {
	const maxRetries = 15
	ctx, stopPrefetch := context.WithCancel(ctx)
	defer stopPrefetch()
	for retries := 0; ; retries++ {
		q, err := c.quoteWithoutFee(ctx, d)
		if err != nil {
			return quote{}, err
		}
		gas, err := c.gasFor(ctx, d, q.tx)
		if isSequenceMismatch(err) && retries < maxRetries {
			if interrupted := wire.Pause(ctx, blockInterval); interrupted == nil {
				continue
			}
		}
		if err != nil {
			// A revocation can do without a simulation, but must not ignore a rejected message.
			_, rejected := errors.AsType[*rejectedMessageError](err)
			mayEstimate := d.urgent && !rejected
			if !mayEstimate {
				return quote{}, err
			}
			gas = estimateGas(len(d.messages))
		}
		return c.addFee(ctx, d, q, gas)
	}
}

// addFee completes a quote with its gas and fee. If the signer has to pay and cannot, it
// returns the quote together with a lowBalanceError.
func (c *client) addFee(ctx context.Context, d draft, q quote, gas uint64) (quote, error) {
	fee := feeFor(gas, d.gasPrice)
	q.tx.gas = gas
	q.tx.fee = coins{fee}
	q.tx.feeGranter = d.feeGranter
	if d.feeGranter != "" {
		return q, nil
	}
	return q, c.checkBalance(ctx, q.head, d.signer, fee)
}

// quoteWithoutFee reads the signer's account, and returns a transaction that can be
// simulated. It prefetches, so the caller must cancel ctx.
func (c *client) quoteWithoutFee(ctx context.Context, d draft) (quote, error) {
	toPrefetch := []query{accountQuery(d.signer)}
	if d.feeGranter == "" {
		toPrefetch = append(toPrefetch, injBalanceQuery(d.signer))
	}
	head, err := c.readHead(ctx, toPrefetch...)
	lagIsTolerated := d.urgent && isBehind(err)
	if err != nil && !lagIsTolerated {
		return quote{}, err
	}
	account, err := c.readAccount(ctx, head, d.signer)
	if err != nil {
		return quote{}, err
	}
	tx := transaction{
		chainID:       c.chainID,
		accountNumber: account.Number,
		sequence:      account.Sequence,
		messages:      d.messages,
		gas:           maxGas,
	}
	return quote{tx: tx, head: head, shortTimeout: d.shortTimeout}, nil
}

// gasFor returns the draft's fixed gas, or else simulates tx.
func (c *client) gasFor(ctx context.Context, d draft, tx transaction) (uint64, error) {
	if d.fixedGas > 0 {
		return d.fixedGas, nil
	}
	if d.urgent {
		var cancel context.CancelFunc
		ctx, cancel = wire.Deadline(ctx, slowReadTimeout)
		defer cancel()
	}
	return c.simulate(ctx, tx)
}

// rejectedMessageError says that a simulation failed on one of the transaction's messages.
type rejectedMessageError struct {
	index int
	cause string
}

func (e *rejectedMessageError) Error() string { return "the chain refuses it: " + e.cause }

type simulationReply struct {
	Gas struct {
		Used uint64 `json:"gas_used,string"`
	} `json:"gas_info"`
}

func (r *simulationReply) complete() bool { return r.Gas.Used > 0 }

// txRequest is the body of a simulation or a broadcast.
type txRequest struct {
	Tx   []byte `json:"tx_bytes"`
	Mode string `json:"mode,omitempty"`
}

func (r txRequest) encode() []byte {
	body, _ := json.Marshal(r) // It has only plain fields.
	return body
}

// simulate returns the gas that tx needs, with a margin. If the chain would refuse one of
// its messages, the error is a *rejectedMessageError.
func (c *client) simulate(ctx context.Context, tx transaction) (uint64, error) {
	var reply simulationReply
	request := txRequest{Tx: tx.unsigned()}
	err := c.node.call(ctx, query{path: "/cosmos/tx/v1beta1/simulate", body: request.encode()}, &reply)
	if nodeErr, ok := errors.AsType[*nodeError](err); ok {
		if index, ok := nodeErr.failedMessageIndex(); ok && index < len(tx.messages) {
			return 0, &rejectedMessageError{index: index, cause: txLog(nodeErr.Message).cause()}
		}
	}
	if err != nil {
		return 0, err
	}
	// A simulation leaves out the transfer of the fee and the check of the signature.
	const unsimulatedGas = 70_000
	used := min(reply.Gas.Used, maxGas)
	margin := used / 4
	return min(used+margin+unsimulatedGas, maxGas), nil
}

// lowBalanceError says that a signer has too little INJ for a fee.
type lowBalanceError struct {
	payer   string
	balance coin
	fee     coin
}

func (e lowBalanceError) Error() string {
	return fmt.Sprintf("%s has %s, and the fee is %s; send it some INJ", e.payer, e.balance, e.fee)
}

func isLowBalance(err error) bool {
	_, low := errors.AsType[lowBalanceError](err)
	return low
}

// checkBalance fails only if the balance is known to be too low. One that cannot be read
// is left for the node to judge.
func (c *client) checkBalance(ctx context.Context, head chainHead, payer string, fee coin) error {
	ctx, cancel := wire.Deadline(ctx, optionalReadTimeout)
	defer cancel()
	balance, err := c.readINJBalance(ctx, head, payer)
	if err == nil && balance.Amount.LessThan(fee.Amount) {
		return lowBalanceError{payer: payer, balance: balance, fee: fee}
	}
	return nil
}
