package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"mayfly/internal/text"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
)

func verdictOn(s *Session, reason string) Verdict {
	return Verdict{Account: s.Account, ID: s.ID, Key: s.Key, Label: s.Label, State: s.State, Reason: reason}
}

// judge reports on each wanted key from the last listing alone, and for a rule
// on all that may hide one.
func (g *group) judge(tell func(Progress)) Report {
	r := g.report
	for _, a := range g.accounts {
		failure, standing, open := g.read[a].err, a.standing(), g.overridden(a)
		if errors.Is(failure, context.Canceled) {
			failure = errors.New("interrupted; run this again")
		} else if _, fresh := g.revocation.read[a]; failure == nil && !fresh && standing.ReadAt.Before(g.began) {
			failure = errors.New("its listing could not be recorded; run this again")
		}
		for _, s := range a.sessions() {
			if _, targeted := g.sent[s.ID]; g.wanted(&s) && (targeted || g.given || s.State.Live()) {
				progress := g.judgeKey(s, failure, open, &r)
				if g.judged[s.ID] = true; !targeted {
					continue
				}
				// The listing that shows it dead has read its balance too.
				if tell(progress); progress.Done && !s.State.Live() && s.Local && s.Funds != "" {
					r.Funded = append(r.Funded, s)
				}
			}
		}
		switch {
		case g.rule == "":
		case failure != nil:
			r.Unchecked = append(r.Unchecked, Verdict{Account: a.Name, Reason: failure.Error()})
			continue
		case g.given && g.whole[a]:
			// A key that revoked itself may have taken the means to list with it.
		case !standing.Complete() || !g.read[a].whole:
			r.Unchecked = append(r.Unchecked, Verdict{Account: a.Name, Reason: cmp.Or(standing.Trouble(), "its listing had a gap; run this again")})
		}
		unfreeze := slices.IndexFunc(open, func(op *journal.Operation) bool { return op.Action == ActUnfreeze })
		switch {
		case !g.freeze || !standing.freezable():
		case !standing.Frozen:
			r.Alive = append(r.Alive, Verdict{Account: a.Name, Reason: "not frozen: " + cmp.Or(g.unfrozen[a], "run this again")})
		case unfreeze >= 0:
			r.Alive = append(r.Alive, Verdict{Account: a.Name, Reason: g.couldLand(open[unfreeze])})
		default:
			r.Notes = append(r.Notes, fmt.Sprintf("%s is frozen; 'mayfly account unfreeze %s' opens it again.", a.Name, a.Name))
		}
	}
	return r
}

func (g *group) couldLand(op *journal.Operation) string {
	return "its " + string(op.Action) + " will not be sent again, but could still land: " + stillOpen(op, g.obstacles[op.ID])
}

func (g *group) judgeKey(s Session, unread error, open []*journal.Operation, r *Report) Progress {
	why, progress := g.why[s.ID], Progress{Subject: subject(&s), Stage: "could not be checked", Failed: true}
	reviver := slices.IndexFunc(open, func(op *journal.Operation) bool { return op.Target() == s.ID })
	lacks := state.Lacks(&s, g.permissions, time.Now())
	switch {
	case unread != nil:
		s.State = Unknown
		r.Unchecked = append(r.Unchecked, verdictOn(&s, cmp.Or(why, unread.Error())))
	case s.State == Unknown:
		r.Unchecked = append(r.Unchecked, verdictOn(&s, cmp.Or(why, s.Reason)))
	case reviver >= 0 && (lacks || s.State == Pending && open[reviver].Status != Held):
		progress.Stage = "could still come to life"
		r.Alive = append(r.Alive, verdictOn(&s, g.couldLand(open[reviver])))
	case !s.State.Live():
		progress = Progress{Subject: subject(&s), Stage: string(s.State), Done: true}
		r.Dead = append(r.Dead, verdictOn(&s, s.Reason))
	case lacks:
		progress, r.Session = Progress{Subject: subject(&s), Stage: "permission removed", Done: true}, &s
		r.Notes = append(r.Notes, fmt.Sprintf("%s no longer has %s. It keeps its other permissions.", s.Title(), strings.Join(g.permissions, ", ")))
	default:
		if why == "" && reviver >= 0 {
			why = g.couldLand(open[reviver])
		} else if why == "" && s.State == Pending {
			why = s.Reason + "; run this again in a few minutes"
		}
		progress.Stage = "still able to act"
		r.Alive = append(r.Alive, verdictOn(&s, cmp.Or(why, state.StillListed+"; run this again")))
	}
	return progress
}

