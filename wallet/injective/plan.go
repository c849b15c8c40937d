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
	accounts signingAccounts
	// purpose has the envelope's fields that say who signs, and what for.
	purpose     envelope
	compose     composeFunc
	gasPrice    decimal.Decimal
	reviewedGas uint64
}

// planSingleTx plans a change that takes one transaction. It calls compose twice: now for
// the review, and again in the plan's only step, just before signing.
func (c *client) planSingleTx(ctx context.Context, purpose envelope, compose composeFunc) (provider.Plan, error) {
	change := &singleTx{accounts: signingAccounts{owner: c}, purpose: purpose, compose: compose}
	return change.plan(ctx)
}

// plan quotes the transaction for the review.
func (s *singleTx) plan(ctx context.Context) (provider.Plan, error) {
	s.gasPrice = s.accounts.owner.gasPrice(ctx)
	reviewed, err := s.freshQuote(ctx)
	if err != nil {
		return provider.Plan{}, err
	}
	s.reviewedGas = reviewed.tx.gas

	plan := provider.Plan{
		Fee:       "about " + reviewed.tx.fee.String(),
		Payload:   formatMessages(reviewed.tx.messages),
		ExpiresAt: s.purpose.Expires,
		Steps:     []provider.Step{s.sign},
	}
	switch {
	case s.signedByOwner():
		plan.Prompts = s.accounts.promptsFor(1)
	case reviewed.tx.feeGranter != "":
		plan.Fee += ", from the owner, under the key's fee allowance"
	default:
		plan.Fee += ", from the key's own coins"
	}
	return plan, nil
}

func (s *singleTx) signedByOwner() bool { return s.purpose.Signer == s.accounts.owner.account.Owner }

// freshQuote composes and quotes the transaction at the newest block.
func (s *singleTx) freshQuote(ctx context.Context) (quote, error) {
	d, err := s.compose(ctx)
	if err != nil {
		return quote{}, err
	}
	d.signer = s.purpose.Signer
	d.gasPrice = s.gasPrice
	d.feePayer = s.accounts.payerAddress()
	q, err := s.accounts.owner.quoteDraft(ctx, d)
	if s.purpose.mayHaveFeePayer() {
		err = s.accounts.adviseOnLowBalance(err)
	}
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
	txSigner, err := s.openSigner(ctx)
	if err != nil {
		return nil, err
	}
	// The transaction's timeout starts with the quote, so that waits until the wallet is free.
	ctx, endTurn, err := txSigner.takeTurn(ctx)
	if err != nil {
		return nil, err
	}
	defer endTurn()
	q, err := s.freshQuote(ctx)
	if err != nil {
		return nil, err
	}
	if q.tx.gas > 2*s.reviewedGas {
		return nil, provider.NotSent("the fee has risen to %s since the review, so nothing was signed; run this again", q.tx.fee)
	}
	return txSigner.sign(ctx, q, s.purpose)
}

func (s *singleTx) openSigner(ctx context.Context) (*signer, error) {
	if s.signedByOwner() {
		return s.accounts.open(ctx)
	}
	return s.accounts.owner.openSigner(ctx, s.purpose.Signer)
}
