package injective

import (
	"context"
	"errors"
	"fmt"

	"github.com/shopspring/decimal"

	"mayfly/session/provider"
)

// PlanCancel implements provider.Canceller. A sequence can be used once, so the
// signer uses it to send itself the least amount there is. That need not even succeed.
func (p *client) PlanCancel(ctx context.Context, unsettled provider.Envelope) (provider.Plan, error) {
	e, err := p.openEnvelope(unsettled)
	if err != nil {
		return provider.Plan{}, err
	}
	obstacle := func(err error) error { return fmt.Errorf("%w; it lapses by itself after block %d", err, e.Timeout) }
	byOwner := e.Signer == p.account.Owner
	if byOwner && p.account.WatchOnly() {
		return provider.Plan{}, obstacle(provider.ErrWatchOnly)
	} else if !byOwner && !p.env.Holds(e.Signer) {
		return provider.Plan{}, obstacle(fmt.Errorf("the key has to sign, and %w", provider.ErrNoSecret))
	}
	d := draft{
		signer: e.Signer, messages: []message{send(e.Signer, e.Signer, coin{inj, decimal.NewFromInt(1)})},
		price: p.gasPrice(ctx), feeGranter: e.FeeGranter, gas: guessGas(2),
	}
	// quote says in open whether there is still anything to stop.
	quote := func(ctx context.Context) (t transaction, at head, open bool, err error) {
		t, at, err = p.quoteCancellation(ctx, d)
		if _, poor := errors.AsType[poorError](err); err != nil && !poor {
			return t, at, false, obstacle(err)
		}
		if open = t.sequence <= e.Sequence && at.height < e.Timeout; open && err != nil {
			return t, at, false, obstacle(err)
		}
		t.sequence = e.Sequence
		return t, at, open, nil
	}
	t, _, open, err := quote(ctx)
	if !open {
		return provider.Plan{Fee: "none", Free: true}, err
	}
	plan := provider.Plan{
		Fee: t.fee.String(), Payload: readable(d.messages),
		Effects: []string{"Uses its sequence number for a transaction that moves nothing, unless another has by then."},
	}
	if byOwner {
		plan.Prompts = 1
	}
	plan.Steps = []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
		// A revocation just before it has often used the sequence, which spares a prompt.
		if _, _, open, err := quote(ctx); !open {
			return nil, err
		}
		s, err := p.openSigner(ctx, e.Signer)
		if err != nil {
			return nil, err
		}
		t, at, open, err := quote(ctx)
		if !open {
			return nil, err
		}
		return s.seal(ctx, t, at, envelope{Action: provider.ActCancel, Signer: e.Signer})
	}}
	return plan, nil
}

// quoteCancellation is quote, except that a key pays from its own coins once its fee
// allowance cannot, as after the key's revocation.
func (p *client) quoteCancellation(ctx context.Context, d draft) (transaction, head, error) {
	t, at, err := p.quote(ctx, d)
	if err != nil || d.feeGranter == "" {
		return t, at, err
	}
	covered, err := p.allowanceCovers(ctx, at, d.signer, t.fee)
	// If the allowance cannot be read, the node is left to judge it.
	knownToFallShort := err == nil && !covered
	if !knownToFallShort {
		return t, at, nil
	}
	d.feeGranter = ""
	t, at, err = p.quote(ctx, d)
	if err != nil {
		err = fmt.Errorf("the key has no fee allowance left to cancel it with: %w", err)
	}
	return t, at, err
}
