package dubhe

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

func (p *accountProvider) Diagnose(ctx context.Context) []provider.Finding {
	return p.Examine(ctx, func(chain sui.Chain) []provider.Finding {
		return []provider.Finding{p.contractFinding(ctx), p.historyFinding(ctx, chain)}
	})
}

func (p *accountProvider) contractFinding(ctx context.Context) provider.Finding {
	f := provider.Finding{Check: "contract", Remedy: "give this network's Dubhe package as the account's " + settingFramework}
	trusted, err := p.trusted(ctx)
	if err != nil {
		f.Detail = err.Error()
		return f
	}
	var upgrades []string
	for _, pkg := range trusted {
		function, err := p.Function(ctx, pkg, module, activate)
		if err != nil {
			f.Detail = err.Error()
			return f
		}
		upgrades = append(upgrades, function.Upgrade(settingFramework)...)
	}
	if f.Detail = text.Count(len(trusted), "framework package") + " found"; len(trusted) > 0 {
		slices.Sort(upgrades)
		f.Remedy = strings.Join(upgrades, "; ")
	}
	return f
}

func (p *accountProvider) historyFinding(ctx context.Context, chain sui.Chain) provider.Finding {
	const remedy = "use an endpoint that keeps at least 9 days of events"
	kept, err := p.Retention(ctx, "events")
	if err != nil {
		return provider.Finding{Check: "history", Detail: err.Error(), Remedy: remedy}
	}
	f := provider.Finding{Check: "history", Detail: "the endpoint claims to keep every event"}
	if kept.First > 0 {
		f.Detail = fmt.Sprintf("the endpoint keeps %s of events", text.Span(chain.Now.Sub(kept.Since)))
		if kept.Since.After(horizonOf(chain)) {
			f.Remedy = remedy
		}
	}
	return f
}
