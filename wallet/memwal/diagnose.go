package memwal

import (
	"context"
	"fmt"
	"strings"

	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

func (p *accountProvider) Diagnose(ctx context.Context) []provider.Finding {
	return p.Examine(ctx, func(sui.Chain) []provider.Finding {
		deployments, err := p.read(ctx)
		if err != nil {
			return []provider.Finding{{Check: "contract", Detail: err.Error(), Remedy: "try again, or use another endpoint"}}
		}
		var findings []provider.Finding
		for _, d := range deployments {
			findings = append(findings, p.contractFinding(ctx, d))
		}
		if p.relayer != "" && deployments[0].err == nil {
			findings = append(findings, p.relayerFinding(ctx, deployments[0]))
		}
		return findings
	})
}

func (p *accountProvider) contractFinding(ctx context.Context, d deployment) provider.Finding {
	c, err := contract{}, d.err
	if err == nil {
		c, err = p.contract(ctx, d)
	}
	if err != nil {
		return provider.Finding{Check: "contract", Detail: err.Error(), Remedy: "set the ids that MemWal publishes for this network"}
	}
	generation := "first"
	if c.gen2 {
		generation = "current"
	}
	return provider.Finding{
		Check: "contract", Remedy: strings.Join(c.warnings, "; "),
		Detail: fmt.Sprintf("registry %s is of the %s generation", text.Short(d.slot()), generation),
	}
}

func (p *accountProvider) relayerFinding(ctx context.Context, d deployment) provider.Finding {
	f := provider.Finding{Check: "relayer", Detail: wire.Redact(p.relayer) + " serves this registry"}
	if config, err := p.relayerConfig(ctx); err != nil {
		f.Detail, f.Remedy = err.Error(), "correct the account's relayer; listing and revoking do not need it"
	} else if other := p.mismatch(config, d); other != "" {
		f.Detail, f.Remedy = other, "if MemWal has moved, set the new registry and add this one to "+settingLegacy
	}
	return f
}
