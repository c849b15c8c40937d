package filecoin

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math/big"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session/provider"
)

// poolLimit is how many of one sender's transactions a gateway keeps waiting.
const poolLimit = 100

// attempt is one call of Submit.
type attempt struct {
	*client
	*envelope
	view
	// pooled holds the transactions that the node has, at their latest fee.
	pooled map[*transaction]bool
	// sent says that something went out since the chain was last read.
	sent bool
	// overtaken says that the node has told of a block that its reads lack.
	overtaken bool
	// obstacle says why the next transaction could not go out.
	obstacle string
}

// begin reads what the chain shows of an envelope.
func (p *client) begin(ctx context.Context, e *envelope) (*attempt, error) {
	if e.ChainID != p.chainID {
		return nil, fmt.Errorf("the transaction is for chain id %d, but the account is now on %d", e.ChainID, p.chainID)
	}
	a := &attempt{client: p, envelope: e, pooled: map[*transaction]bool{}}
	return a, a.observe(ctx)
}

// Submit implements provider.Provider. A nonce can be used once, which is what
// makes it safe to repeat.
func (p *client) Submit(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := openEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	a, err := p.begin(ctx, e)
	if err != nil {
		return provider.Outcome{}, err
	}
	if err = a.push(ctx); a.sent {
		// A development chain has run them already, and a wallet may fail after sending.
		err = cmp.Or(err, a.observe(ctx))
	}
	if err != nil {
		if !a.sent {
			exposed, _ := json.Marshal(e) // it was just read from JSON
			return provider.Outcome{Envelope: exposed}, err
		}
		a.obstacle = err.Error() // what did go out must still reach the journal
	}
	return a.outcome()
}

// Observe implements provider.Observer.
func (p *client) Observe(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := openEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	// The run that signed it may have sent it, or asked the wallet, and then died.
	if open := e.unsettled(); len(open) > 0 && (open[0].Raw != nil || open[0].grants()) {
		open[0].Ask, open[0].Exposed = false, true
	}
	a, err := p.begin(ctx, e)
	if err != nil {
		return provider.Outcome{}, err
	}
	out, err := a.outcome()
	if open := e.unsettled(); out.Status == provider.Waiting && !a.pooled[open[0]] && open[0].Nonce >= a.next {
		out.Status, out.Detail = provider.Unsent, "signed, but the node does not have it"
	}
	return out, err
}

// front returns the open transactions that a node could hold.
func (a *attempt) front() []*transaction {
	open := a.unsettled()
	return open[:min(len(open), poolLimit)]
}

// observe gives a Result to each transaction whose fate the chain shows.
func (a *attempt) observe(ctx context.Context) (err error) {
	type receipt struct {
		Status      *hexutil.Uint64
		BlockNumber *hexutil.Uint64
		Logs        []logEntry
	}
	type sighting struct {
		receipts []receipt
		pooled   struct{ Nonce *hexutil.Uint64 }
	}
	front := a.front()
	seen := make([]sighting, len(front))
	var calls []*call
	for i, t := range front {
		seen[i].receipts = make([]receipt, len(t.Hashes))
		for j, hash := range t.Hashes {
			calls = append(calls, ask(&seen[i].receipts[j], "eth_getTransactionReceipt", hash))
		}
		if len(t.Hashes) > 0 {
			calls = append(calls, ask(&seen[i].pooled, "eth_getTransactionByHash", t.latest()))
		}
	}
	// A failed look-up counts as a null one: the nonce settles both.
	a.view, err = a.look(ctx, a.From, calls...)
	if err = cmp.Or(err, a.minedErr); err == nil && !a.protects() {
		err = a.poolErr
	}
	if err != nil {
		return err
	}
	for i, t := range front {
		nonce := seen[i].pooled.Nonce
		if a.pooled[t] = nonce != nil; nonce != nil {
			t.Exposed = true
			if t.Filler && t.Nonce != uint64(*nonce) {
				t.Result = &result{Failure: "the wallet changed its nonce, so it cancels nothing"}
				continue
			}
			if t.Raw == nil {
				t.Nonce, t.Placed = uint64(*nonce), true // a wallet may choose its own
			}
		}
		ran := slices.IndexFunc(seen[i].receipts, func(r receipt) bool {
			a.overtaken = a.overtaken || r.BlockNumber != nil && *r.BlockNumber > a.head.Number
			return r.Status != nil && r.BlockNumber != nil && *r.BlockNumber <= a.head.Number
		})
		switch {
		case ran >= 0 && t.Raw == nil && t.Update != nil && *seen[i].receipts[ran].Status == 1 && a.loggedBy(seen[i].receipts[ran].Logs, t.Update) == nil:
			t.Result = &result{Hash: t.Hashes[ran], Failure: "the wallet's transaction ran, but did not make the call that was asked for"}
		case ran >= 0 && *seen[i].receipts[ran].Status == 1:
			t.Result = &result{Hash: t.Hashes[ran]}
		case ran >= 0:
			t.Result = &result{Hash: t.Hashes[ran], Failure: "the transaction failed on chain and changed nothing; try again", Void: true}
		case t.Nonce < a.mined, t.adrift():
			if t.Result, err = a.infer(ctx, t); err != nil {
				return err
			}
		}
		if t.Result == nil && t.grants() && !t.funded() && !a.pooled[t] && t.Update.Expiry < uint64(a.head.Time) {
			t.Result = &result{Failure: "its lifetime ran out before it was sent", Void: true}
		}
	}
	return nil
}

