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

// Quote is a draft that succeeded in simulation, together with its gas payment and its
// estimated fee. It determines the bytes to sign.
type Quote struct {
	// Chain is the state of the network when the quote was made.
	Chain Chain

	draft Draft
	funds spendable
	gas   gasData
	fee   Mist
	// simulatedExactly says that these very bytes were simulated. Otherwise the
	// simulation ran with a larger trial budget.
	simulatedExactly bool
}

// ErrNoGas means that the sender has too little SUI for the transaction.
var ErrNoGas = errors.New("not enough SUI")

// gasSource is where a transaction's gas comes from.
type gasSource int

const (
	fromAddressBalance gasSource = iota
	fromCoins
)

// maxTrialBudget caps the gas budget of the simulation that measures a draft's cost.
const maxTrialBudget = oneSUI

// Quote chooses how to pay for a draft's gas, and simulates it.
func (c *Client) Quote(ctx context.Context, d Draft) (Quote, error) {
	return retryOnCoinConflict(ctx, func(ctx context.Context) (Quote, error) {
		return c.quoteOnce(ctx, d)
	})
}

// quoteOnce is Quote without the retry after a coin conflict. It is for a draft that
// will be signed: the conflicting transaction may have made the draft out of date too,
// so the caller must build it again.
func (c *Client) quoteOnce(ctx context.Context, d Draft) (Quote, error) {
	chain, err := c.Chain(ctx)
	if err != nil {
		return Quote{}, err
	}
	if chain.gasPrice <= 0 || chain.gasPrice > oneSUI {
		return Quote{}, c.missingFromReply("price of gas")
	}
	funds, err := c.readSpendable(ctx, d.Sender)
	if err != nil {
		return Quote{}, err
	}
	for _, source := range c.gasSources(d) {
		quote := newQuote(chain, d, funds, source, rand.Uint32())
		quote.gas.budget = min(quote.availableForGas(source), maxTrialBudget)
		if quote.gas.budget < chain.minFee() {
			continue
		}
		cost, err := c.simulate(ctx, quote)
		if failure, failed := errors.AsType[*executionError](err); failed && failure.outOfGas {
			continue
		}
		if err != nil {
			return Quote{}, err
		}
		quote.fee = cost.fee()
		quote.gas.budget = min(quote.gas.budget, cost.budget(chain.gasPrice))
		return quote, nil
	}
	return Quote{}, funds.insufficient(d.Sender, d.Send)
}

// gasSources returns the sources that may pay for a draft, in order of preference. The
// address balance is normally first, because it cannot conflict with another transaction
// as a coin can. But only coins can be swept without a remainder, and older browser
// wallets understand nothing else.
func (c *Client) gasSources(d Draft) []gasSource {
	switch {
	case d.mustPayWithCoins:
		return []gasSource{fromCoins}
	case d.Sweep || c.signsInBrowser(d.Sender):
		return []gasSource{fromCoins, fromAddressBalance}
	default:
		return []gasSource{fromAddressBalance, fromCoins}
	}
}

// newQuote returns a quote that has no gas budget or fee yet.
func newQuote(chain Chain, d Draft, funds spendable, source gasSource, nonce uint32) Quote {
	gas := gasData{price: chain.gasPrice, epoch: chain.epoch, chainID: chain.id, nonce: nonce}
	if source == fromCoins {
		gas.coins = funds.coins
	}
	return Quote{Chain: chain, draft: d, funds: funds, gas: gas}
}

// availableForGas returns what a source has left after the draft's own transfer.
func (q Quote) availableForGas(source gasSource) Mist {
	if source == fromCoins {
		return q.funds.coinTotal - q.draft.Send
	}
	// One MIST is always held back, because a sweep must withdraw more than zero.
	return q.funds.addressBalance - max(q.draft.Send, 1)
}

// requote quotes a draft again after its review. If the chain still gives the reviewed
// bytes and their budget still has its margin, one simulation serves both as the quote
// and as the final check, which saves a round trip. Otherwise it makes a new quote.
func (c *Client) requote(ctx context.Context, d Draft, reviewed Quote) (Quote, error) {
	chain, err := c.Chain(ctx)
	if err != nil {
		return Quote{}, err
	}
	funds, err := c.readSpendable(ctx, d.Sender)
	if err != nil {
		return Quote{}, err
	}
	source := fromAddressBalance
	if reviewed.gas.usesCoins() {
		source = fromCoins
	}
	quote := newQuote(chain, d, funds, source, reviewed.gas.nonce)
	quote.gas.budget = reviewed.gas.budget

	affordable := quote.availableForGas(source) >= quote.gas.budget
	if !affordable || !bytes.Equal(quote.bytes(), reviewed.bytes()) {
		return c.quoteOnce(ctx, d)
	}
	cost, err := c.simulate(ctx, quote)
	if err != nil || cost.budget(chain.gasPrice) > quote.gas.budget {
		return c.quoteOnce(ctx, d)
	}
	quote.fee = cost.fee()
	quote.simulatedExactly = true
	return quote, nil
}

