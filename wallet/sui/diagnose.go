package sui

import (
	"context"
	"fmt"
	"time"

	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session/provider"
)

// Examine checks the endpoint, its chain and clock, and the owner's gas. If
// the endpoint answers, it adds the findings of the protocol's own checks.
func (c *Client) Examine(ctx context.Context, own func(Chain) []provider.Finding) []provider.Finding {
	chain, err := c.Chain(ctx)
	if err != nil {
		return []provider.Finding{{
			Check: "endpoint", Detail: err.Error(),
			Remedy: "give the account this network's GraphQL URL; a full node's JSON-RPC URL will not do",
		}}
	}
	findings := []provider.Finding{
		{Check: "endpoint", Detail: fmt.Sprintf("%s serves %s, in epoch %d", wire.Redact(c.account.URL), chainName(chain.id), chain.epoch)},
	}
	findings = append(findings, chain.clockFindings()...)
	findings = append(findings, own(chain)...)
	return append(findings, c.gasFinding(ctx, chain))
}

// clockFindings tells a wrong clock from an endpoint that trails, where the
// endpoint's date allows that.
func (c Chain) clockFindings() []provider.Finding {
	const noticeableLag = 40 * time.Second
	if !c.present.dated {
		return []provider.Finding{provider.ClockFinding(c.tip.Timestamp, usualLag)}
	}
	findings := []provider.Finding{provider.ClockFinding(c.present.Now(), 0)}
	if lag := c.present.BlockAge(); lag > noticeableLag {
		findings = append(findings, provider.Finding{
			Check:  "sync",
			Detail: "the endpoint's newest checkpoint is " + text.Span(lag) + " old",
			Remedy: "wait for it to catch up, or use another endpoint",
		})
	}
	return findings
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
