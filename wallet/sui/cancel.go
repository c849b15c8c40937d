package sui

import (
	"context"
	"errors"
	"slices"

	"mayfly/keyring"
	"mayfly/session/provider"
)

// PlanCancel implements provider.Canceller. A coin's version can be used once, so
// it spends the transaction's gas coins on one that does nothing.
func (c *Client) PlanCancel(ctx context.Context, unsettled provider.Envelope) (provider.Plan, error) {
	e, err := openEnvelope(unsettled)
	if err != nil {
		return provider.Plan{}, err
	}
	sender, plain := signerOf(e.Signature)
	if !plain {
		sender = c.Owner // only a wallet makes the other kinds
	}
	if len(e.Coins) == 0 {
		return provider.Plan{}, errors.New("it pays from the address balance, and Sui has no way to withdraw such a transaction before it expires, within two days")
	}
	open := opener(c.openOwner)
	if sender != c.Owner {
		open = Signer(func(ctx context.Context) (keyring.Secret, error) { return c.env.Secret(ctx, sender.String()) }).open
	} else if c.WatchOnly() {
		return provider.Plan{}, provider.ErrWatchOnly
	}
	quote := func(ctx context.Context) (Quote, error) {
		if moved, err := c.moved(ctx, e.Coins); err != nil || moved {
			return Quote{}, err
		}
		q, err := c.quoteOnce(ctx, Draft{Sender: sender, Send: 1, To: sender, byCoin: true})
		if err == nil && !slices.ContainsFunc(q.gas.coins, func(coin ref) bool { return slices.Contains(e.Coins, coin) }) {
			err = errors.New("its gas coins are no longer among those that would pay; try again")
		}
		return q, err
	}
	plan, _, err := c.plan(ctx, open, quote)
	if len(plan.Steps) > 0 {
		plan.Effects = []string{"Uses its gas coin for a transaction that moves nothing, unless another has by then."}
	}
	return plan, err
}

// signerOf reads the address from a signature: a flag, 64 bytes and the public key.
func signerOf(signature []byte) (Address, bool) {
	const before = 1 + 64
	if len(signature) <= before || int(signature[0]) >= len(schemes) {
		return Address{}, false
	}
	return AddressOf(schemes[signature[0]], signature[before:]), true
}