// insufficient returns the ErrNoGas for a holder who cannot pay for gas and send that amount.
func (s spendable) insufficient(holder Address, send Mist) error {
	held := s.total().String()
	if s.coinTotal > 0 && s.addressBalance > 0 {
		held = fmt.Sprintf("%s in coins and %s in its address balance, which cannot be pooled", s.coinTotal, s.addressBalance)
	}
	needed := "gas"
	if send > 0 {
		needed = send.String() + " and gas"
	}
	return fmt.Errorf("%w for %s: %s holds %s; send it some and try again", ErrNoGas, needed, holder, held)
}

func (q Quote) transaction() *transaction { return q.draft.build(q.funds, q.gas) }

// bytes returns the unsigned transaction.
func (q Quote) bytes() []byte { return q.transaction().bytes() }

// fallbackCostPerCall is assumed when a revocation cannot be simulated. It is well above
// the real cost, and only the gas that is used is charged.
const fallbackCostPerCall = oneSUI / 200

// simulate has the endpoint run a quote's transaction without committing it. If the
// transaction would fail, the error is an *executionError.
func (c *Client) simulate(ctx context.Context, quote Quote) (gasCost, error) {
	type reply struct {
		SimulateTransaction struct{ Effects effects }
	}
	var tx struct {
		BCS struct {
			Value []byte `json:"value"`
		} `json:"bcs"`
	}
	tx.BCS.Value = quote.bytes()
	data, err := query[reply](ctx, c, "Simulate", variables{"tx": tx, "select": !quote.gas.usesCoins()})
	if err != nil {
		_, rejected := asRejection(err)
		simulationUnavailable := !rejected && ctx.Err() == nil
		if simulationUnavailable && quote.draft.simulationOptional {
			return gasCost{ComputationCost: fallbackCostPerCall * Mist(1+len(quote.draft.Calls))}, nil
		}
		return gasCost{}, err
	}

	result := data.SimulateTransaction.Effects
	if !result.valid() {
		return gasCost{}, c.missingFromReply("simulation")
	}
	if result.Status == statusFailure {
		return gasCost{}, result.executionError(quote.draft.aborts())
	}
	cost := result.GasEffects.GasSummary
	if cost.ComputationCost <= 0 {
		return gasCost{}, c.missingFromReply("cost of the transaction")
	}
	return cost, nil
}

// Fee describes the net cost, for a review.
func (q Quote) Fee() string {
	if q.fee < 0 {
		return fmt.Sprintf("none; freed storage returns about %s", -q.fee)
	}
	return "about " + q.fee.String()
}

// Free reports whether the transaction costs nothing, because the storage that
// it frees pays for it.
func (q Quote) Free() bool { return q.fee <= 0 }

// Limit returns the highest gas budget that may be signed on the strength of a review of q.
func (q Quote) Limit() Mist { return 2 * q.gas.budget }

// Holds returns the sender's spendable SUI: its gas coins plus its address balance.
func (q Quote) Holds() Mist { return q.funds.total() }

// FollowUpLimit is the highest gas budget for the second of two transactions. That one
// cannot be simulated for the review, because it uses an object that the first creates.
const FollowUpLimit = oneSUI / 50

// FeeWithFollowUp describes the cost of q and a second transaction, which will also
// transfer the amount send. It fails if the sender could not pay for both.
func (q Quote) FeeWithFollowUp(send Mist) (string, error) {
	available := max(q.funds.coinTotal, q.funds.addressBalance)
	needed := q.fee + send + 2*q.Chain.minFee()
	if available < needed {
		return "", q.funds.insufficient(q.draft.Sender, send)
	}
	return fmt.Sprintf("%s, then at most %s for the second transaction", q.Fee(), FollowUpLimit), nil
}

// QuoteGrant quotes the draft that authorises key, but simulates it with a random key
// instead. A typed key may be a private key pasted by mistake, which must not reach the
// endpoint before the user has seen the review.
func (c *Client) QuoteGrant(ctx context.Context, key [32]byte, draft func(key [32]byte) Draft) (Quote, error) {
	var placeholder [32]byte
	binary.BigEndian.PutUint64(placeholder[:], rand.Uint64()|1) // Contracts refuse the zero address.
	quote, err := c.Quote(ctx, draft(placeholder))
	quote.draft = draft(key)
	return quote, err
}

// Payload describes the unsigned transaction, for a dry run.
func (q Quote) Payload() string {
	source := "the address balance"
	if q.gas.usesCoins() {
		source = "coins"
	}
	return fmt.Sprintf("%s\ngas budget %s, from %s; valid through epoch %d\nbytes %s",
		q.draft, q.gas.budget, source, q.gas.lastEpoch(), base64.StdEncoding.EncodeToString(q.bytes()))
}
