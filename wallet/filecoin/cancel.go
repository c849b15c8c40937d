package filecoin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common/hexutil"

	"mayfly/session/provider"
)

var errInWallet = errors.New("your wallet has the request and may send it under a nonce of its own, so only the wallet can speed it up or stop it; reject or cancel it there")

// PlanCancel implements provider.Canceller. It uses up the transaction's nonce
// with one that does nothing and offers more.
func (p *client) PlanCancel(ctx context.Context, unsettled provider.Envelope) (provider.Plan, error) {
	e, err := openEnvelope(unsettled)
	if err != nil {
		return provider.Plan{}, err
	}
	open := e.unsettled()
	switch {
	case len(open) != 1:
		return provider.Plan{}, errors.New("only a single waiting transaction can be cancelled")
	case open[0].nonceUnknown(), open[0].Ask:
		return provider.Plan{}, errInWallet
	case e.From == p.owner && p.account.WatchOnly():
		return provider.Plan{}, provider.ErrWatchOnly
	}
	original := open[0]
	q, err := p.quote(ctx, e.From, true)
	if err != nil {
		return provider.Plan{}, err
	}
	q.tip = outbid(original.Tip, q.tip).ToInt()
	q.feeCap = outbid(original.FeeCap, q.feeCap).ToInt()
	count := fillersNeeded(original, q.view)
	if count > poolLimit {
		return provider.Plan{}, fmt.Errorf("the node lacks the %d transactions before it, which is too many to replace; try again once it has caught up, or give another --url", count-1)
	}
	fillers := make([]*transaction, count)
	for i := range fillers {
		fillers[i] = &transaction{Filler: true, To: e.From, Value: new(hexutil.Big)}
	}
	if err := q.price(ctx, fillers...); err != nil {
		return provider.Plan{}, err
	}
	if q.affordable() < len(fillers) {
		return provider.Plan{}, fmt.Errorf("the balance does not cover the fee for cancelling it; send %s to %s", p.coin, e.From)
	}
	plan := q.review()
	plan.Effects = append(plan.Effects, "Uses up its nonce with a transaction that moves nothing, unless another has by then.")
	plan.Steps = []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
		return q.signFillers(ctx, e, original)
	}}
	return plan, nil
}

// fillersNeeded counts the original's nonce and the free ones below it. Those must
// be used too, since a node takes no transaction after a gap.
func fillersNeeded(original *transaction, v view) uint64 {
	return 1 + original.Nonce - min(original.Nonce, v.next)
}

// signFillers numbers the reviewed fillers so that the last has the nonce of the
// original, which is in e. It returns nil if no filler should take that nonce any more.
func (q *quote) signFillers(ctx context.Context, e *envelope, original *transaction) (provider.Envelope, error) {
	signer, err := q.signer(ctx)
	if err != nil {
		return nil, err
	}
	a, err := q.begin(ctx, e)
	if err != nil {
		return nil, err
	}
	// Whatever else waits under that nonce may be a revocation, and must stay.
	takenByAnother := original.Nonce < a.next && !a.pooled[original]
	if original.Result != nil || takenByAnother {
		return nil, nil
	}
	count := fillersNeeded(original, a.view)
	if count > uint64(len(q.txs)) {
		return nil, errors.New("the node has lost earlier transactions since the review, so cancelling takes more than was reviewed; run this again")
	}
	first := original.Nonce + 1 - count
	out := envelope{ChainID: e.ChainID, From: e.From, Seen: q.heights.Seen(q.chain())}
	for i, planned := range q.txs[:count] {
		t := *planned
		t.Nonce = first + uint64(i)
		t.Exposed = a.pooled[original]
		if err := t.sign(signer, e.ChainID); err != nil {
			return nil, err
		}
		out.Txs = append(out.Txs, &t)
	}
	return json.Marshal(out)
}
