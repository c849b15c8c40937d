package sui

import (
	"context"
	"errors"
	"slices"

	"mayfly/keyring"
	"mayfly/session/provider"
)

// PlanCancel implements provider.Canceller. Each version of a coin can be spent only
// once, so it spends the pending transaction's gas coins on one that has no effect.
func (c *Client) PlanCancel(ctx context.Context, unsettled provider.Envelope) (provider.Plan, error) {
	pending, err := decodeEnvelope(unsettled)
	if err != nil {
		return provider.Plan{}, err
	}
	if len(pending.Coins) == 0 {
		return provider.Plan{}, errors.New("it pays for gas from the address balance, and Sui cannot cancel such a transaction; it can run until it expires, within two days")
	}
	sender, isSingleKey := signerOf(pending.Signature)
	if !isSingleKey {
		// Only the owner's browser wallet makes multisig, zkLogin or passkey signatures.
		sender = c.Owner
	}
	unlock, err := c.unlockerFor(sender)
	if err != nil {
		return provider.Plan{}, err
	}
	plan, _, err := c.plan(ctx, unlock, func(ctx context.Context) (Quote, error) {
		return c.quoteCancellation(ctx, sender, pending.Coins)
	})
	if len(plan.Steps) > 0 {
		plan.Effects = []string{"Spends its gas coin on a transaction that moves nothing; only one of the two can run."}
	}
	return plan, err
}

// unlockerFor returns the way to sign as sender, which is the owner or a session key.
func (c *Client) unlockerFor(sender Address) (unlockFunc, error) {
	if sender != c.Owner {
		sessionKey := Signer(func(ctx context.Context) (keyring.Secret, error) {
			return c.env.Secret(ctx, sender.String())
		})
		return sessionKey.unlock, nil
	}
	if c.WatchOnly() {
		return nil, provider.ErrWatchOnly
	}
	return c.unlockOwner, nil
}

// quoteCancellation quotes a transfer of 1 MIST from sender to itself that pays with at
// least one of the given coins. It returns the zero Quote if one is already spent.
func (c *Client) quoteCancellation(ctx context.Context, sender Address, coins []objectRef) (Quote, error) {
	spent, err := c.anyCoinSpent(ctx, coins)
	if err != nil || spent {
		return Quote{}, err
	}
	quote, err := c.quoteOnce(ctx, Draft{Sender: sender, Send: 1, To: sender, mustPayWithCoins: true})
	if err != nil {
		return Quote{}, err
	}
	sharesCoin := slices.ContainsFunc(quote.gas.coins, func(coin objectRef) bool {
		return slices.Contains(coins, coin)
	})
	if !sharesCoin {
		return Quote{}, errors.New("a cancellation must spend one of its gas coins, and none could be selected; try again")
	}
	return quote, nil
}
