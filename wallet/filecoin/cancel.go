package filecoin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common/hexutil"

	"mayfly/session/provider"
)

var errInWallet = errors.New("your wallet has the request and may send it under a nonce of its own, so only the wallet can speed it up or stop it")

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
	case open[0].adrift(), open[0].Ask:
		return provider.Plan{}, errInWallet
	case e.From == p.owner && p.account.WatchOnly():
		return provider.Plan{}, provider.ErrWatchOnly
	}
	original := open[0]
	q, err := p.quote(ctx, e.From, true)
	if err != nil {
		return provider.Plan{}, err
	}
	q.tip, q.feeCap = outbid(original.Tip, q.tip).ToInt(), outbid(original.FeeCap, q.feeCap).ToInt()
	// Free nonces below its own must go too, or no node would take the filler.
	fillers := make([]*transaction, 1+min(original.Nonce-min(original.Nonce, q.next), poolLimit))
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
		signer, err := q.signer(ctx)
		if err != nil {
			return nil, err
		}
		a, err := p.begin(ctx, e)
		// Whatever else waits under that nonce may be a revocation, and must stay.
		if err != nil || original.Result != nil || original.Nonce < a.next && !a.pooled[original] {
			return nil, err
		}
		out, first := envelope{ChainID: e.ChainID, From: e.From, Seen: p.heights.Seen(p.chain())}, min(original.Nonce, a.next)
		for i, planned := range fillers[:min(original.Nonce-first+1, uint64(len(fillers)))] {
			t := *planned
			t.Nonce, t.Exposed = first+uint64(i), a.pooled[original]
			if err := t.sign(signer, e.ChainID); err != nil {
				return nil, err
			}
			out.Txs = append(out.Txs, &t)
		}
		return json.Marshal(out)
	}}
	return plan, nil
}
