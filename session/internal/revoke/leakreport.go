package revoke

import (
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/session/internal/account"
	"mayfly/session/internal/report"
)

// wholeInput stands where a verdict would name an account.
const wholeInput = "the file"

// noAllClear follows a statement that no key was found.
var noAllClear = advice.Sprintf("that does not prove it safe, since it may hold a key in a form that Mayfly cannot read; to end every session, %s",
	advice.Run(advice.RevokeAll))

// searchEnd says how the search of a leak ended.
type searchEnd int

const (
	searchCompleted searchEnd = iota
	searchInterrupted
)

// describeSearch adds the state of the search to the review's overview. It reports
// whether a live key may have been missed.
func (l *leakResponse) describeSearch(overview *report.SectionDraft, searchEnded bool) (mayHaveMissed bool) {
	found := l.sessionsIn(l.lastWave)
	for _, key := range found {
		if locations := l.matcher.Locations(key.Key); len(locations) > 0 {
			overview.Add("Found", key.Title()+" in "+locations[0])
		}
	}
	unreadable := l.matcher.Unreadable()
	for _, part := range unreadable {
		overview.Warn("Not searched in full: " + part.Account + ": " + part.Reason)
	}
	if len(unreadable) > 0 && len(found) > 0 {
		overview.Warnf("Other keys may be in the parts that were not searched; to end every session, %s", advice.Run(advice.RevokeAll))
	}

	mayHaveLiveKeys := len(l.liveKeysNotFound()) > 0 || account.FirstIncomplete(l.accounts) != nil
	nothingMatched := len(found) == 0 && mayHaveLiveKeys
	if !searchEnded {
		overview.Warn("Still searching: any other key that turns up is revoked too, at the fee of that moment.")
	} else if nothingMatched {
		overview.Warnf("No listed key was found in the input, but %s", noAllClear)
	}
	return nothingMatched || len(unreadable) > 0
}

// ownerKeyAlarms returns an alarm if the leak holds the key of any account's owner.
func (l *leakResponse) ownerKeyAlarms() []string {
	var names, locations []string
	for _, a := range l.registry.WithFormer() {
		if a.IsOwnerKey(l.matcher.SecretOf(a.Owner)) {
			names = append(names, a.Name)
			locations = append(locations, l.matcher.Locations(a.Owner)...)
		}
	}
	if len(names) == 0 {
		return nil
	}
	where := ""
	if len(locations) > 0 {
		slices.Sort(locations)
		where = " (" + strings.Join(slices.Compact(locations), ", ") + ")"
	}
	alarm := fmt.Sprintf("THE OWNER KEY OF %s IS IN THIS FILE%s. Revoking cannot help: whoever has it can grant new keys and take everything. "+
		"Move your assets to a new owner now, or replace the key on the service.", strings.Join(names, ", "), where)
	return []string{alarm}
}

// conclude completes the last wave's report with where each key was found, and with
// every reason why the other keys cannot be called safe.
func (l *leakResponse) conclude(result report.Report, end searchEnd) report.Report {
	anyKeyFound := l.addLocations(&result)
	l.addSearchDoubts(&result, end)
	result.Alarms = l.ownerKeyAlarms()
	accounts := text.Count(len(l.registry.Configured()), "account")
	result.Notes = append(result.Notes, "Checked on "+accounts+". A key granted by a wallet or on a network that is not among them is not covered.")

	otherKeys := len(l.liveKeysNotFound())
	if anyKeyFound {
		if otherKeys > 0 {
			note := result.Advice.Sprintf("Left live, as not found in the input: %s. If in doubt, %s.",
				text.Count(otherKeys, "other key"), advice.Run(advice.RevokeAll))
			result.Notes = append(result.Notes, note)
		}
		result.Summary = countVerdicts(&result)
		return result
	}

	result.Summary = "Nothing was revoked: none of your accounts' session keys was found in the input"
	switch {
	case len(result.Alarms) > 0:
		result.Summary = "The file holds an owner key, and nothing was revoked"
	case otherKeys > 0:
		reason := result.Advice.Sprintf("nothing in the input matched; check that it is the right file. Even so, %s", noAllClear)
		verdict := report.Verdict{Account: text.Count(otherKeys, "live key"), Reason: reason}
		result.Unchecked = append(result.Unchecked, verdict)
	case result.Finished():
		result.Summary += ", and none is live"
	}
	return result
}

// addLocations sets Found on the verdicts, and reports whether any is about a key.
func (l *leakResponse) addLocations(result *report.Report) (anyKey bool) {
	for _, verdicts := range [][]report.Verdict{result.Dead, result.Alive, result.Unchecked} {
		for i, verdict := range verdicts {
			if verdict.Key == "" {
				continue
			}
			anyKey = true
			if locations := l.matcher.Locations(verdict.Key); len(locations) > 0 {
				verdicts[i].Found = &locations
			}
		}
	}
	return anyKey
}

// addSearchDoubts reports each way in which the search may have missed a key.
func (l *leakResponse) addSearchDoubts(result *report.Report, end searchEnd) {
	for _, part := range l.matcher.Unreadable() {
		result.Unchecked = append(result.Unchecked, report.Verdict{Account: text.Clean(part.Account), Reason: text.Clean(part.Reason)})
	}
	if end == searchInterrupted {
		result.Unchecked = append(result.Unchecked, report.Verdict{Account: wholeInput, Reason: "the search was interrupted; run this again"})
		return
	}

	partlyTried := l.matcher.PartlyTried()
	if partlyTried == 0 {
		return
	}
	for _, key := range l.liveKeysNotFound() {
		if !l.firstTargets.Has(key.Key) {
			result.Unchecked = append(result.Unchecked, report.VerdictOn(&key, "it was listed only after the search had begun; run this again"))
		}
	}
	result.Notes = append(result.Notes, fmt.Sprintf("The input has so many values of a key's size that %d of the less likely were compared only with the listed keys, "+
		"on each service's usual curve. An owner key among those may have gone unnoticed.", partlyTried))
}
