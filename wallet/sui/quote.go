package sui

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
)

// Quote is a draft that succeeded in simulation, with the gas that it needs.
type Quote struct {
	Chain Chain

	draft Draft
	purse purse
	gas   gas
	fee   Mist
	// final says that its very bytes were simulated, and not only a trial budget.
	final bool
}

// ErrNoGas means that the sender cannot pay.
var ErrNoGas = errors.New("not enough SUI")

// Quote chooses how to pay and simulates d. The address balance goes first,
// since it cannot clash with another transaction as a coin can; but only coins
// can be swept without a remainder, and older wallets can read nothing else.
func (c *Client) Quote(ctx context.Context, d Draft) (Quote, error) {
	return despiteClashes(ctx, func(ctx context.Context) (Quote, error) { return c.quoteOnce(ctx, d) })
}

// quoteOnce is Quote for what is to be signed: whatever moves a coin may outdate
// d as well, so the caller starts over.
func (c *Client) quoteOnce(ctx context.Context, d Draft) (Quote, error) {
	chain, err := c.Chain(ctx)
	if err != nil {
		return Quote{}, err
	}
	if chain.gasPrice <= 0 || chain.gasPrice > oneSUI {
		return Quote{}, c.partial("price of gas")
	}
	p, err := c.purse(ctx, d.Sender)
	if err != nil {
		return Quote{}, err
	}
	coinsFirst := d.Sweep || c.inBrowser(d.Sender)
	for _, byCoin := range []bool{coinsFirst, !coinsFirst} {
		if d.byCoin && !byCoin {
			continue
		}
		q := Quote{Chain: chain, draft: d, purse: p, gas: gas{price: chain.gasPrice, epoch: chain.epoch, chain: chain.id, nonce: rand.Uint32()}}
		spare := p.balance - max(d.Send, 1) // a sweep must withdraw something
		if byCoin {
			q.gas.coins, spare = p.coins, p.inCoins-d.Send
		}
		if q.gas.budget = min(spare, oneSUI); q.gas.budget < chain.leastFee() {
			continue
		}
		used, err := c.simulate(ctx, q)
		if f, ok := errors.AsType[*failure](err); ok && f.outOfGas {
			continue
		} else if err != nil {
			return Quote{}, err
		}
		q.fee, q.gas.budget = used.fee(), min(q.gas.budget, used.budget(chain.gasPrice))
		return q, nil
	}
	return Quote{}, p.shortage(d.Sender, d.Send)
}

// requote is Quote for a draft that was reviewed. If the chain as it is now gives
// the same bytes, and their budget still has its margin, one simulation is both
// the quote and the check of what is to be signed.
func (c *Client) requote(ctx context.Context, d Draft, reviewed Quote) (Quote, error) {
	chain, err := c.Chain(ctx)
	if err != nil {
		return Quote{}, err
	}
	p, err := c.purse(ctx, d.Sender)
	if err != nil {
		return Quote{}, err
	}
	q, spare := Quote{Chain: chain, draft: d, purse: p, gas: reviewed.gas, final: true}, p.balance-max(d.Send, 1)
	if q.gas.price, q.gas.epoch, q.gas.chain = chain.gasPrice, chain.epoch, chain.id; len(q.gas.coins) > 0 {
		q.gas.coins, spare = p.coins, p.inCoins-d.Send
	}
	if spare >= q.gas.budget && bytes.Equal(q.bytes(), reviewed.bytes()) {
		if used, err := c.simulate(ctx, q); err == nil && used.budget(chain.gasPrice) <= q.gas.budget {
			q.fee = used.fee()
			return q, nil
		}
	}
	return c.quoteOnce(ctx, d)
}

