package sui

import (
	"context"
	"fmt"
	"time"

	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session/provider"
)

// Examine runs the doctor's checks of the endpoint, its chain and clock, and the owner's
// gas. If the endpoint answers, it includes the findings of protocolChecks.
func (c *Client) Examine(ctx context.Context, protocolChecks func(Chain) []provider.Finding) []provider.Finding {
	chain, err := c.Chain(ctx)
	if err != nil {
		return []provider.Finding{{
			Check:  "endpoint",
			Detail: err.Error(),
			Remedy: "give the account this network's GraphQL URL; a full node's JSON-RPC URL does not work",
		}}
	}
	findings := []provider.Finding{{
		Check:  "endpoint",
		Detail: fmt.Sprintf("%s serves %s, in epoch %d", wire.Redact(c.account.URL), chainName(chain.id), chain.epoch),
	}}
	findings = append(findings, chain.clockFindings()...)
	findings = append(findings, protocolChecks(chain)...)
	return append(findings, c.gasFinding(ctx, chain))
}

// clockFindings checks this machine's clock. If the endpoint dates its replies, it also
// reports a lagging endpoint, which would otherwise look like a wrong clock.
func (c Chain) clockFindings() []provider.Finding {
	const noticeableLag = 40 * time.Second
	if !c.clock.fromEndpoint {
		return []provider.Finding{provider.ClockFinding(c.tip.Timestamp, usualLag)}
	}
	findings := []provider.Finding{provider.ClockFinding(c.clock.Now(), 0)}
	if lag := c.clock.BlockAge(); lag > noticeableLag {
		findings = append(findings, provider.Finding{
			Check:  "sync",
			Detail: "the endpoint's newest checkpoint is " + text.Span(lag) + " old",
			Remedy: "wait for it to catch up, or use another endpoint",
		})
	}
	return findings
}

// gasFinding checks that an owner who can sign has enough SUI to revoke.
func (c *Client) gasFinding(ctx context.Context, chain Chain) provider.Finding {
	balances, err := c.Balances(ctx, chain, c.Owner)
	if err != nil {
		return provider.Finding{Check: "gas", Detail: err.Error(), Remedy: "try again, or use another endpoint"}
	}
	balance := balances[c.Owner]
	finding := provider.Finding{Check: "gas", Detail: "the owner holds " + balance.String()}
	if balance < FollowUpLimit && !c.WatchOnly() {
		finding.Remedy = fmt.Sprintf("send %s or more to %s; revoking needs gas too", FollowUpLimit, c.Owner)
	}
	return finding
}
