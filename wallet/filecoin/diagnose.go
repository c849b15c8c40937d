package filecoin

import (
	"context"
	"errors"
	"fmt"
	"math/big"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session/provider"
)

// Diagnose implements provider.Diagnoser.
func (p *client) Diagnose(ctx context.Context) []provider.Finding {
	q, err := p.quote(ctx, p.owner, false)
	switch {
	case errors.As(err, new(wrongChainError)):
		return []provider.Finding{{Check: "chain id", Detail: err.Error(), Remedy: "correct the URL or --chain-id with 'mayfly account edit'"}}
	case errors.As(err, new(noRegistryError)):
		return []provider.Finding{{Check: "registry", Detail: err.Error(), Remedy: "correct --registry with 'mayfly account edit'"}}
	case err != nil:
		return []provider.Finding{{Check: "endpoint", Detail: err.Error(), Remedy: "check the connection, or give another --url"}}
	}
	registry := p.registry.Hex() + " answers"
	if !q.multicall {
		registry += "; without Multicall3, listing takes more requests"
	}
	findings := []provider.Finding{
		{Check: "endpoint", Detail: fmt.Sprintf("%s is at block %d", wire.Redact(p.node.url), q.head.Number)},
		{Check: "chain id", Detail: fmt.Sprint(p.chainID)},
		{Check: "registry", Detail: registry},
		q.historyFinding(ctx),
		provider.ClockFinding(q.clock.Now(), 0),
	}
	if !p.account.WatchOnly() {
		findings = append(findings, q.gasFinding(ctx))
	}
	if p.account.Signer != "" && !p.account.Browser() {
		f := provider.Finding{Check: "wallet", Detail: "offers the owner on this chain"}
		if _, err := p.openOwner(ctx); err != nil {
			f.Detail, f.Remedy = err.Error(), "start and unlock the wallet, and select this account and network"
		}
		findings = append(findings, f)
	}
	return findings
}

func (q *quote) historyFinding(ctx context.Context) provider.Finding {
	f := provider.Finding{Check: "history"}
	s, err := q.readHistory(ctx, provider.Query{Afresh: true}, nil)
	if err != nil {
		f.Detail = err.Error()
	} else if f.Detail = s.gap(); f.Detail == "" {
		f.Detail = fmt.Sprintf("complete from block %d: %s; %s", q.fromBlock, text.Count(len(s.Keys), "key"), s.basis())
		return f
	}
	f.Remedy = "set --explorer-url, --from-block or another --url with 'mayfly account edit'"
	return f
}

// gasFinding compares the balance with the price of one revoke.
func (q *quote) gasFinding(ctx context.Context) provider.Finding {
	f := provider.Finding{Check: "gas", Detail: q.coins(q.balance), Remedy: fmt.Sprintf("send %s to %s, or no key can be revoked", q.coin, q.owner)}
	if q.balance.Sign() == 0 {
		return f
	}
	if err := q.price(ctx, q.write(update{Key: common.MaxAddress, Permissions: known, Origin: ourOrigin}, new(big.Int))); err != nil {
		f.Detail, f.Remedy = err.Error(), "try again, or give another --url"
		return f
	}
	f.Detail += "; a revoke costs about " + q.ceiling(q.txs[0].fee())
	if q.affordable() > 0 {
		f.Remedy = ""
	}
	return f
}
