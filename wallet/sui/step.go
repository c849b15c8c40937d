package sui

import (
	"context"
	"encoding/json"
	"errors"

	"mayfly/session/provider"
)

// Step signs what draft returns when its turn comes, with gas as it is then.
// draft should read again whatever the review relied on, and return the zero
// Draft if nothing is left to do. A budget above limit is refused.
func (c *Client) Step(signer Signer, limit Mist, draft func(context.Context) (Draft, error)) provider.Step {
	return c.step(signer.open, limit, c.quoting(draft))
}

// AddStep adds to a plan a Step that the owner signs.
func (c *Client) AddStep(plan *provider.Plan, limit Mist, draft func(context.Context) (Draft, error)) {
	plan.Steps, plan.Prompts = append(plan.Steps, c.step(c.openOwner, limit, c.quoting(draft))), plan.Prompts+1
}

// Plan quotes a draft, and returns a plan of one Step that calls draft again.
// If nothing is left to do, the plan has no step.
func (c *Client) Plan(ctx context.Context, signer Signer, draft func(context.Context) (Draft, error)) (provider.Plan, Quote, error) {
	return c.plan(ctx, signer.open, c.quoting(draft))
}

// OwnerPlan is Plan for a draft that the owner signs.
func (c *Client) OwnerPlan(ctx context.Context, draft func(context.Context) (Draft, error)) (provider.Plan, Quote, error) {
	return c.plan(ctx, c.openOwner, c.quoting(draft))
}

// A quoter gives the zero Quote if nothing is left to do.
type quoter func(context.Context) (Quote, error)

func (c *Client) quoting(draft func(context.Context) (Draft, error)) quoter {
	return func(ctx context.Context) (Quote, error) {
		d, err := draft(ctx)
		if err != nil || d.empty() {
			return Quote{}, err
		}
		return c.quoteOnce(ctx, d)
	}
}

// finalising holds a quote to a limit, and has the very bytes to be signed simulated.
func (c *Client) finalising(quote quoter, limit Mist) quoter {
	return func(ctx context.Context) (Quote, error) {
		q, err := quote(ctx)
		switch {
		case err != nil || q.draft.empty():
		case q.gas.budget > limit:
			err = provider.NotSent("the fee has risen to about %s since the review, so nothing was signed; try again", q.fee)
		case !q.final: // it ran with a trial budget
			_, err = c.simulate(ctx, q)
		}
		return q, err
	}
}

func (c *Client) plan(ctx context.Context, open opener, quote quoter) (provider.Plan, Quote, error) {
	q, err := despiteClashes(ctx, quote)
	if err != nil || q.draft.empty() {
		return provider.Plan{Fee: "none", Free: true}, q, err
	}
	plan := provider.Plan{Fee: q.Fee(), Free: q.Free(), Payload: q.Payload(), Steps: []provider.Step{c.step(open, q.Limit(), quote)}}
	if q.draft.Sender == c.Owner {
		plan.Prompts = 1
	}
	return plan, q, nil
}

func (c *Client) step(open opener, limit Mist, quote quoter) provider.Step {
	return func(ctx context.Context) (provider.Envelope, error) {
		// First, because unlocking can take long enough for a reading to go stale.
		sign, err := open(ctx)
		if err != nil {
			return nil, err
		}
		q, err := despiteClashes(ctx, c.finalising(quote, limit))
		if err != nil || q.draft.empty() {
			return nil, err
		}
		e := envelope{
			Chain: q.Chain.id, Tx: q.bytes(), Coins: q.gas.coins, Aborts: q.draft.aborts(), Premises: q.draft.premises(),
			SignedAt: *q.Chain.tip.SequenceNumber, LastEpoch: q.gas.lastEpoch(),
		}
		if e.Signature, err = sign(ctx, q); err != nil {
			return nil, err
		}
		// So can a wallet's dialog, and a call may act on whatever it finds.
		if c.inBrowser(q.draft.Sender) {
			if now, err := despiteClashes(ctx, quote); err != nil {
				return nil, err
			} else if now.draft.String() != q.draft.String() {
				return nil, provider.NotSent("the account changed while the wallet was asked, so nothing was sent; try again")
			}
		}
		return json.Marshal(e)
	}
}

// envelope is a signed transaction, with what it takes to learn its fate.
type envelope struct {
	Chain     string `json:"chain"`
	Tx        []byte `json:"tx"`
	Signature []byte `json:"signature"`
	Coins     []ref  `json:"coins,omitempty"`
	SignedAt  uint64 `json:"signed_at"` // a checkpoint
	LastEpoch uint64 `json:"last_epoch"`
	// Aborts travels along because a batch may call another protocol's contract.
	Aborts Aborts `json:"aborts,omitempty"`
	// Premises are those of its calls.
	Premises []Premise `json:"premises,omitempty"`
}

func openEnvelope(raw provider.Envelope) (e envelope, err error) {
	if json.Unmarshal(raw, &e) != nil || len(e.Tx) == 0 {
		return e, errors.New("the journal's copy of this Sui transaction is damaged")
	}
	return e, nil
}