// judgeUnread reports the wanted keys that former accounts have left behind and,
// for a rule, the accounts that have come since the review.
func (r *revocation) judgeUnread() (report Report) {
	_ = r.m.reload() // Snapshot tells of a fault
	for _, a := range r.m.configured() {
		if r.rule != "" && a.among(r.names) && !slices.ContainsFunc(r.accounts, func(read *account) bool { return !read.former && read.recordsKey() == a.recordsKey() }) {
			report.Unchecked = append(report.Unchecked, Verdict{Account: a.Name, Reason: "it was added or changed after the review; run this again"})
		}
	}
	for _, a := range r.scope() {
		for _, s := range a.sessions() {
			switch {
			case !a.former || !r.wanted(&s):
			case s.State.Live():
				report.Unchecked = append(report.Unchecked, verdictOn(&s, a.err.Error()))
			case r.given:
				report.Dead = append(report.Dead, verdictOn(&s, s.Reason))
			}
		}
	}
	return report
}

// judgeVanished reports the named keys whose rows went to other records, or were
// forgotten, while the review was open.
func (r *revocation) judgeVanished(groups []*group, report *Report) {
	judged := map[string]bool{}
	for _, v := range slices.Concat(report.Dead, report.Unchecked) {
		judged[v.ID] = true
	}
	for _, s := range r.named {
		if !judged[s.ID] && !slices.ContainsFunc(groups, func(g *group) bool { return g.judged[s.ID] }) {
			s.State = Unknown
			report.Unchecked = append(report.Unchecked, verdictOn(&s, "its account or its record changed after the review; run this again"))
		}
	}
}

func (r *Report) absorb(part Report) {
	r.Dead, r.Alive, r.Unchecked = append(r.Dead, part.Dead...), append(r.Alive, part.Alive...), append(r.Unchecked, part.Unchecked...)
	r.Receipts, r.Funded = append(r.Receipts, part.Receipts...), append(r.Funded, part.Funded...)
	r.Session = cmp.Or(r.Session, part.Session)
	for _, note := range part.Notes {
		if !slices.Contains(r.Notes, note) {
			r.Notes = append(r.Notes, note)
		}
	}
}

// tally sums up the verdicts; nothing is what to say when there are none.
func (r *Report) tally(nothing string) {
	var parts []string
	if n := len(r.Dead); n > 0 {
		parts = append(parts, text.Count(n, "key")+" confirmed dead")
	}
	if n := len(r.Alive); n > 0 {
		parts = append(parts, fmt.Sprintf("%d still able to act", n))
	}
	if len(r.Unchecked) > 0 {
		parts = append(parts, countUnchecked(r.Unchecked)+" could not be checked")
	}
	r.Summary = cmp.Or(strings.Join(parts, "; "), nothing)
}

// countUnchecked does not add keys to the accounts that they are on.
func countUnchecked(verdicts []Verdict) string {
	keys := slices.DeleteFunc(slices.Clone(verdicts), func(v Verdict) bool { return v.ID == "" })
	apart := func(v Verdict) bool {
		return !slices.ContainsFunc(keys, func(key Verdict) bool { return key.Account == v.Account })
	}
	if len(keys) == len(verdicts) || slices.ContainsFunc(verdicts, apart) {
		return fmt.Sprint(len(verdicts))
	}
	return text.Count(len(keys), "key") + " and " + text.Count(len(verdicts)-len(keys), "account")
}
