package clearnode

import (
	"fmt"
	"strconv"

	"mayfly/session/provider"
)

// The node takes a key's signature for a transfer, for app sessions and for
// channels. Only the first, and deposits into the second, count as used.
const (
	rootWarning     = "Root key: it can spend everything, whatever its allowances say, and revoke other keys."
	uncappedWarning = "Uncapped in part: allowances cover only transfers and deposits. " +
		"The key can also pay out all that is in its application's sessions, and lock the wallet's whole balance in a channel."
)

func describePowers(s *provider.Session, allowancesRead bool) {
	permit := func(names ...string) {
		for _, name := range names {
			s.Permissions = append(s.Permissions, provider.Permission{Name: name, ExpiresAt: s.ExpiresAt})
		}
	}
	permit("app-sessions", "channels")
	warning := uncappedWarning
	switch {
	case s.Root:
		permit("transfer", "revoke-keys")
		s.Cap, warning = "unlimited", rootWarning
	case !allowancesRead:
		permit("transfer")
		s.Cap = "unknown cap"
	case len(s.Allowances) == 0:
		s.Cap = "no transfers"
	default:
		permit("transfer")
	}
	for _, a := range s.Allowances {
		if a.Used.GreaterThan(a.Limit) {
			s.Warnings = append(s.Warnings, "Over its allowance: it has spent "+a.Used.String()+" of "+a.Limit.String()+" "+a.Asset+".")
		}
	}
	s.Warnings = append(s.Warnings, warning)
}

func describeGrant(plan *provider.Plan, terms policy) {
	const channels = "open, resize and close the wallet's channels, which can lock its whole balance: no cap"
	if terms.Application == rootApplication {
		plan.Powers = []string{"spend every asset without limit, to any address", "sign for any application", channels, "revoke the wallet's other keys"}
		plan.Warnings = append(plan.Warnings, rootWarning+" For a limited key, name another application.")
		return
	}
	for _, a := range terms.Allowances {
		plan.Powers = append(plan.Powers, fmt.Sprintf("transfer or deposit up to %s %s in all, to any address", a.Amount, a.Asset))
	}
	if len(terms.Allowances) == 0 {
		plan.Powers = append(plan.Powers, "transfer or deposit nothing: it has no allowance")
	}
	application := "its own application"
	if terms.Application != "" {
		application = strconv.Quote(terms.Application)
	}
	plan.Powers = append(plan.Powers, "sign for app sessions of "+application+", and so pay out all that is in them: no cap", channels)
	plan.Warnings = append(plan.Warnings, "Uncapped in part: allowances cover only transfers and deposits.")
}

func preview(r provider.Request) provider.Preview {
	terms := policy{Application: r.App}
	for _, a := range r.Allow {
		terms.Allowances = append(terms.Allowances, amount{a.Asset, a.Limit.String()})
	}
	var plan provider.Plan
	describeGrant(&plan, terms)
	return provider.Preview{Powers: plan.Powers, Warnings: plan.Warnings}
}
