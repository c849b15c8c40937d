package injective

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"

	"mayfly/internal/advice"
	"mayfly/session/provider"
)

// indexGraceBlocks is how many blocks a node's transaction index is given to catch up.
const indexGraceBlocks = 10

// Observe implements provider.Observer.
func (c *client) Observe(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := c.decodeEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	outcome, _, err := c.readOutcome(ctx, e)
	return outcome, err
}

// readOutcome finds out what has become of a transaction, and at which block. Whether it
// can still land is decided by the signer's sequence, which every node has in its state.
func (c *client) readOutcome(ctx context.Context, e envelope) (provider.Outcome, chainHead, error) {
	ctx, stopPrefetch := context.WithCancel(ctx)
	defer stopPrefetch()
	head, err := c.readHead(ctx, accountQuery(e.Signer))
	if err != nil {
		return provider.Outcome{}, head, err
	}
	account, err := c.readAccount(ctx, head, e.Signer)
	if err != nil {
		return provider.Outcome{}, head, err
	}
	switch {
	case account.Sequence > e.Sequence:
		outcome, err := c.outcomeOfUsedSequence(ctx, head, e)
		return outcome, head, err
	case head.height >= e.TimeoutHeight:
		return provider.Outcome{Status: provider.Refused, Detail: "it expired before any block included it; run it again", Clashed: true}, head, nil
	default:
		detail := fmt.Sprintf("signed but not in a block; it is valid until block %d", e.TimeoutHeight)
		return provider.Outcome{Status: provider.Unsent, Detail: detail}, head, nil
	}
}

// outcomeOfUsedSequence finds out whether e is what used its sequence, and whether it succeeded.
func (c *client) outcomeOfUsedSequence(ctx context.Context, head chainHead, e envelope) (provider.Outcome, error) {
	result, usedBy := c.searchIndex(ctx, e)
	if usedBy == usedByThisTx {
		return c.includedOutcome(e, result), nil
	}
	// A cancellation has done its job whichever transaction used the sequence.
	if e.Action == provider.ActCancel {
		return provider.Outcome{Status: provider.Done}, nil
	}
	if usedBy == usedByAnotherTx {
		return provider.Outcome{Status: provider.Refused, Detail: "another transaction of the same signer used its sequence number (nonce); run it again", Clashed: true}, nil
	}
	if err := ctx.Err(); err != nil {
		return provider.Outcome{}, err
	}

	waiting := waitingOutcome("waiting for the node to index the transaction")
	if e.UnindexedSince == 0 {
		e.UnindexedSince = head.height
		waiting.Envelope, _ = json.Marshal(e) // An envelope has only plain fields.
		return waiting, head.checkFresh()
	}
	if head.height < e.UnindexedSince+indexGraceBlocks {
		return waiting, head.checkFresh()
	}
	return c.outcomeWithoutIndex(ctx, e)
}

// sequenceUser says which transaction used a sequence number, according to the node's index.
type sequenceUser int

const (
	usedByUnknownTx sequenceUser = iota // The index may lag, be pruned or be switched off.
	usedByThisTx
	usedByAnotherTx
)

type searchReply struct {
	Results []txResult `json:"tx_responses"`
}

func (r *searchReply) complete() bool { return r.Results != nil }

// searchIndex looks for the transaction that used e's sequence: first by e's hash, and
// then by signer and sequence.
func (c *client) searchIndex(ctx context.Context, e envelope) (txResult, sequenceUser) {
	var byHash txResultReply
	err := c.node.call(ctx, query{path: "/cosmos/tx/v1beta1/txs/" + e.hash()}, &byHash)
	if err == nil && byHash.Result.Hash == e.hash() {
		return byHash.Result, usedByThisTx
	}

	var bySequence searchReply
	params := url.Values{"query": {fmt.Sprintf("tx.acc_seq='%s/%d'", e.Signer, e.Sequence)}}
	err = c.node.call(ctx, query{path: "/cosmos/tx/v1beta1/txs", params: params}, &bySequence)
	if err != nil || len(bySequence.Results) != 1 || bySequence.Results[0].Tx.Signatures == nil {
		return txResult{}, usedByUnknownTx
	}
	// A relayer can change the hash of an EIP-712 transaction, but not its signature.
	result := bySequence.Results[0]
	isOurs := func(signature []byte) bool { return bytes.HasPrefix(signature, e.Signature) }
	if slices.ContainsFunc(result.Tx.Signatures, isOurs) {
		return result, usedByThisTx
	}
	return result, usedByAnotherTx
}

// includedOutcome converts the result of a transaction that is in a block.
func (c *client) includedOutcome(e envelope, result txResult) provider.Outcome {
	receipts := []provider.Receipt{{ID: result.Hash}}
	// A cancellation only has to use the sequence, which a failed transaction does too.
	if result.succeeded() || e.Action == provider.ActCancel {
		return provider.Outcome{Status: provider.Done, Receipts: receipts}
	}
	if e.Action == provider.ActExtend && result.Log.recordMissing() {
		const detail = "the key used up or lost a grant before the extension landed, so the chain refused it and kept the fee; run it again"
		return provider.Outcome{Status: provider.Refused, Detail: detail, Receipts: receipts}
	}
	if e.Action == provider.ActRevoke && result.Log.outOfGas() {
		c.oversized.add(e.hash())
	}
	// One record that has disappeared fails a whole revocation, and a new one would leave it out.
	worthRetrying := e.Action == provider.ActRevoke && (result.Log.recordMissing() || result.Log.outOfGas())
	return provider.Outcome{
		Status:   provider.Refused,
		Detail:   "the chain refused it, and kept the fee: " + result.Log.cause(),
		Clashed:  worthRetrying,
		Receipts: receipts,
	}
}

// outcomeWithoutIndex judges a transaction whose sequence is used by the records on the
// chain. It never guesses whether funds were transferred, and returns an error instead.
func (c *client) outcomeWithoutIndex(ctx context.Context, e envelope) (provider.Outcome, error) {
	if e.Action == provider.ActRevoke {
		// Done confirms nothing here, because only a listing can show that a key is dead.
		return provider.Outcome{Status: provider.Done}, nil
	}
	if e.Action == provider.ActResetRewards {
		return c.resetOutcomeWithoutIndex(ctx)
	}
	createsRecords := e.Key != ""
	if createsRecords {
		snap, err := c.readSnapshotFor(ctx, e.Key)
		if err != nil {
			return provider.Outcome{}, err
		}
		hasSignedExpiry := func(r record) bool { return r.expires.Equal(e.Expires) }
		if slices.ContainsFunc(snap.records[e.Key], hasSignedExpiry) {
			return provider.Outcome{Status: provider.Done}, nil
		}
		if !e.Pays && snap.knowsAllOf(e.Key) {
			return provider.Outcome{Status: provider.Refused, Detail: "its sequence number (nonce) is used, but the chain does not show the grant; run it again"}, nil
		}
	}
	return provider.Outcome{}, advice.Errorf(
		"it may have gone through: its sequence number (nonce) is used, but this node cannot say by which transaction; look up %s in an explorer, or %s",
		e.hash(), changeURL)
}

func waitingOutcome(stage string) provider.Outcome {
	return provider.Outcome{Status: provider.Waiting, Detail: stage, Retry: blockInterval}
}
