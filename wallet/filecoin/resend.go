package filecoin

import (
	"cmp"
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
// new transaction only one can run. The exception is a grant that a wallet has
// dropped, whose nonce was never known.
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
		switch {
		case t.funded() && (t.Raw == nil || q.outside()):
			return provider.Plan{}, fmt.Errorf("asking your wallet again could pay twice; speed it up or cancel it there, and if it is gone, run 'mayfly cancel %s --force' and grant again", p.account.Name)
		case t.nonceUnknown() && t.unanswered():
			return provider.Plan{}, errInWallet
		case t.nonceUnknown():
			t.Stray = true
		case t.Nonce < q.mined:
			continue
		}
		if err := q.raiseOffer(t); err != nil {
			return provider.Plan{}, err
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
	if q.txs[0].Stray {
		plan.Warnings = append(plan.Warnings, "Earlier attempt unaccounted for: if your wallet still lists it, cancel it there, or it could grant the key again after a revocation.")
	}
	plan.Steps = []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
		signer, err := q.signer(ctx)
		if err != nil {
			return nil, err
		}
		v, err := p.look(ctx, e.From)
		if err != nil {
			return nil, err
		}
		for _, t := range q.txs {
			usable := t.Nonce >= v.mined && t.Nonce <= v.next
			if t.Stray && !usable {
				if err := cmp.Or(v.minedErr, v.poolErr); err != nil {
					return nil, err
				}
				t.Nonce = v.next
			}
			if err := t.sign(signer, e.ChainID); err != nil {
				return nil, err
			}
		}
		return json.Marshal(e)
	}}
	return plan, nil
}

// raiseOffer gives t a fee that replaces its earlier one in a node's pool.
func (q *quote) raiseOffer(t *transaction) error {
	budget := t.cost()
	t.Tip = outbid(t.Tip, q.tip)
	t.FeeCap = outbid(t.FeeCap, q.feeCap)
	t.Exposed = true
	if t.Update != nil || t.Filler {
		return nil
	}
	// A sweep pays its fee out of what it returns.
	rest := budget.Sub(budget, t.fee())
	if rest.Sign() <= 0 {
		return errors.New("a higher fee would take all of the key's balance; wait for the base fee to fall")
	}
	t.Tip = t.FeeCap
	t.Value = (*hexutil.Big)(rest)
	return nil
}

// outbid raises an offer by a quarter, as Lotus does, or to the going price.
func outbid(old *hexutil.Big, going *big.Int) *hexutil.Big {
	offer := new(big.Int).Rsh(old.ToInt(), 2)
	if offer.Add(offer, old.ToInt()).Add(offer, big.NewInt(1)).Cmp(going) < 0 {
		offer = going
	}
	return (*hexutil.Big)(offer)
}
