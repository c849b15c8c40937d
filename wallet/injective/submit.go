package injective

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"mayfly/internal/lazy"
	"mayfly/session/provider"
)

// envelope is a signed transaction. It can land only while its signer's account is
// at its sequence and the chain is short of its timeout, so never twice.
type envelope struct {
	signed
	ChainID    string `json:"chain_id"`
	Signer     string `json:"signer"`
	Sequence   uint64 `json:"sequence"`
	Timeout    uint64 `json:"timeout"`
	FeeGranter string `json:"fee_granter,omitempty"`

	Action provider.Action `json:"action"`
	// Key and Expires tell the records of a grant or extension.
	Key     string    `json:"key,omitempty"`
	Expires time.Time `json:"expires,omitzero"`
	// Pays says that it moves more than its fee.
	Pays bool `json:"pays,omitempty"`
	// Passed is the height at which its sequence was first found used, and the node's index silent.
	Passed uint64 `json:"passed,omitempty"`
}

func (p *client) openEnvelope(raw provider.Envelope) (e envelope, err error) {
	if json.Unmarshal(raw, &e) != nil || len(e.Raw) == 0 || e.Timeout == 0 || e.Signer == "" {
		return e, errors.New("the saved operation is not Injective's")
	}
	if e.ChainID != p.chainID {
		return e, fmt.Errorf("it was signed for %s, and the account is now on %s; change it back to settle this", e.ChainID, p.chainID)
	}
	return e, nil
}

// Observe implements provider.Observer.
func (p *client) Observe(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := p.openEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	outcome, _, err := p.fate(ctx, e)
	return outcome, err
}

func (p *client) Submit(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := p.openEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	outcome, _, err := p.fate(ctx, e)
	if isBehind(err) && e.Action == provider.ActRevoke {
		_, _, _ = p.broadcast(ctx, e) // such a node can pass it on, but not say how it went
	}
	if err != nil || outcome.Status != provider.Unsent {
		return outcome, err
	}
	if provider.Unasked(ctx) && e.Action != provider.ActRevoke {
		return provider.Outcome{}, errors.New("it is sent only when you ask for it")
	}
	// An outdated extension is not Refused: an earlier attempt may have put it in a queue.
	if err := p.recheck(ctx, e); err != nil {
		return provider.Outcome{}, err
	}
	code, log, err := p.broadcast(ctx, e)
	if err != nil {
		return provider.Outcome{}, err
	}
	outcome, at, err := p.fate(ctx, e)
	switch {
	case err != nil || outcome.Status != provider.Unsent:
		return outcome, err
	case !slices.Contains(queued, code):
		return turnedDown(e, code, log)
	}
	return waiting("waiting for a block"), at.stale()
}

// turnedDown judges a transaction that is in no block, and that the node will not queue.
func turnedDown(e envelope, code int, log string) (provider.Outcome, error) {
	// A cancellation moves nothing, and its target stays unsettled without it. Should it
	// land after all, it only does what was asked, so it need not be watched.
	isCancellation := e.Action == provider.ActCancel
	if slices.Contains(hopeless, code) || isCancellation {
		return provider.Outcome{Status: provider.Refused, Detail: "the node refused it: " + log}, nil
	}
	// This is no refusal, because the key could be granted again before the timeout.
	if e.FeeGranter != "" && strings.Contains(log, noFeeAllowance) {
		return provider.Outcome{}, &provider.StalledError{
			Reason: fmt.Sprintf("the node does not take it, because the key that signed it, %s, has lost its fee allowance; it lapses after block %d",
				e.Signer, e.Timeout),
			Advice: "until then it can pay only if that key is granted again, " +
				"so give the order again after that block, about three minutes from its signing",
		}
	}
	// With more funds or at another node it could yet be taken.
	return provider.Outcome{}, fmt.Errorf("the node does not take it (%s); it lapses after block %d", log, e.Timeout)
}

func waiting(stage string) provider.Outcome {
	return provider.Outcome{Status: provider.Waiting, Detail: stage, Retry: blockPause}
}

// The codes with which the node answers a transaction before any block holds it.
var (
	// queued: it has this one, or another with its sequence.
	queued = []int{0, 19, 32}
	// hopeless: it cannot be decoded, or its signature or key is wrong.
	hopeless = []int{2, 4, 8}

	checkVerdict = lazy.Regexp(`(?s)code=(\d+), data=.*?, log='(.*)', codespace='(\w*)'`)
)

// result is a transaction's, from the queue or from a block.
type result struct {
	Hash      string `json:"txhash"`
	Code      int
	Codespace string
	Log       string `json:"raw_log"`
	Tx        struct{ Signatures [][]byte }
}

type resultReply struct {
	Result result `json:"tx_response"`
}

func (r *resultReply) whole() bool { return r.Result.Hash != "" }

// broadcast returns the Cosmos SDK's code, or -1 for another module's.
func (p *client) broadcast(ctx context.Context, e envelope) (code int, log string, err error) {
	var r resultReply
	_, err = p.node.ask(ctx, query{path: "/cosmos/tx/v1beta1/txs", body: txRequest{e.Raw, "BROADCAST_MODE_SYNC"}.body()}, &r)
	verdict := r.Result
	if own, ok := errors.AsType[*refusal](err); ok {
		if m := checkVerdict().FindStringSubmatch(own.Message); m != nil {
			verdict.Code, err = strconv.Atoi(m[1])
			verdict.Log, verdict.Codespace = m[2], m[3]
		}
	}
	if verdict.Code != 0 && verdict.Codespace != "sdk" {
		verdict.Code = -1
	}
	// A wrong signature's log goes on to quote the whole transaction.
	log, _, _ = strings.Cut(verdict.Log, ", eip712: ")
	return verdict.Code, log, err
}

