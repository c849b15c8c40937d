package injective

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"golang.org/x/sync/errgroup"

	"mayfly/internal/wire"
	"mayfly/session/provider"
)

type holdingsReply struct{ Balances coins }

func (r *holdingsReply) whole() bool { return r.Balances != nil }

const (
	// mostDenominations is how many one sweep takes.
	mostDenominations = "50"
	// fundsAtOnce is how many keys' balances are read side by side.
	fundsAtOnce = 8
)

func holdingsOf(key string) query {
	return query{path: "/cosmos/bank/v1beta1/balances/" + key, params: url.Values{"pagination.limit": {mostDenominations}}}
}

func (p *client) holdingsAt(ctx context.Context, at head, key string) (coins, error) {
	var r holdingsReply
	if _, err := p.node.ask(ctx, holdingsOf(key).pinned(at), &r); err != nil {
		return nil, err
	}
	return r.Balances, at.stale()
}

func (p *client) holdings(ctx context.Context, key string) (coins, error) {
	at, err := p.head(ctx)
	if err != nil {
		return nil, err
	}
	return p.holdingsAt(ctx, at, key)
}

// addFunds reads the balances of the keys that could be swept. One that cannot be
// read stays as it was last read.
func (p *client) addFunds(ctx context.Context, at head, rows []provider.Session, known map[string]provider.Session) {
	ctx, cancel := wire.Deadline(ctx, sideWait)
	defer cancel()
	var reads errgroup.Group
	reads.SetLimit(fundsAtOnce)
	for i := range rows {
		if s := &rows[i]; p.env.Holds(s.Key) {
			reads.Go(func() error {
				s.Funds = known[s.Key].Funds
				if held, err := p.holdingsAt(ctx, at, s.Key); err == nil {
					s.Funds = held.String()
				}
				return nil
			})
		}
	}
	_ = reads.Wait() // none fails
}

// Funds implements provider.Sweeper.
func (p *client) Funds(ctx context.Context, s provider.Session) (string, error) {
	held, err := p.holdings(ctx, s.Key)
	return held.String(), err
}

// PlanSweep implements provider.Sweeper. The fee is charged in full, so nothing stays behind.
func (p *client) PlanSweep(ctx context.Context, s provider.Session) (provider.Plan, error) {
	held, err := p.holdings(ctx, s.Key)
	if err != nil || len(held) == 0 {
		return provider.Plan{Fee: "none", Free: true, Effects: []string{"The key holds no coins."}}, err
	}
	var swept coins
	price := p.gasPrice(ctx)
	// It is not marked as paying: the coins stay the owner's, and can be swept only once.
	plan, err := p.planOne(ctx, envelope{Action: provider.ActSweep, Signer: s.Key}, func(ctx context.Context) (d draft, err error) {
		if swept, err = p.holdings(ctx, s.Key); err != nil {
			return d, err
		}
		d.gas = guessGas(2 * len(swept))
		fee, at := feeFor(d.gas, price), slices.IndexFunc(swept, func(c coin) bool { return c.Denom == inj })
		if at < 0 || !swept[at].Amount.GreaterThan(fee.Amount) {
			return d, errors.New("the key has no more INJ than the fee of " + fee.String() + "; send it some first, if the rest is worth it")
		}
		swept[at].Amount = swept[at].Amount.Sub(fee.Amount)
		d.messages = []message{send(s.Key, p.account.Owner, swept...)}
		return d, nil
	})
	plan.Effects = []string{fmt.Sprintf("Returns %s to the owner.", swept)}
	return plan, err
}
