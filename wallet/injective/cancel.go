package injective

import (
	"context"
	"fmt"

	"github.com/shopspring/decimal"

	"mayfly/session/provider"
)

// PlanCancel implements provider.Canceller. A sequence number can be used only once, so
// the signer uses it up by sending itself the smallest possible amount. That transfer
// only has to be included in a block; it need not succeed.
func (c *client) PlanCancel(ctx context.Context, unsettled provider.Envelope) (provider.Plan, error) {
	target, err := c.decodeEnvelope(unsettled)
	if err != nil {
		return provider.Plan{}, err
	}
	signedByOwner := target.Signer == c.account.Owner
	if signedByOwner && c.account.WatchOnly() {
		return provider.Plan{}, cannotCancel(target, provider.ErrWatchOnly)
	}
	if !signedByOwner && !c.env.Holds(target.Signer) {
		return provider.Plan{}, cannotCancel(target, fmt.Errorf("the key has to sign the cancellation, and %w", provider.ErrNoSecret))
	}

	smallestAmount := coin{Denom: inj, Amount: decimal.NewFromInt(1)}
	planned := cancellation{
		client: c,
		target: target,
		selfTransfer: draft{
			signer:     target.Signer,
			messages:   []message{newMsgSend(target.Signer, target.Signer, smallestAmount)},
			gasPrice:   c.gasPrice(ctx),
			feeGranter: target.FeeGranter,
			fixedGas:   estimateGas(2),
		},
	}
	q, needed, err := planned.quoteIfNeeded(ctx)
	if err != nil {
		return provider.Plan{}, err
	}
	if !needed {
		return provider.Plan{Fee: "none", Free: true}, nil
	}
	plan := provider.Plan{
		Fee:     q.tx.fee.String(),
		Payload: formatMessages(q.tx.messages),
		Effects: []string{"Uses up its sequence number (nonce) with a transfer to the signer itself, unless that number is used by then."},
		Steps:   []provider.Step{planned.sign},
	}
	if signedByOwner {
		plan.Prompts = 1
	}
	return plan, nil
}

// cannotCancel adds to an error the alternative to cancelling, which is to wait.
func cannotCancel(target envelope, err error) error {
	return fmt.Errorf("%w; it expires by itself after block %d", err, target.TimeoutHeight)
}

// cancellation is a planned transaction that takes the sequence number of an unsettled one.
type cancellation struct {
	client       *client
	target       envelope
	selfTransfer draft
}

// sign is the plan's step. It returns no envelope if the target cannot land anyway.
func (x cancellation) sign(ctx context.Context) (provider.Envelope, error) {
	// A revocation just before this step has often used the sequence. Finding that out
	// before opening the signer saves the user a prompt.
	if _, needed, err := x.quoteIfNeeded(ctx); err != nil || !needed {
		return nil, err
	}
	txSigner, err := x.client.openSigner(ctx, x.target.Signer)
	if err != nil {
		return nil, err
	}
	// The transaction's timeout starts with the quote, so that waits until the wallet is free.
	ctx, endTurn, err := txSigner.takeTurn(ctx)
	if err != nil {
		return nil, err
	}
	defer endTurn()
	q, needed, err := x.quoteIfNeeded(ctx)
	if err != nil || !needed {
		return nil, err
	}
	return txSigner.sign(ctx, q, envelope{Action: provider.ActCancel, Signer: x.target.Signer})
}

// quoteIfNeeded quotes the transfer at the target's sequence. If the target cannot land
// anyway, needed is false, and it does not matter whether the signer could pay the fee.
func (x cancellation) quoteIfNeeded(ctx context.Context) (q quote, needed bool, err error) {
	q, err = x.quoteTransfer(ctx)
	// A low balance still comes with a quote, whose sequence shows whether the fee matters.
	cannotPay := isLowBalance(err)
	if err != nil && !cannotPay {
		return quote{}, false, cannotCancel(x.target, err)
	}
	if !x.target.canStillLand(q.tx.sequence, q.head.height) {
		return quote{}, false, nil
	}
	if cannotPay {
		return quote{}, false, cannotCancel(x.target, err)
	}
	q.tx.sequence = x.target.Sequence
	return q, true, nil
}

// quoteTransfer is quoteDraft, except that a key pays from its own coins if its fee
// allowance cannot, as happens after the key is revoked.
func (x cancellation) quoteTransfer(ctx context.Context) (quote, error) {
	d := x.selfTransfer
	q, err := x.client.quoteDraft(ctx, d)
	if err != nil || d.feeGranter == "" {
		return q, err
	}
	covered, err := x.client.feeAllowanceCovers(ctx, q.head, d.signer, q.tx.fee)
	// If the allowance cannot be read, the node is left to judge it.
	knownToFallShort := err == nil && !covered
	if !knownToFallShort {
		return q, nil
	}
	d.feeGranter = ""
	q, err = x.client.quoteDraft(ctx, d)
	if err != nil {
		return q, fmt.Errorf("the key has no fee allowance left to cancel it with: %w", err)
	}
	return q, nil
}