// infer judges, by its effect, a transaction whose receipt is missing. It may
// have been replaced, be too old for a gateway to find, or have been sent by a
// wallet that gave no hash. The result is nil while that cannot be told.
func (a *attempt) infer(ctx context.Context, t *transaction) (*result, error) {
	key := a.keyOf(t)
	var (
		mined   hexutil.Uint64
		balance hexutil.Big
	)
	calls := []*call{ask(&mined, "eth_getTransactionCount", a.From, a.head.Number)}
	if !a.protects() {
		calls = append(calls, ask(&balance, "eth_getBalance", key, a.head.Number))
	}
	err := a.node.all(ctx, calls...)
	if err != nil || uint64(mined) <= t.Nonce && !t.adrift() {
		return nil, err
	}
	const replaced = "another transaction took its place; try again"
	u := t.Update
	switch {
	case t.Filler:
		return &result{Failure: replaced, Void: true}, nil
	case u == nil && balance.ToInt().Cmp(new(big.Int).Rsh(t.Value.ToInt(), 1)) < 0: // a filler takes only its fee
		return &result{}, nil
	case u == nil:
		return &result{Failure: replaced}, nil
	}
	expiries, err := a.expiries(ctx, a.view, slotsOf(key, u.Permissions))
	switch {
	case err != nil:
		return nil, err
	case slices.Min(expiries) == u.Expiry && slices.Max(expiries) == u.Expiry:
		return &result{Hash: a.findRun(ctx, u)}, nil
	case t.adrift(), t.Raw == nil && a.view.pooled() > 0:
		return nil, nil // the wallet may have queued it under a later nonce
	case slices.Max(expiries) == 0 && balance.ToInt().Sign() == 0:
		return &result{Failure: replaced, Void: true, Clashed: true}, nil
	}
	return &result{Failure: "another transaction took its place or has undone it; check the key", Clashed: true}, nil
}

// findRun names the transaction that made an update, which after a wallet has
// sped it up is none that we know of. It is zero if the logs do not tell.
func (a *attempt) findRun(ctx context.Context, u *update) common.Hash {
	var logs []logEntry
	head := a.head.height()
	if a.node.all(ctx, a.askLogs(&logs, span{max(a.Seen.Number, back(head, widestWindow-1)), head}, a.ownerTopic())) != nil {
		return common.Hash{}
	}
	return cmp.Or(a.loggedBy(logs, u), &logEntry{}).Tx
}

// loggedBy returns the registry's log of the owner's update, or nil.
func (a *attempt) loggedBy(logs []logEntry, u *update) *logEntry {
	for _, l := range logs {
		logged, err := decodeUpdate(l.Data)
		ours := l.Address == a.registry && !l.Removed && len(l.Topics) > 1 && l.Topics[1] != nil && *l.Topics[1] == a.ownerTopic()
		if ours && err == nil && logged.Key == u.Key && logged.Expiry == u.Expiry && slices.Equal(logged.Permissions, u.Permissions) {
			return &l
		}
	}
	return nil
}

func (a *attempt) outcome() (provider.Outcome, error) {
	raw, err := json.Marshal(a.envelope)
	out := provider.Outcome{Status: provider.Refused, Envelope: raw}
	for _, t := range a.Txs {
		receipt, hash := provider.Receipt{Key: a.keyOf(t).Hex()}, t.latest()
		if t.Raw == nil {
			hash = common.Hash{} // the wallet may yet replace it
		}
		if t.Result != nil {
			receipt.Failure, hash, out.Clashed = t.Result.Failure, t.Result.Hash, out.Clashed || t.Result.Clashed
		}
		if hash != (common.Hash{}) {
			receipt.ID, receipt.Link = hash.Hex(), a.link("tx", hash.Hex())
		}
		if receipt.ID != "" || receipt.Failure != "" {
			out.Receipts = append(out.Receipts, receipt)
		}
		if t.Result == nil || !t.Result.Void {
			out.Status = provider.Done
		}
	}
	open := a.unsettled()
	switch {
	case out.Status == provider.Refused:
		out.Detail = a.Txs[0].Result.Failure
	case len(open) == 0:
	case a.overtaken && a.head.mark().Behind(a.Seen): // there is no telling how long it would take
		return provider.Outcome{Envelope: raw}, behind(a.head, a.Seen)
	case open[0].unanswered() && (open[0].Nonce >= a.next || open[0].adrift() && open[0].Nonce < a.mined):
		out.Status, out.Detail = provider.Held, "the wallet has not confirmed sending it; approve it there, or run 'mayfly resend "+a.account.Name+"'"
		if open[0].adrift() {
			out.Detail = "the wallet may still send it, under any nonce"
		}
		if a.obstacle != "" {
			out.Detail = a.obstacle + "; " + out.Detail
		}
	case open[0].adrift() && open[0].Nonce < a.mined && a.view.pooled() == 0 && !a.sent:
		out.Status, out.Detail = provider.Held, "the node does not have the wallet's transaction, which was cancelled there or has yet to arrive"
	default:
		out.Status, out.Detail, out.Retry = provider.Waiting, a.stage(open), 500*time.Millisecond
		if a.public() || !wire.Loopback(a.node.url) {
			out.Retry = 4 * time.Second
		}
	}
	return out, err
}

func (a *attempt) stage(open []*transaction) string {
	first := open[0]
	stage := "sent; waiting for a block"
	switch {
	case a.obstacle != "":
		stage = a.obstacle
	case a.head.BaseFee != nil && first.FeeCap.ToInt().Cmp(a.head.BaseFee.ToInt()) < 0:
		stage = "stuck: the base fee has risen above its offer; resend it with a higher fee"
	case first.Nonce > a.mined:
		stage = "waiting behind " + text.Count(int(first.Nonce-a.mined), "earlier transaction")
	case a.public():
		stage += " (60 to 90 s)"
	}
	if done := len(a.Txs) - len(open); done > 0 {
		return fmt.Sprintf("%d of %d done; %s", done, len(a.Txs), stage)
	}
	return stage
}
