package injective

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"mayfly/internal/advice"
	"mayfly/session/provider"
)

// Submit implements provider.Provider. It broadcasts the transaction only if that is in
// no block yet and can still land.
func (c *client) Submit(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := c.decodeEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	isRevocation := e.Action == provider.ActRevoke
	outcome, _, err := c.readOutcome(ctx, e)
	if isBehind(err) && isRevocation {
		// A node that is behind can still relay the transaction, though it cannot confirm it.
		_, _ = c.broadcast(ctx, e)
	}
	if err != nil || outcome.Status != provider.Unsent {
		return outcome, err
	}
	if provider.Unasked(ctx) && !isRevocation {
		return provider.Outcome{}, errors.New("it is sent only when you ask for it, never in the background")
	}
	// An outdated extension is an error and not Refused, because an earlier attempt may
	// have put it in a mempool.
	if err := c.checkNotOutdated(ctx, e); err != nil {
		return provider.Outcome{}, err
	}

	check, err := c.broadcast(ctx, e)
	if err != nil {
		return provider.Outcome{}, err
	}
	// The node also rejects a transaction that has just been included, so the chain is
	// read again before a rejection is believed.
	outcome, head, err := c.readOutcome(ctx, e)
	if err != nil || outcome.Status != provider.Unsent {
		return outcome, err
	}
	if !check.inMempool() {
		return c.rejectedOutcome(e, check)
	}
	return waitingOutcome("waiting for a block"), head.checkFresh()
}

// broadcast sends the transaction, and returns the result of the mempool's check.
func (c *client) broadcast(ctx context.Context, e envelope) (txResult, error) {
	var reply txResultReply
	request := txRequest{Tx: e.Raw, Mode: "BROADCAST_MODE_SYNC"}
	err := c.node.call(ctx, query{path: "/cosmos/tx/v1beta1/txs", body: request.encode()}, &reply)
	if nodeErr, ok := errors.AsType[*nodeError](err); ok {
		return nodeErr.checkTxResult()
	}
	return reply.Result, err
}

// rejectedOutcome judges a transaction that is in no block, and that the mempool rejected.
// It is Refused only if no node could ever accept it, or if it does no harm by landing
// after all.
func (c *client) rejectedOutcome(e envelope, check txResult) (provider.Outcome, error) {
	log := check.Log.withoutTypedData()
	// A cancellation moves nothing, and its target stays unsettled without it. If it lands
	// after all, it only does what was asked, so it need not be tracked.
	isCancellation := e.Action == provider.ActCancel
	if check.permanentlyInvalid() || isCancellation {
		return provider.Outcome{Status: provider.Refused, Detail: "the node refused it: " + string(log)}, nil
	}
	if e.Action == provider.ActRevoke && check.tooLarge() {
		c.oversized.add(e.hash())
		return provider.Outcome{Status: provider.Refused, Detail: "the node refused it: " + string(log), Clashed: true}, nil
	}
	// The balance was enough when it was read, or could not be read. A thief may be keeping it empty.
	if e.mayHaveFeePayer() && check.hasSDKCode(codeInsufficientFunds) {
		return provider.Outcome{}, unaffordableError(e)
	}
	// This is not Refused, because the key could get a new fee allowance before the timeout.
	if e.FeeGranter != "" && log.feeAllowanceMissing() {
		return provider.Outcome{}, &provider.StalledError{
			Reason: fmt.Sprintf("the node rejects it because the key that signed it, %s, has lost its fee allowance; it expires after block %d",
				e.Signer, e.TimeoutHeight),
			Advice: "until then it can go through only if that key is granted again, " +
				"so repeat the command after that block, about three minutes after it was signed",
		}
	}
	// It could still be accepted by another node, or once the signer has more funds.
	return provider.Outcome{}, fmt.Errorf("the node rejects it (%s); it expires after block %d", log, e.TimeoutHeight)
}

// unaffordableError is for a revocation or reset whose fee the node could not collect. That
// is not Refused, because the same bytes are valid once the INJ is there.
func unaffordableError(e envelope) error {
	useFeePayer := advice.Run(advice.UseFeePayer)
	stalled := &provider.StalledError{
		Reason: fmt.Sprintf("the node rejects it because %s has too little INJ for the fee", cmp.Or(e.FeePayer, e.Signer)),
		Advice: "send it some INJ and run this again, or to have another of your accounts pay, " + useFeePayer.String(),
	}
	return advice.Attach(stalled, useFeePayer)
}

// txResult is the result of a transaction, from the mempool's check or from a block.
type txResult struct {
	Hash string `json:"txhash"`
	// Code is zero for success. Any other value has a meaning only within its Codespace.
	Code      int
	Codespace string
	Log       txLog `json:"raw_log"`
	Tx        struct{ Signatures [][]byte }
}

type txResultReply struct {
	Result txResult `json:"tx_response"`
}

func (r *txResultReply) complete() bool { return r.Result.Hash != "" }

// The Cosmos SDK's own codespace, and the codes in it that matter here.
const (
	sdkCodespace = "sdk"

	codeUndecodable       = 2
	codeBadSignature      = 4
	codeInsufficientFunds = 5
	codeBadPublicKey      = 8
	codeAlreadyInMempool  = 19
	codeTooManyBytes      = 21
	codeWrongSequence     = 32
	codeTooMuchGas        = 41
)

func (r txResult) succeeded() bool { return r.Code == 0 }

func (r txResult) hasSDKCode(code int) bool { return r.Codespace == sdkCodespace && r.Code == code }

// inMempool reports whether the node has this transaction, or another with its sequence.
func (r txResult) inMempool() bool {
	return r.succeeded() || r.hasSDKCode(codeAlreadyInMempool) || r.hasSDKCode(codeWrongSequence)
}

// permanentlyInvalid reports whether the fault is in the signed bytes themselves.
func (r txResult) permanentlyInvalid() bool {
	return r.hasSDKCode(codeUndecodable) || r.hasSDKCode(codeBadSignature) || r.hasSDKCode(codeBadPublicKey)
}

// tooLarge reports whether the transaction exceeds the node's limit on bytes or on gas.
func (r txResult) tooLarge() bool {
	return r.hasSDKCode(codeTooManyBytes) || r.hasSDKCode(codeTooMuchGas)
}
