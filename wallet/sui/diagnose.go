package sui

import (
	"context"
	"fmt"
	"time"

	"mayfly/internal/wire"
	"mayfly/session/provider"
)

// Examine checks the endpoint, its chain and clock, and the owner's gas. If
// the endpoint answers, it adds the findings of the protocol's own checks.
func (c *Client) Examine(ctx context.Context, own func(Chain) []provider.Finding) []provider.Finding {
	const usualLag = 10 * time.Second
	chain, err := c.Chain(ctx)
	if err != nil {
		return []provider.Finding{{
			Check: "endpoint", Detail: err.Error(),
			Remedy: "give the account this network's GraphQL URL; a full node's JSON-RPC URL will not do",
		}}
	}
	findings := []provider.Finding{
		{Check: "endpoint", Detail: fmt.Sprintf("%s serves %s, in epoch %d", wire.Redact(c.account.URL), chainName(chain.id), chain.epoch)},
		provider.ClockFinding(chain.tip.Timestamp, usualLag),
	}
	return append(append(findings, own(chain)...), c.gasFinding(ctx, chain))
}

func (c *Client) gasFinding(ctx context.Context, chain Chain) provider.Finding {
	balances, err := c.Balances(ctx, chain, c.Owner)
	if err != nil {
		return provider.Finding{Check: "gas", Detail: err.Error(), Remedy: "try again, or use another endpoint"}
	}
	f := provider.Finding{Check: "gas", Detail: "the owner holds " + balances[c.Owner].String()}
	if balances[c.Owner] < FollowUpLimit && !c.WatchOnly() {
		f.Remedy = fmt.Sprintf("send %s or more to %s; revoking needs gas too", FollowUpLimit, c.Owner)
	}
	return f
}
