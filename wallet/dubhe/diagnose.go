package dubhe

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/text"
	"mayfly/session"
	"mayfly/wallet/sui"
)

func (p *provider) Diagnose(ctx context.Context) []session.Finding {
	return p.Examine(ctx, func(chain sui.Chain) []session.Finding {
		return []session.Finding{p.contractFinding(ctx), p.historyFinding(ctx, chain)}
	})
}

func (p *provider) contractFinding(ctx context.Context) session.Finding {
	f := session.Finding{Check: "contract", Remedy: "give this network's Dubhe package as the account's " + settingFramework}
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

func (p *provider) historyFinding(ctx context.Context, chain sui.Chain) session.Finding {
	const remedy = "use an endpoint that keeps at least 9 days of events"
	kept, err := p.Retention(ctx, "events")
	if err != nil {
		return session.Finding{Check: "history", Detail: err.Error(), Remedy: remedy}
	}
	f := session.Finding{Check: "history", Detail: "the endpoint claims to keep every event"}
	if kept.First > 0 {
		f.Detail = fmt.Sprintf("the endpoint keeps %s of events", text.Span(chain.Now.Sub(kept.Since)))
		if kept.Since.After(horizonOf(chain)) {
			f.Remedy = remedy
		}
	}
	return f
}
