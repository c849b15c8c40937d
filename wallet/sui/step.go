package sui

import (
	"context"
	"encoding/json"

	"mayfly/session/provider"
)

// Step returns a step that calls draft, quotes the result at the current gas price and
// signs it. It refuses a gas budget above limit.
//
// The step runs after the review, so draft should read again whatever the review relied
// on. It should return the zero Draft if nothing is left to do.
func (c *Client) Step(signer Signer, limit Mist, draft func(context.Context) (Draft, error)) provider.Step {
	return c.step(signer.unlock, limit, c.quoterOf(draft))
}

// AddStep appends to a plan a Step that the owner signs.
func (c *Client) AddStep(plan *provider.Plan, limit Mist, draft func(context.Context) (Draft, error)) {
	plan.Steps = append(plan.Steps, c.step(c.unlockOwner, limit, c.quoterOf(draft)))
	plan.Prompts++
}

// Plan quotes a draft for the review, and returns a plan of one Step, which calls draft
// again. If nothing is left to do, the plan has no step.
func (c *Client) Plan(ctx context.Context, signer Signer, draft func(context.Context) (Draft, error)) (provider.Plan, Quote, error) {
	return c.plan(ctx, signer.unlock, c.quoterOf(draft))
}

// OwnerPlan is Plan for a draft that the owner signs.
func (c *Client) OwnerPlan(ctx context.Context, draft func(context.Context) (Draft, error)) (provider.Plan, Quote, error) {
	return c.plan(ctx, c.unlockOwner, c.quoterOf(draft))
}

// A quoteFunc drafts and quotes a transaction from the current state of the chain. It
// returns the zero Quote if nothing is left to do.
type quoteFunc func(context.Context) (Quote, error)

// quoterOf returns the quoteFunc that quotes whatever makeDraft returns.
func (c *Client) quoterOf(makeDraft func(context.Context) (Draft, error)) quoteFunc {
	return func(ctx context.Context) (Quote, error) {
		draft, err := makeDraft(ctx)
		if err != nil || draft.isEmpty() {
			return Quote{}, err
		}
		return c.quoteOnce(ctx, draft)
	}
}

func (c *Client) plan(ctx context.Context, unlock unlockFunc, makeQuote quoteFunc) (provider.Plan, Quote, error) {
	quote, err := retryOnCoinConflict(ctx, makeQuote)
	if err != nil || quote.draft.isEmpty() {
		return provider.Plan{Fee: "none", Free: true}, quote, err
	}
	plan := provider.Plan{
		Fee:     quote.Fee(),
		Free:    quote.Free(),
		Payload: quote.Payload(),
		Steps:   []provider.Step{c.step(unlock, quote.Limit(), makeQuote)},
	}
	if quote.draft.Sender == c.Owner {
		plan.Prompts = 1
	}
	return plan, quote, nil
}

func (c *Client) step(unlock unlockFunc, limit Mist, makeQuote quoteFunc) provider.Step {
	return func(ctx context.Context) (provider.Envelope, error) {
		return c.quoteAndSign(ctx, unlock, limit, makeQuote)
	}
}

// quoteAndSign is the body of a step. It returns no envelope if nothing is left to do.
func (c *Client) quoteAndSign(ctx context.Context, unlock unlockFunc, limit Mist, makeQuote quoteFunc) (provider.Envelope, error) {
	// Unlock first, because that can take long enough for a quote to go stale.
	signQuote, err := unlock(ctx)
	if err != nil {
		return nil, err
	}
	quote, err := retryOnCoinConflict(ctx, func(ctx context.Context) (Quote, error) {
		return c.finalQuote(ctx, makeQuote, limit)
	})
	if err != nil || quote.draft.isEmpty() {
		return nil, err
	}
	signature, err := signQuote(ctx, quote)
	if err != nil {
		return nil, err
	}

	// A wallet's dialog can also stay open for long. Some calls act on whatever state they
	// find, so the draft must still be the one that was signed.
	if c.signsInBrowser(quote.draft.Sender) {
		current, err := retryOnCoinConflict(ctx, makeQuote)
		if err != nil {
			return nil, err
		}
		if current.draft.String() != quote.draft.String() {
			return nil, provider.NotSent("the account changed while the wallet was asked, so nothing was sent; try again")
		}
	}
	return json.Marshal(newEnvelope(quote, signature))
}

// finalQuote returns a quote that is fit to sign: its budget is within limit, and its
// exact bytes have been simulated.
func (c *Client) finalQuote(ctx context.Context, makeQuote quoteFunc, limit Mist) (Quote, error) {
	quote, err := makeQuote(ctx)
	if err != nil || quote.draft.isEmpty() {
		return quote, err
	}
	if quote.gas.budget > limit {
		return Quote{}, provider.NotSent("the fee has risen to about %s since the review, so nothing was signed; try again", quote.fee)
	}
	if !quote.simulatedExactly {
		if _, err := c.simulate(ctx, quote); err != nil {
			return Quote{}, err
		}
	}
	return quote, nil
}
