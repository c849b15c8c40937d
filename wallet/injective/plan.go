package injective

import (
	"context"

	"github.com/shopspring/decimal"

	"mayfly/session/provider"
)

// composeFunc builds a transaction's messages from the present state of the chain. It
// need not set the draft's signer or gas price.
type composeFunc func(context.Context) (draft, error)

// singleTx is a change that takes one transaction.
type singleTx struct {
	client *client
	// purpose has the envelope's fields that say who signs, and what for.
	purpose     envelope
	compose     composeFunc
	gasPrice    decimal.Decimal
	reviewedGas uint64
}

// planSingleTx plans a change that takes one transaction. It calls compose twice: now for
// the review, and again in the plan's only step, just before signing.
func (c *client) planSingleTx(ctx context.Context, purpose envelope, compose composeFunc) (provider.Plan, error) {
	change := &singleTx{client: c, purpose: purpose, compose: compose, gasPrice: c.gasPrice(ctx)}
	reviewed, err := change.freshQuote(ctx)
	if err != nil {
		return provider.Plan{}, err
	}
	change.reviewedGas = reviewed.tx.gas

	plan := provider.Plan{
		Fee:       "about " + reviewed.tx.fee.String(),
		Payload:   formatMessages(reviewed.tx.messages),
		ExpiresAt: purpose.Expires,
		Steps:     []provider.Step{change.sign},
	}
	switch {
	case purpose.Signer == c.account.Owner:
		plan.Prompts = 1
	case reviewed.tx.feeGranter != "":
		plan.Fee += ", from the owner, under the key's fee allowance"
	default:
		plan.Fee += ", from the key's own coins"
	}
	return plan, nil
}

// freshQuote composes and quotes the transaction at the newest block.
func (s *singleTx) freshQuote(ctx context.Context) (quote, error) {
	d, err := s.compose(ctx)
	if err != nil {
		return quote{}, err
	}
	d.signer = s.purpose.Signer
	d.gasPrice = s.gasPrice
	q, err := s.client.quoteDraft(ctx, d)
	if err != nil {
		return quote{}, err
	}
	if expires := s.purpose.Expires; !expires.IsZero() && !expires.After(q.head.blockTime) {
		return quote{}, provider.NotSent("the expiry shown in the review has passed, so nothing was signed; run this again")
	}
	return q, nil
}

// sign is the plan's step. It refuses a fee of more than twice the reviewed one.
func (s *singleTx) sign(ctx context.Context) (provider.Envelope, error) {
	txSigner, err := s.client.openSigner(ctx, s.purpose.Signer)
	if err != nil {
		return nil, err
	}
	q, err := s.freshQuote(ctx)
	if err != nil {
		return nil, err
	}
	if q.tx.gas > 2*s.reviewedGas {
		return nil, provider.NotSent("the fee has risen to %s since the review, so nothing was signed; run this again", q.tx.fee)
	}
	return txSigner.sign(ctx, q, s.purpose)
}
