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
		return nil, fmt.Errorf("the transaction is for chain id %d, but the account is now on %d; change it back to settle this", e.ChainID, p.chainID)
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
	if open := e.unsettled(); len(open) > 0 {
		switch first := open[0]; {
		case first.Raw != nil:
			first.Exposed = true
		case first.Ask && first.grants():
			first.markUnanswered()
		case first.grants():
			first.Exposed = true
		}
	}
	a, err := p.begin(ctx, e)
	if err != nil {
		return provider.Outcome{}, err
	}
	out, err := a.outcome()
	if out.Status == provider.Waiting && !out.Unseen && a.nodeLacks(e.unsettled()[0]) {
		out.Status = provider.Unsent
		out.Detail = "signed, but the node does not have it"
		if e.unsettled()[0].Ask {
			out.Detail = walletSilent + ", and the node does not have it"
		}
	}
	return out, err
}

// nodeLacks reports whether the node has neither t nor anything else under its nonce.
// The nonce matters because Forest finds no transaction by its hash before its block.
func (a *attempt) nodeLacks(t *transaction) bool { return !a.pooled[t] && t.Nonce >= a.next }

// unseen reports whether a wallet gave a hash for t that the node does not know.
func (a *attempt) unseen(t *transaction) bool {
	sentByWallet := t.Raw == nil && !t.Ask && len(t.Hashes) > 0
	return sentByWallet && a.nodeLacks(t)
}

// front returns the open transactions that a node could hold.
func (a *attempt) front() []*transaction {
	open := a.unsettled()
	return open[:min(len(open), poolLimit)]
}

// receipt is the part of a transaction's receipt that tells its fate.
type receipt struct {
	Status      *hexutil.Uint64
	BlockNumber *hexutil.Uint64
	Logs        []logEntry
}

// sighting is what the node knows of one transaction.
type sighting struct {
	// receipts has an entry for each of the transaction's Hashes.
	receipts []receipt
	// latest has a Nonce if the node has the last of those hashes.
	latest struct{ Nonce *hexutil.Uint64 }
}

// observe gives a Result to each transaction whose fate the chain shows.
func (a *attempt) observe(ctx context.Context) (err error) {
	front := a.front()
	seen := make([]sighting, len(front))
	var calls []*call
	for i, t := range front {
		seen[i].receipts = make([]receipt, len(t.Hashes))
		for j, hash := range t.Hashes {
			calls = append(calls, ask(&seen[i].receipts[j], "eth_getTransactionReceipt", hash))
		}
		if len(t.Hashes) > 0 {
			calls = append(calls, ask(&seen[i].latest, "eth_getTransactionByHash", t.latest()))
		}
	}
	// A failed look-up counts as a null one: the nonce settles both.
	a.view, err = a.look(ctx, a.From, calls...)
	err = cmp.Or(err, a.minedErr)
	if err == nil && !a.protects() {
		err = a.poolErr
	}
	if err != nil {
		return err
	}
	for i, t := range front {
		if err := a.judge(ctx, t, seen[i]); err != nil {
			return err
		}
	}
	return nil
}

// judge takes in a sighting of t, and sets its Result if its fate is now known.
func (a *attempt) judge(ctx context.Context, t *transaction, seen sighting) (err error) {
	nonce := seen.latest.Nonce
	a.pooled[t] = nonce != nil
	if nonce != nil {
		t.Exposed = true
		if t.Filler && t.Nonce != uint64(*nonce) {
			t.Result = &result{Failure: "the wallet changed its nonce, so it cancels nothing"}
			return nil
		}
		if t.Raw == nil {
			t.place(uint64(*nonce)) // a wallet may choose its own
		}
	}
	t.Result = a.resultByReceipt(t, seen.receipts)
	if t.Result == nil && (t.Nonce < a.mined || t.nonceUnknown()) {
		t.Result, err = a.infer(ctx, t)
		if err != nil {
			return err
		}
	}
	lapsed := t.grants() && t.Update.Expiry < uint64(a.head.Time)
	if t.Result == nil && lapsed && !t.funded() && !a.pooled[t] {
		t.Result = &result{Failure: "its lifetime ran out before it was sent", Void: true}
	}
	return nil
}

