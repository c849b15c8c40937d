package dubhe

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// Diagnose runs the doctor's checks for Sui, the frameworks and the event history.
func (p *accountProvider) Diagnose(ctx context.Context) []provider.Finding {
	return p.Examine(ctx, func(chain sui.Chain) []provider.Finding {
		return []provider.Finding{p.contractFinding(ctx), p.historyFinding(ctx, chain)}
	})
}

// contractFinding checks that the trusted frameworks exist and have not been upgraded.
func (p *accountProvider) contractFinding(ctx context.Context) provider.Finding {
	trusted, err := p.trustedFrameworks(ctx)
	if err != nil {
		return missingFramework(err.Error())
	}
	detail := text.Count(len(trusted), "framework package") + " found"
	if len(trusted) == 0 {
		return missingFramework(detail)
	}
	var upgrades []string
	for _, pkg := range trusted {
		function, err := p.Function(ctx, pkg, systemModule, activateFunction)
		if err != nil {
			return missingFramework(err.Error())
		}
		upgrades = append(upgrades, function.Upgrade(settingFramework)...)
	}
	slices.Sort(upgrades)
	return provider.Finding{Check: "contract", Detail: detail, Remedy: strings.Join(upgrades, "; ")}
}

func missingFramework(detail string) provider.Finding {
	next := advice.ChangeSetting(settingFramework)
	return provider.Finding{
		Check:  "contract",
		Detail: detail,
		Remedy: "to give this network's Dubhe package, " + next.String(),
		Next:   next,
	}
}

// historyFinding checks that the endpoint keeps enough events to reveal every live key.
func (p *accountProvider) historyFinding(ctx context.Context, chain sui.Chain) provider.Finding {
	const remedy = "use an endpoint that keeps at least 9 days of events"
	retention, err := p.Retention(ctx, "events")
	if err != nil {
		return provider.Finding{Check: "history", Detail: err.Error(), Remedy: remedy}
	}
	if retention.First == 0 {
		return provider.Finding{Check: "history", Detail: "the endpoint claims to keep every event"}
	}
	finding := provider.Finding{
		Check:  "history",
		Detail: fmt.Sprintf("the endpoint keeps %s of events", text.Span(chain.Now.Sub(retention.Since))),
	}
	if retention.Since.After(earliestLiveGrant(chain)) {
		finding.Remedy = remedy
	}
	return finding
}
