package injective

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/shopspring/decimal"

	"mayfly/internal/wire"
)

// The gas to allow for revocations or plain transfers that are not simulated.
const (
	estimatedGasPerTx      = 180_000
	estimatedGasPerMessage = 25_000
)

// errTooLarge says that a draft does not fit one transaction.
var errTooLarge = errors.New("it needs more gas than the chain allows one transaction")

// draft is a transaction that has no sequence and no fee yet.
type draft struct {
	signer   string
	messages []message
	// gasPrice is the price that the review showed.
	gasPrice decimal.Decimal
	// feeGranter, if set, pays the fee in the signer's place.
	feeGranter string
	// feePayer, if set, does so by signing the transaction too.
	feePayer string
	// gasLimit, if set, replaces defaultGasLimit.
	gasLimit uint64
	// gasPerMessage, if set, replaces estimatedGasPerMessage.
	gasPerMessage uint64
	// fixedGas, if set, is used instead of simulating.
	fixedGas uint64
	// urgent marks a revocation. It goes ahead on a node that is behind, and with estimated
	// gas if it cannot be simulated.
	urgent bool
	// shortTimeout marks a transaction that grants what is left of a cap again. If it landed
	// late, it would give back whatever the key had spent in the meantime.
	shortTimeout bool
}

func (d draft) maxGas() uint64 { return cmp.Or(d.gasLimit, defaultGasLimit) }

// payer returns the address whose balance must cover the fee, unless there is a fee granter.
func (d draft) payer() string { return cmp.Or(d.feePayer, d.signer) }

// estimatedGas returns the gas for a draft that could not be simulated. One that is unusually
// large gives errTooLarge, because its size may be what the node objects to.
func (d draft) estimatedGas() (uint64, error) {
	limit := min(d.maxGas(), defaultGasLimit)
	gas := estimatedGasPerTx + cmp.Or(d.gasPerMessage, estimatedGasPerMessage)*uint64(len(d.messages))
	if gas > limit && len(d.messages) > 1 {
		return 0, errTooLarge
	}
	return min(gas, limit), nil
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
	return estimatedGasPerTx + estimatedGasPerMessage*uint64(messages)
}

// quoteDraft finds a draft's sequence and fee. While another of the signer's transactions
// is in the mempool, it waits for that one to be included.
//
// If its payer cannot afford the fee, the error is a lowBalanceError and the quote is valid.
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
		if err != nil && d.urgent && !isVerdictOnDraft(err) {
			gas, err = d.estimatedGas()
		}
		if err != nil {
			return quote{}, err
		}
		return c.addFee(ctx, d, q, gas)
	}
}

// isVerdictOnDraft reports whether a simulation failed because the transaction would. A
// revocation can do without a simulation, but must not ignore such a result.
func isVerdictOnDraft(err error) bool {
	_, rejected := errors.AsType[*rejectedMessageError](err)
	return rejected || errors.Is(err, errTooLarge)
}

// addFee completes a quote with its gas and fee. If whoever has to pay cannot, it
// returns the quote together with a lowBalanceError.
func (c *client) addFee(ctx context.Context, d draft, q quote, gas uint64) (quote, error) {
	fee := feeFor(gas, d.gasPrice)
	q.tx.gas = gas
	q.tx.fee = coins{fee}
	q.tx.feeGranter = d.feeGranter
	q.tx.feePayer = d.feePayer
	if d.feeGranter != "" {
		return q, nil
	}
	return q, c.checkBalance(ctx, q.head, d.payer(), fee)
}

// quoteWithoutFee reads the signer's account, and returns a transaction that can be
// simulated. It prefetches, so the caller must cancel ctx.
func (c *client) quoteWithoutFee(ctx context.Context, d draft) (quote, error) {
	toPrefetch := []query{accountQuery(d.signer)}
	if d.feeGranter == "" {
		toPrefetch = append(toPrefetch, injBalanceQuery(d.payer()))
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
		gas:           d.maxGas(),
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
// its messages, the error is a *rejectedMessageError. If it needs more than tx.gas, the
// error is errTooLarge.
func (c *client) simulate(ctx context.Context, tx transaction) (uint64, error) {
	var reply simulationReply
	request := txRequest{Tx: tx.unsigned()}
	err := c.node.call(ctx, query{path: "/cosmos/tx/v1beta1/simulate", body: request.encode()}, &reply)
	if isOutOfGas(err) {
		return 0, errTooLarge
	}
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
	used := min(reply.Gas.Used, tx.gas)
	leastMargin := used / 100
	if used+leastMargin+unsimulatedGas > tx.gas {
		return 0, errTooLarge
	}
	usualMargin := used / 4
	return min(used+usualMargin+unsimulatedGas, tx.gas), nil
}

// lowBalanceError says that an account has too little INJ for a fee.
type lowBalanceError struct {
	payer   string
	balance coin
	fee     coin
}

func (e lowBalanceError) Error() string {
	return fmt.Sprintf("the account %s has %s, and the fee is %s; send it some INJ", e.payer, e.balance, e.fee)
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