// resultByReceipt returns nil unless one of the receipts settles t.
func (a *attempt) resultByReceipt(t *transaction, receipts []receipt) *result {
	for i, r := range receipts {
		if r.BlockNumber != nil && *r.BlockNumber > a.head.Number {
			a.overtaken = true
			continue
		}
		if r.BlockNumber == nil || r.Status == nil {
			continue
		}
		hash := t.Hashes[i]
		succeeded := *r.Status == 1
		byWallet := t.Raw == nil
		switch {
		case !succeeded && (t.DialogOpen || t.Stray):
			// Another attempt at the same grant may still run.
		case !succeeded:
			return &result{Hash: hash, Failure: "the transaction failed on chain and changed nothing; try again", Void: true}
		case byWallet && t.Filler && t.Nonce >= a.mined:
			// The nonce that it was to use up is still free.
		case byWallet && t.Update != nil && a.loggedBy(r.Logs, t.Update) == nil:
			return &result{Hash: hash, Failure: "the wallet's transaction ran, but did not make the call that was asked for"}
		default:
			return &result{Hash: hash}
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
	if err != nil || uint64(mined) <= t.Nonce && !t.nonceUnknown() {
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
	case t.nonceUnknown(), t.Raw == nil && a.view.pooled() > 0:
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

// outcome reports on the envelope as the last reading left it.
func (a *attempt) outcome() (provider.Outcome, error) {
	raw, err := json.Marshal(a.envelope)
	if err != nil {
		return provider.Outcome{}, err
	}
	out := provider.Outcome{Envelope: raw, Receipts: a.receipts()}
	allVoid := true
	for _, t := range a.Txs {
		allVoid = allVoid && t.Result != nil && t.Result.Void
		out.Clashed = out.Clashed || t.Result != nil && t.Result.Clashed
	}
	open := a.unsettled()
	switch {
	case allVoid:
		out.Status = provider.Refused
		out.Detail = a.Txs[0].Result.Failure
		return out, nil
	case len(open) == 0:
		out.Status = provider.Done
		return out, nil
	case a.overtaken && a.head.mark().Behind(a.Seen): // there is no telling how long it would take
		return provider.Outcome{Envelope: raw}, behind(a.head, a.Seen)
	}
	if reason, held := a.heldInWallet(open[0]); held {
		out.Status = provider.Held
		out.Detail = reason
		return out, nil
	}
	out.Status = provider.Waiting
	out.Detail = a.stage(open)
	out.Unseen = a.unseen(open[0])
	out.Retry = 500 * time.Millisecond
	if a.public() || !wire.Loopback(a.node.url) {
		out.Retry = 4 * time.Second
	}
	return out, nil
}

// receipts lists the transactions that have a hash of our own or a known fate.
func (a *attempt) receipts() []provider.Receipt {
	var list []provider.Receipt
	for _, t := range a.Txs {
		entry := provider.Receipt{Key: a.keyOf(t).Hex()}
		var hash common.Hash
		switch {
		case t.Result != nil:
			hash = t.Result.Hash
			entry.Failure = t.Result.Failure
		case t.Raw != nil: // a wallet's own transaction may yet be replaced
			hash = t.latest()
		}
		if hash != (common.Hash{}) {
			entry.ID = hash.Hex()
			entry.Link = a.link("tx", hash.Hex())
		}
		if entry.ID != "" || entry.Failure != "" {
			list = append(list, entry)
		}
	}
	return list
}

// heldInWallet reports whether only the wallet's user can move t on, and says why.
func (a *attempt) heldInWallet(t *transaction) (reason string, held bool) {
	nonceFree := t.Nonce >= a.next
	nonceUsed := t.Nonce < a.mined
	switch {
	case t.unanswered() && t.nonceUnknown() && (nonceFree || nonceUsed):
		reason = "the wallet may still send it, under any nonce"
	case t.unanswered() && nonceFree:
		reason = "the wallet has not confirmed sending it; approve it there, or run 'mayfly resend " + a.account.Name + "'"
	case t.nonceUnknown() && nonceUsed && a.view.pooled() == 0 && !a.sent:
		reason = "the node does not have the wallet's transaction, which was cancelled there or has yet to arrive"
	default:
		return "", false
	}
	if a.obstacle != "" {
		reason = a.obstacle + "; " + reason
	}
	return reason, true
}

func (a *attempt) stage(open []*transaction) string {
	first := open[0]
	stage := "sent; waiting for a block"
	switch {
	case a.obstacle != "":
		stage = a.obstacle
	case a.unseen(first):
		stage = "the wallet says that it sent it, but the node does not have it"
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
