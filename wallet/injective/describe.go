package injective

import (
	"cmp"
	"slices"
	"strings"
)

// terms says how a record limits its key.
func (r record) terms() string {
	switch {
	case r.form == formOther:
		return "as limited by " + r.limits
	case r.boundless:
		return "no cap"
	case len(r.receivers) > 0:
		return "up to " + r.left.String() + ", only to " + strings.Join(r.receivers, ", ")
	}
	return "up to " + r.left.String()
}

// powersOf gives a line to each power.
func powersOf(records []record) (lines []string) {
	for _, r := range records {
		lines = appendNew(lines, r.name()+": "+r.terms())
	}
	return lines
}

// danger is a reason to warn of a key.
type danger struct {
	fits func(record) bool
	// gist and rest are the warning, around the names of the powers that fit.
	gist, rest string
	// root says that the key is as good as the owner's, or as bad to lose.
	root bool
}

func reaches(r record, want reach) bool { return r.revocable() && r.power().reach == want }

var dangers = []danger{
	{
		fits: func(r record) bool { return reaches(r, appoints) }, root: true,
		gist: "Root key", rest: "it can give itself or other keys power over your funds, and those grants outlive it",
	},
	{
		fits: func(r record) bool { return reaches(r, drains) && r.boundless }, root: true,
		gist: "Uncapped", rest: "it can send your funds away, with no limit",
	},
	{
		fits: func(r record) bool { return r.Fees && r.boundless }, root: true,
		gist: "Uncapped fees", rest: "it can burn all your INJ as fees",
	},
	{
		fits: func(r record) bool { return !r.revocable() },
		gist: "Unknown grant", rest: "Mayfly can neither tell what it allows nor revoke it",
	},
	{
		fits: func(r record) bool { return reaches(r, unheardOf) },
		gist: "Unknown message", rest: "Mayfly cannot tell what it does, so assume that it can move your funds",
	},
	{
		fits: func(r record) bool { return reaches(r, drains) && !r.boundless && r.form == formOther },
		gist: "Moves funds", rest: "it acts as you within the limits of its grant, which no allowance here shows",
	},
	{
		fits: func(r record) bool { return reaches(r, trades) && r.boundless },
		gist: "Uncapped trading", rest: "it can trade any amount at any price, and so lose your funds to an accomplice",
	},
}

// warningsOn says what could go wrong with a key that has these records.
func warningsOn(records []record) (warnings []string, root bool) {
	for _, d := range dangers {
		var names []string
		for _, r := range records {
			if d.fits(r) {
				names = appendNew(names, r.name())
			}
		}
		if names != nil {
			warnings, root = append(warnings, d.gist+": "+d.rest+" ("+strings.Join(names, ", ")+")."), root || d.root
		}
	}
	return warnings, root
}

// capOf stands in for allowances.
func capOf(records []record) string {
	switch {
	case !slices.ContainsFunc(records, func(r record) bool { return !r.Fees }):
		return "fees only"
	case slices.ContainsFunc(records, func(r record) bool { return r.boundless && r.revocable() }):
		return "no cap"
	}
	return "see its grants"
}

// inOrder puts the weightiest first, and is the same for the same records.
func inOrder(records []record) []record {
	return slices.SortedFunc(slices.Values(records), func(a, b record) int {
		return cmp.Or(cmp.Compare(b.power().reach, a.power().reach), cmp.Compare(a.name(), b.name()), cmp.Compare(a.Type, b.Type))
	})
}
