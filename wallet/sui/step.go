package sui

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"mayfly/keyring"
	"mayfly/session"
)

// Signer fetches the key that signs a step, such as session.Env's Owner.
type Signer func(context.Context) (keyring.Secret, error)

// Step signs what draft returns when its turn comes, with gas as it is then.
// draft should read again whatever the review relied on, and return the zero
// Draft if nothing is left to do. A budget above limit is refused.
func (c *Client) Step(signer Signer, limit Mist, draft func(context.Context) (Draft, error)) session.Step {
	return c.step(signer, limit, func(ctx context.Context) (Quote, error) {
		d, err := draft(ctx)
		if err != nil || d.empty() {
			return Quote{}, err
		}
		return c.Quote(ctx, d)
	})
}

// Plan quotes a draft, and returns a plan of one Step that calls draft again.
// If nothing is left to do, the plan has no step.
func (c *Client) Plan(ctx context.Context, signer Signer, draft func(context.Context) (Draft, error)) (session.Plan, Quote, error) {
	d, err := draft(ctx)
	if err != nil || d.empty() {
		return session.Plan{Fee: "none"}, Quote{}, err
	}
	q, err := c.Quote(ctx, d)
	if err != nil {
		return session.Plan{}, q, err
	}
	return session.Plan{Fee: q.Fee(), Payload: q.Payload(), Steps: []session.Step{c.Step(signer, q.Limit(), draft)}}, q, nil
}

func (c *Client) step(signer Signer, limit Mist, quote func(context.Context) (Quote, error)) session.Step {
	return func(ctx context.Context) (session.Envelope, error) {
		// First, because unlocking can take long enough for a reading to go stale.
		secret, err := signer(ctx)
		if err != nil {
			return nil, err
		}
		q, err := quote(ctx)
		switch {
		case err != nil || q.draft.empty():
			return nil, err
		case AddressOf(secret.Kind(), secret.Public()) != q.draft.Sender:
			return nil, fmt.Errorf("the stored key is not that of %s; attach the right one with 'mayfly account edit'", q.draft.Sender)
		case q.gas.budget > limit:
			return nil, fmt.Errorf("the fee has risen to about %s since the review, so nothing was signed; try again", q.fee)
		}
		// The quote ran with a trial budget; these are the very bytes to be signed.
		if _, err := c.simulate(ctx, q); err != nil {
			return nil, err
		}
		e := envelope{
			Chain: q.Chain.id, Tx: q.bytes(), Coins: q.gas.coins, Aborts: q.draft.aborts(),
			SignedAt: *q.Chain.tip.SequenceNumber, LastEpoch: q.gas.lastEpoch(),
		}
		if e.Signature, err = sign(secret, e.Tx); err != nil {
			return nil, err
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
}

func openEnvelope(raw session.Envelope) (e envelope, err error) {
	if json.Unmarshal(raw, &e) != nil || len(e.Tx) == 0 {
		return e, errors.New("the journal's copy of this Sui transaction is damaged")
	}
	return e, nil
}
