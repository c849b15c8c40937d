package injective

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"mayfly/session/provider"
)

// describeLimits says how a record limits its key.
func (r record) describeLimits() string {
	switch {
	case r.isCustom():
		return "as limited by " + r.customJSON
	case r.uncapped:
		return "no cap"
	case len(r.recipients) > 0:
		return "up to " + r.remaining.String() + ", only to " + strings.Join(r.recipients, ", ")
	default:
		return "up to " + r.remaining.String()
	}
}

// detail returns the record's line in a key's details.
func (r record) detail() provider.Detail {
	expiry := "no expiry"
	if !r.expires.IsZero() {
		expiry = "until " + r.expires.UTC().Format("2006-01-02 15:04:05 UTC")
	}
	if r.isFeeAllowance() {
		return provider.Detail{Name: "Fees", Value: expiry + "; " + r.describeLimits()}
	}
	typeURL := cmp.Or(r.Type, r.customType)
	return provider.Detail{Name: "Grant", Value: fmt.Sprintf("%s, %s; %s", typeURL, expiry, r.describeLimits())}
}

// describePowers returns a review's line for each permission.
func describePowers(records []record) []string {
	var lines []string
	for _, r := range records {
		lines = appendUnique(lines, r.permissionName()+": "+r.describeLimits())
	}
	return lines
}

// describeCap returns what a listing shows in place of usage, for a key with no capped send.
func describeCap(records []record) string {
	isGrant := func(r record) bool { return !r.isFeeAllowance() }
	knownToBeUncapped := func(r record) bool { return r.uncapped && r.revocable() }
	switch {
	case !slices.ContainsFunc(records, isGrant):
		return "fees only"
	case slices.ContainsFunc(records, knownToBeUncapped):
		return "no cap"
	default:
		return "see its grants"
	}
}

// hazard is a kind of record that the user is warned about.
type hazard struct {
	appliesTo   func(record) bool
	summary     string
	explanation string
	// root says that such a key is as powerful as the owner's own, or as costly to lose.
	root bool
}

// hasRisk is false for an authorization of unknown type, which has a hazard of its own.
func (r record) hasRisk(level risk) bool { return r.revocable() && r.power().risk == level }

var hazards = []hazard{
	{
		appliesTo:   func(r record) bool { return r.hasRisk(riskGranting) },
		summary:     "Root key",
		explanation: "it can give itself or other keys power over your funds, and those grants outlive it",
		root:        true,
	},
	{
		appliesTo:   func(r record) bool { return r.hasRisk(riskTransfer) && r.uncapped },
		summary:     "Uncapped",
		explanation: "it can send your funds away, with no limit",
		root:        true,
	},
	{
		appliesTo:   func(r record) bool { return r.isFeeAllowance() && r.uncapped },
		summary:     "Uncapped fees",
		explanation: "it can burn all your INJ as fees",
		root:        true,
	},
	{
		appliesTo:   func(r record) bool { return !r.revocable() },
		summary:     "Unknown grant",
		explanation: "Mayfly can neither tell what it allows nor revoke it",
	},
	{
		appliesTo:   func(r record) bool { return r.hasRisk(riskUnknown) },
		summary:     "Unknown message",
		explanation: "Mayfly cannot tell what it does, so assume that it can move your funds",
	},
	{
		appliesTo:   func(r record) bool { return r.hasRisk(riskTransfer) && !r.uncapped && r.isCustom() },
		summary:     "Moves funds",
		explanation: "it can move your funds, within limits that only its details show",
	},
	{
		appliesTo:   func(r record) bool { return r.hasRisk(riskTrading) && r.uncapped },
		summary:     "Uncapped trading",
		explanation: "it can trade any amount at any price, so a thief could trade your funds away to themselves",
	},
}

// warningsFor returns a warning for each hazard among a key's records. It ends with the
// permissions that cause it.
func warningsFor(records []record) []string {
	var warnings []string
	for _, h := range hazards {
		var permissions []string
		for _, r := range records {
			if h.appliesTo(r) {
				permissions = appendUnique(permissions, r.permissionName())
			}
		}
		if len(permissions) > 0 {
			warnings = append(warnings, fmt.Sprintf("%s: %s (%s).", h.summary, h.explanation, strings.Join(permissions, ", ")))
		}
	}
	return warnings
}

// isRootKey reports whether a key with these records is shown as a root key.
func isRootKey(records []record) bool {
	for _, h := range hazards {
		if h.root && slices.ContainsFunc(records, h.appliesTo) {
			return true
		}
	}
	return false
}
