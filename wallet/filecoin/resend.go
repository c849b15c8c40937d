package filecoin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"

	"github.com/ethereum/go-ethereum/common/hexutil"

	"mayfly/internal/text"
	"mayfly/session/provider"
)

// PlanResend implements provider.Resender. The nonces stay, so of each old and
// new transaction only one can run.
func (p *client) PlanResend(ctx context.Context, stuck provider.Envelope) (provider.Plan, error) {
	e, err := openEnvelope(stuck)
	if err != nil {
		return provider.Plan{}, err
	}
	q, err := p.quote(ctx, e.From, e.protects())
	if err != nil {
		return provider.Plan{}, err
	}
	for _, t := range e.unsettled() {
		if t.adrift() || t.funded() && (t.Raw == nil || q.outside()) {
			return provider.Plan{}, errInWallet
		}
		if t.Nonce < q.mined {
			continue
		}
		budget := t.cost()
		t.Tip, t.FeeCap, t.Exposed = outbid(t.Tip, q.tip), outbid(t.FeeCap, q.feeCap), true
		if t.Update == nil && !t.Filler { // a sweep pays its fee out of what it returns
			t.Tip, t.Value = t.FeeCap, (*hexutil.Big)(budget.Sub(budget, t.fee()))
			if budget.Sign() <= 0 {
				return provider.Plan{}, errors.New("a higher fee would take all of the key's balance; wait for the base fee to fall")
			}
		}
		q.txs = append(q.txs, t)
	}
	if len(q.txs) == 0 {
		return provider.Plan{}, errors.New("nothing is stuck: the chain has moved past it; refresh to see the result")
	}
	if q.affordable() < len(q.txs) {
		return provider.Plan{}, fmt.Errorf("the balance does not cover a higher fee; send %s to %s", p.coin, e.From)
	}
	plan := q.review()
	outcome := "only one of each can run."
	if q.outside() {
		outcome = "if your wallet changes the nonce both may run, which costs a second fee and no more."
	}
	plan.Effects = append(plan.Effects, "Replaces "+text.Count(len(q.txs), "waiting transaction")+" with the same at a higher fee; "+outcome)
	plan.Steps = []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
		signer, err := q.signer(ctx)
		if err != nil {
			return nil, err
		}
		if _, err := p.look(ctx, e.From); err != nil {
			return nil, err
		}
		for _, t := range q.txs {
			if err := t.sign(signer, e.ChainID); err != nil {
				return nil, err
			}
		}
		return json.Marshal(e)
	}}
	return plan, nil
}

// outbid raises an offer by a quarter, as Lotus does, or to the going price.
func outbid(old *hexutil.Big, going *big.Int) *hexutil.Big {
	offer := new(big.Int).Rsh(old.ToInt(), 2)
	if offer.Add(offer, old.ToInt()).Add(offer, big.NewInt(1)).Cmp(going) < 0 {
		offer = going
	}
	return (*hexutil.Big)(offer)
}