// fate goes by the signer's sequence, which is state, and asks the node's index of
// transactions only how one that can no longer land has ended.
func (p *client) fate(ctx context.Context, e envelope) (_ provider.Outcome, at head, err error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	if at, err = p.head(ctx, standingOf(e.Signer)); err != nil {
		return provider.Outcome{}, at, err
	}
	signer, err := p.standing(ctx, at, e.Signer)
	switch {
	case err != nil:
		return provider.Outcome{}, at, err
	case signer.Sequence > e.Sequence:
		outcome, err := p.ending(ctx, at, e)
		return outcome, at, err
	case at.height >= e.Timeout:
		return provider.Outcome{Status: provider.Refused, Detail: "no block took it in time, and none can now; run it again", Clashed: true}, at, nil
	}
	return provider.Outcome{Status: provider.Unsent, Detail: fmt.Sprintf("signed, and in no block; it can land up to block %d", e.Timeout)}, at, nil
}

type searchReply struct {
	Results []result `json:"tx_responses"`
}

func (r *searchReply) whole() bool { return r.Results != nil }

// holder finds the transaction that used e's sequence. A node may index late, prune or keep no index.
func (p *client) holder(ctx context.Context, e envelope) (_ result, ours, found bool) {
	var byHash resultReply
	if _, err := p.node.ask(ctx, query{path: "/cosmos/tx/v1beta1/txs/" + e.hash()}, &byHash); err == nil && byHash.Result.Hash == e.hash() {
		return byHash.Result, true, true
	}
	var search searchReply
	terms := url.Values{"query": {fmt.Sprintf("tx.acc_seq='%s/%d'", e.Signer, e.Sequence)}}
	if _, err := p.node.ask(ctx, query{path: "/cosmos/tx/v1beta1/txs", params: terms}, &search); err != nil || len(search.Results) != 1 || search.Results[0].Tx.Signatures == nil {
		return result{}, false, false
	}
	// Whoever relays typed data can change its hash, but not its signature.
	r := search.Results[0]
	return r, slices.ContainsFunc(r.Tx.Signatures, func(s []byte) bool { return bytes.HasPrefix(s, e.Signature) }), true
}

// indexLag is how many blocks a node's index is given to catch up.
const indexLag = 10

// ending tells what became of a transaction whose sequence is used.
func (p *client) ending(ctx context.Context, at head, e envelope) (provider.Outcome, error) {
	r, ours, found := p.holder(ctx, e)
	done := provider.Outcome{Status: provider.Done}
	if ours {
		done.Receipts = []provider.Receipt{{ID: r.Hash}}
	}
	switch {
	case e.Action == provider.ActCancel, ours && r.Code == 0: // a cancellation only needs the sequence used
		return done, nil
	case ours && e.Action == provider.ActExtend && vanished(r.Log):
		const detail = "the key used up or lost a grant before the extension landed, so the chain refused it and kept the fee; run it again"
		return provider.Outcome{Status: provider.Refused, Detail: detail, Receipts: done.Receipts}, nil
	case ours:
		// One record that has gone meanwhile fails a whole revocation.
		again := e.Action == provider.ActRevoke && (vanished(r.Log) || strings.Contains(r.Log, "out of gas"))
		return provider.Outcome{Status: provider.Refused, Detail: "the chain refused it, and kept the fee: " + cause(r.Log), Clashed: again, Receipts: done.Receipts}, nil
	case found:
		return overtaken(), nil
	case ctx.Err() != nil:
		return provider.Outcome{}, ctx.Err()
	case e.Passed == 0 || at.height < e.Passed+indexLag:
		outcome := waiting("waiting for the node's index")
		if e.Passed == 0 {
			e.Passed = at.height
			outcome.Envelope, _ = json.Marshal(e) // plain fields
		}
		return outcome, at.stale()
	}
	return p.endingByState(ctx, e)
}

// noFeeAllowance is how the node says that a key has no fee allowance.
const noFeeAllowance = "fee-grant not found"

func vanished(log string) bool {
	return strings.Contains(log, "authorization not found") || strings.Contains(log, noFeeAllowance)
}

func overtaken() provider.Outcome {
	return provider.Outcome{Status: provider.Refused, Detail: "another transaction of the same signer took its place; run it again", Clashed: true}
}

// endingByState does without the index. It never guesses about a payment.
func (p *client) endingByState(ctx context.Context, e envelope) (provider.Outcome, error) {
	if e.Action == provider.ActRevoke {
		return provider.Outcome{Status: provider.Done}, nil // the listing is its judge
	}
	if e.Key != "" {
		l, err := p.read(ctx, reading{keys: []string{e.Key}})
		switch {
		case err != nil:
			return provider.Outcome{}, err
		case slices.ContainsFunc(l.records[e.Key], func(r record) bool { return r.expires.Equal(e.Expires) }):
			return provider.Outcome{Status: provider.Done}, nil
		case !e.Pays && l.whole(e.Key):
			return provider.Outcome{Status: provider.Refused, Detail: "its sequence is used, and the chain does not show the grant; run it again"}, nil
		}
	}
	return provider.Outcome{}, fmt.Errorf("its sequence is used, but this node's index does not say by what; look up %s in an explorer, or give another --url", e.hash())
}
