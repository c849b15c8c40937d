package revoke

import (
	"slices"
	"strconv"
	"strings"

	"mayfly/internal/text"
	"mayfly/session/internal/account"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/report"
	"mayfly/session/provider"
)

// addUnreadVerdicts reports what no group has read: the accounts that were added or
// changed after the review, and the targets on former accounts.
func (r *revocation) addUnreadVerdicts(result *report.Report) {
	_ = r.registry.Reload() // A snapshot reports any fault in config.toml.
	if r.scope.coversAccounts() {
		for _, a := range r.registry.Configured() {
			if a.SelectedBy(r.accountNames) && !r.hasRead(a) {
				verdict := report.Verdict{Account: a.Name, Reason: "it was added or changed after the review; run this again"}
				result.Unchecked = append(result.Unchecked, verdict)
			}
		}
	}
	for _, a := range r.formerAccounts() {
		for _, key := range a.Sessions() {
			switch {
			case !r.isTarget(&key):
				continue
			case key.State.Live():
				result.Unchecked = append(result.Unchecked, report.VerdictOn(&key, result.Advice.Message(a.Err)))
			case r.scope != allKeys:
				result.Dead = append(result.Dead, report.VerdictOn(&key, key.Reason))
			}
		}
	}
}

// hasRead reports whether one of the revocation's accounts has the same records as a.
func (r *revocation) hasRead(a *account.Account) bool {
	return slices.ContainsFunc(r.configuredAccounts(), func(read *account.Account) bool {
		return read.RecordsKey() == a.RecordsKey()
	})
}

// addVanishedVerdicts reports the named keys whose rows moved to other records, or
// were removed, while the review was open.
func (r *revocation) addVanishedVerdicts(groups []*group, result *report.Report) {
	hasVerdict := map[string]bool{}
	for _, verdict := range slices.Concat(result.Dead, result.Unchecked) {
		hasVerdict[verdict.ID] = true
	}
	for _, key := range r.named {
		judged := hasVerdict[key.ID] || slices.ContainsFunc(groups, func(g *group) bool { return g.judged[key.ID] })
		if !judged {
			key.State = provider.Unknown
			verdict := report.VerdictOn(&key, "its account or its record changed after the review; run this again")
			result.Unchecked = append(result.Unchecked, verdict)
		}
	}
}

// summary returns the first line of the report.
func (r *revocation) summary(result *report.Report) string {
	if counts := countVerdicts(result); counts != "" {
		return counts
	}
	switch r.scope {
	case namedKeys:
		return "Permissions revoked" // Only a partial revocation has no verdict.
	case allKeys:
		return "No live sessions"
	}
	return ""
}

// countVerdicts sums up the verdicts. It is empty if there are none.
func countVerdicts(result *report.Report) string {
	var parts []string
	if len(result.Dead) > 0 {
		parts = append(parts, text.Count(len(result.Dead), "key")+" confirmed dead")
	}
	if len(result.Alive) > 0 {
		parts = append(parts, countOf(result.Alive, len(parts) == 0)+" still able to act")
	}
	if len(result.Unchecked) > 0 {
		parts = append(parts, countUnchecked(result.Unchecked, len(parts) == 0)+" could not be checked")
	}
	return strings.Join(parts, "; ")
}

// countOf counts some verdicts. At the start of the summary it also says "keys", if
// they are all about keys.
func countOf(verdicts []report.Verdict, opensSummary bool) string {
	allAreKeys := !slices.ContainsFunc(verdicts, func(v report.Verdict) bool { return v.ID == "" })
	if opensSummary && allAreKeys {
		return text.Count(len(verdicts), "key")
	}
	return strconv.Itoa(len(verdicts))
}

// countUnchecked says "2 keys and 1 account" where a plain "3" would count keys
// together with the account that they are on.
func countUnchecked(verdicts []report.Verdict, opensSummary bool) string {
	keys := lists.Filter(verdicts, func(v report.Verdict) bool { return v.ID != "" })
	accounts := lists.Filter(verdicts, func(v report.Verdict) bool { return v.ID == "" })
	hasNoKeyVerdict := func(v report.Verdict) bool {
		return !slices.ContainsFunc(keys, func(key report.Verdict) bool { return key.Account == v.Account })
	}
	if len(accounts) == 0 || slices.ContainsFunc(accounts, hasNoKeyVerdict) {
		return countOf(verdicts, opensSummary)
	}
	return text.Count(len(keys), "key") + " and " + text.Count(len(accounts), "account")
}
