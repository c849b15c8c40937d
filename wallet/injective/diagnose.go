package injective

import (
	"context"
	"errors"
	"fmt"

	"mayfly/internal/wire"
	"mayfly/session/provider"
)

// Diagnose implements provider.Diagnoser.
func (p *client) Diagnose(ctx context.Context) []provider.Finding {
	at, err := p.head(ctx)
	if _, wrong := errors.AsType[wrongChainError](err); wrong {
		return []provider.Finding{{Check: "chain id", Detail: err.Error(), Remedy: "correct the URL or --chain-id with 'mayfly account edit'"}}
	} else if err != nil {
		return []provider.Finding{{Check: "endpoint", Detail: err.Error(), Remedy: "check the connection, or give another --url"}}
	}
	endpoint := provider.Finding{Check: "endpoint", Detail: fmt.Sprintf("%s is at block %d", wire.Redact(p.node.endpoint), at.height)}
	if err := at.stale(); err != nil {
		endpoint.Remedy = err.Error()
	}
	findings := []provider.Finding{
		endpoint,
		{Check: "chain id", Detail: p.chainID},
		provider.ClockFinding(at.clock.Now(), 0),
	}
	if !p.account.WatchOnly() {
		findings = append(findings, p.gasFinding(ctx, at))
	}
	if p.account.Signer != "" && !p.account.Browser() {
		f := provider.Finding{Check: "wallet", Detail: "offers the owner, on a network that the chain accepts"}
		if _, err := p.openOwner(ctx); err != nil {
			f.Detail, f.Remedy = err.Error(), "start and unlock the wallet, and select this account and network"
		}
		findings = append(findings, f)
	}
	return findings
}

func (p *client) gasFinding(ctx context.Context, at head) provider.Finding {
	has, err := p.balance(ctx, at, p.account.Owner)
	if err != nil {
		return provider.Finding{Check: "gas", Detail: err.Error(), Remedy: "try again, or give another --url"}
	}
	fee := feeFor(guessGas(2), p.gasPrice(ctx))
	f := provider.Finding{Check: "gas", Detail: fmt.Sprintf("%s; a revoke costs about %s", has, fee)}
	if has.Amount.LessThan(fee.Amount) {
		f.Remedy = fmt.Sprintf("send INJ to %s, or no key can be revoked", p.account.Owner)
	}
	return f
}