func (p purse) shortage(holder Address, send Mist) error {
	held, needed := (p.inCoins + p.balance).String(), "gas"
	if p.inCoins > 0 && p.balance > 0 {
		held = fmt.Sprintf("%s in coins and %s in its address balance, which cannot be pooled", p.inCoins, p.balance)
	}
	if send > 0 {
		needed = send.String() + " and gas"
	}
	return fmt.Errorf("%w for %s: %s holds %s; send it some and try again", ErrNoGas, needed, holder, held)
}

func (q Quote) bytes() []byte { return q.draft.build(q.purse, q.gas).bytes() }

// guessPerCall is well above what a revocation costs. Only gas that is used is charged.
const guessPerCall = oneSUI / 200

func (c *Client) simulate(ctx context.Context, q Quote) (cost, error) {
	var tx struct {
		BCS struct {
			Value []byte `json:"value"`
		} `json:"bcs"`
	}
	tx.BCS.Value = q.bytes()
	data, err := query[struct {
		head
		SimulateTransaction struct{ Effects effects }
	}](ctx, c, "Simulate", variables{"tx": tx, "select": len(q.gas.coins) == 0})
	if _, refused := rejected(err); err != nil && q.draft.urgent && !refused && ctx.Err() == nil {
		return cost{ComputationCost: guessPerCall * Mist(1+len(q.draft.Calls))}, nil
	} else if err != nil {
		return cost{}, err
	}
	fx := data.SimulateTransaction.Effects
	if !fx.valid() {
		return cost{}, c.partial("simulation")
	}
	if fx.Status == statusFailure {
		return cost{}, fx.failure(q.draft.aborts())
	}
	if fx.GasEffects.GasSummary.ComputationCost <= 0 {
		return cost{}, c.partial("cost of the transaction")
	}
	return fx.GasEffects.GasSummary, nil
}

// Fee spells the net cost for a review.
func (q Quote) Fee() string {
	if q.fee < 0 {
		return fmt.Sprintf("none; freed storage returns about %s", -q.fee)
	}
	return "about " + q.fee.String()
}

// Free reports whether the transaction costs nothing, because the storage that
// it frees pays for it.
func (q Quote) Free() bool { return q.fee <= 0 }

// Limit is the highest gas budget that a review of q covers.
func (q Quote) Limit() Mist { return 2 * q.gas.budget }

// Holds is all the SUI that the sender can draw on.
func (q Quote) Holds() Mist { return q.purse.inCoins + q.purse.balance }

// FollowUpLimit is the highest gas budget of a transaction that cannot be
// simulated for the review, because it uses an object that q's has yet to make.
const FollowUpLimit = oneSUI / 50

// FeeWithFollowUp is Fee for q and such a transaction, which will also move
// send. It fails if the sender could not pay for both.
func (q Quote) FeeWithFollowUp(send Mist) (string, error) {
	if max(q.purse.inCoins, q.purse.balance) < q.fee+send+2*q.Chain.leastFee() {
		return "", q.purse.shortage(q.draft.Sender, send)
	}
	return fmt.Sprintf("%s, then at most %s for the second transaction", q.Fee(), FollowUpLimit), nil
}

// QuoteGrant quotes the draft that authorises key, but shows the endpoint a
// decoy: a typed key may be a misplaced secret, which the review has yet to catch.
func (c *Client) QuoteGrant(ctx context.Context, key [32]byte, draft func(key [32]byte) Draft) (Quote, error) {
	var decoy [32]byte
	binary.BigEndian.PutUint64(decoy[:], rand.Uint64()|1)
	q, err := c.Quote(ctx, draft(decoy))
	q.draft = draft(key)
	return q, err
}

// Payload spells the unsigned transaction for a dry run.
func (q Quote) Payload() string {
	source := "the address balance"
	if len(q.gas.coins) > 0 {
		source = "coins"
	}
	return fmt.Sprintf("%s\ngas budget %s, from %s; valid through epoch %d\nbytes %s",
		q.draft, q.gas.budget, source, q.gas.lastEpoch(), base64.StdEncoding.EncodeToString(q.bytes()))
}
