package memwal

import (
	"context"
	"fmt"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// Diagnose runs the doctor's checks for Sui, each registry and the relayer.
func (p *accountProvider) Diagnose(ctx context.Context) []provider.Finding {
	return p.Examine(ctx, func(sui.Chain) []provider.Finding { return p.deploymentFindings(ctx) })
}

func (p *accountProvider) deploymentFindings(ctx context.Context) []provider.Finding {
	deployments, err := p.readDeployments(ctx)
	if err != nil {
		return []provider.Finding{{Check: "contract", Detail: err.Error(), Remedy: "try again, or use another endpoint"}}
	}
	var findings []provider.Finding
	for _, d := range deployments {
		findings = append(findings, p.contractFinding(ctx, d))
	}
	current := deployments[0]
	if p.relayer != "" && current.err == nil {
		findings = append(findings, p.relayerFinding(ctx, current))
	}
	return findings
}

// contractFinding checks that a deployment can be called and has not been upgraded.
func (p *accountProvider) contractFinding(ctx context.Context, d deployment) provider.Finding {
	c, err := p.readContract(ctx, d)
	if err != nil {
		finding := provider.Finding{Check: "contract", Detail: err.Error(), Remedy: "set the ids that MemWal publishes for this network"}
		if steps := advice.Of(err); len(steps) > 0 {
			finding.Next = steps[0]
		}
		return finding
	}
	generation := "first"
	if c.gen2 {
		generation = "current"
	}
	return provider.Finding{
		Check:  "contract",
		Detail: fmt.Sprintf("registry %s is of the %s generation", text.Short(d.slot()), generation),
		Remedy: strings.Join(c.warnings, "; "),
	}
}

// relayerFinding checks that the relayer answers, and serves the current registry.
func (p *accountProvider) relayerFinding(ctx context.Context, current deployment) provider.Finding {
	config, err := p.readRelayerConfig(ctx)
	if err != nil {
		return provider.Finding{
			Check:  "relayer",
			Detail: err.Error(),
			Remedy: "correct the account's relayer; listing and revoking do not need it",
		}
	}
	if !p.relayerServes(config, current) {
		return provider.Finding{
			Check:  "relayer",
			Detail: config.describe(),
			Remedy: "if MemWal has moved, set the new registry and add this one to " + settingLegacy,
		}
	}
	return provider.Finding{Check: "relayer", Detail: wire.Redact(p.relayer) + " serves this registry"}
}
