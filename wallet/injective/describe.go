package injective

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"mayfly/session/provider"
)

// maxTermsLength is the most bytes of a record's terms that are shown. The chain accepts
// hundreds of kilobytes, which would flood the screen and the state file.
const maxTermsLength = 700

// abbreviate cuts long terms short, and says how much it left out.
func abbreviate(terms string) string {
	if len(terms) <= maxTermsLength {
		return terms
	}
	start := strings.ToValidUTF8(terms[:maxTermsLength], "")
	return fmt.Sprintf("%s… (and %d more bytes)", start, len(terms)-len(start))
}

// describeLimits says how a record limits its key.
func (r record) describeLimits() string {
	switch {
	case r.isUnreadable():
		return "the node cannot send its terms, so assume no cap"
	case r.isCustom() && r.uncapped:
		return "no cap; its terms are " + r.customJSON
	case r.isCustom():
		return "as limited by " + r.customJSON
	case r.uncapped:
		return "no cap"
	case len(r.recipients) > 0:
		return "up to " + r.remaining.String() + ", only to " + abbreviate(strings.Join(r.recipients, ", "))
	default:
		return "up to " + r.remaining.String()
	}
}

// detail returns the record's line in a key's details.
func (r record) detail() provider.Detail {
	expiry := "no expiry"
	if r.isUnreadable() {
		expiry = "unknown expiry"
	} else if !r.expires.IsZero() {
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
	capIsBypassed := slices.ContainsFunc(records, record.bypassesSendCap)
	var lines []string
	for _, r := range records {
		line := r.permissionName() + ": " + r.describeLimits()
		if r.kind == kindCappedSend && capIsBypassed {
			line += ", which does not limit its other permissions"
		}
		lines = appendUnique(lines, line)
	}
	return lines
}

// bypassesSendCap reports whether the record can move, lose or lock funds that a cap on
// sending does not count.
func (r record) bypassesSendCap() bool {
	if r.isFeeAllowance() {
		return r.uncapped
	}
	return r.kind != kindCappedSend && (r.power().risk != riskLow || r.locksFunds())
}

// describeCap returns what a listing shows in place of usage, for a key that is not a root
// key and that no cap on sending sums up.
func describeCap(records []record) string {
	hasOtherLimits := func(r record) bool { return r.isGrant() && !r.uncapped }
	isUncappedRisk := func(r record) bool { return r.uncapped && r.bypassesSendCap() }
	switch {
	case !slices.ContainsFunc(records, record.isGrant):
		return "fees only"
	case slices.ContainsFunc(records, hasOtherLimits) && !slices.ContainsFunc(records, isUncappedRisk):
		return "see its grants"
	default:
		return "no cap"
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

// locksFunds reports whether the record lets its key stake the owner's coins, or keep them staked.
func (r record) locksFunds() bool {
	return r.Type == typeDelegate || r.Type == typeRedelegate || r.Type == typeCancelUnbonding
}

func (r record) callsContracts() bool {
	return r.Type == typeExecuteContract || r.Type == typeExecuteCompat
}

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
		explanation: "Mayfly can neither tell what it allows nor revoke it, so assume that it can move your funds",
		root:        true,
	},
	{
		appliesTo:   func(r record) bool { return r.hasRisk(riskUnknown) },
		summary:     "Unknown message",
		explanation: "Mayfly cannot tell what it does, so assume that it can move your funds",
		root:        true,
	},
	{
		appliesTo:   record.isUnreadable,
		summary:     "Unreadable grant",
		explanation: "the node cannot send its terms, so assume that it has no cap and no expiry",
	},
	{
		appliesTo: func(r record) bool {
			return r.hasRisk(riskTransfer) && !r.uncapped && r.isCustom() && !r.callsContracts()
		},
		summary:     "Moves funds",
		explanation: "it can move your funds, within limits that only its details show",
	},
	{
		appliesTo:   func(r record) bool { return r.callsContracts() && !r.uncapped },
		summary:     "Moves funds",
		explanation: "its details limit the calls and the coins sent with them, but not the tokens or deposits that those contracts hold for you",
	},
	{
		appliesTo:   func(r record) bool { return r.hasRisk(riskTrading) && r.uncapped },
		summary:     "Uncapped trading",
		explanation: "it can trade any amount at any price, so a thief could trade your funds away to themselves",
	},
	{
		appliesTo:   func(r record) bool { return r.locksFunds() && r.uncapped },
		summary:     "Uncapped staking",
		explanation: "it can lock your whole balance with a validator, where it can be slashed and takes weeks to get back",
	},
	{
		appliesTo:   func(r record) bool { return r.hasRisk(riskRole) },
		summary:     "Uses your roles",
		explanation: "it can act with no limit in any role that you have, such as validator, relayer, oracle or administrator",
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
