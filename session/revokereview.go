package session

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// overview puts what matters most in a long review on its first screen.
type overview struct {
	total                int
	counts, fees, warned []string
}

func (r *revocation) review(groups []*group, reviewed map[*group]bool) *Change {
	change := r.m.newChange(ActRevoke, r.title)
	change.Idle = len(r.uncancelled(r.scope())) == 0
	var o overview
	add := func(a *account, s Section, keys int) {
		for _, op := range r.uncancelled([]*account{a}) {
			s.add("Cancels", a.title(op)+": Mayfly never sends it again")
		}
		if o.total += keys; keys > 0 {
			o.counts = append(o.counts, fmt.Sprintf("%d on %s", keys, a.Name))
		}
		if slices.ContainsFunc(s.Lines, func(l Line) bool { return l.Warning }) {
			o.warned = append(o.warned, a.Name)
		}
		change.Review.Sections = append(change.Review.Sections, s)
	}
	for _, g := range groups {
		change.Idle = change.Idle && reviewed[g] && !g.busy()
		for _, a := range g.accounts {
			if !reviewed[g] {
				s, keys := r.reviewKnown(a, "Revoke")
				s.warn("Still being read or unlocked: its keys are revoked as soon as it answers, at the fee of that moment.")
				add(a, s, keys)
			} else if s, keys, matters := g.review(a, change, &o); matters {
				add(a, s, keys)
			}
		}
	}
	for _, a := range slices.DeleteFunc(r.scope(), func(a *account) bool { return !a.former }) {
		if s, keys := r.reviewKnown(a, "Cannot"); keys > 0 {
			s.warn(a.err.Error())
			add(a, s, 0)
		}
	}
	if r.rule == "" {
		return change
	}
	var top Section
	top.warn(r.alarms...)
	if top.add("Covers", r.rule); len(change.Review.Sections) > 1 {
		top.add("Keys", strings.TrimSuffix(fmt.Sprintf("%d in all: %s", o.total, strings.Join(o.counts, ", ")), ": "))
		if top.add("Fees", o.fees...); len(o.warned) > 0 {
			top.warn("See below for " + strings.Join(o.warned, ", ") + ".")
		}
	}
	change.Review.Sections = slices.Insert(change.Review.Sections, 0, top)
	return change
}

// reviewKnown lists the wanted keys of an account that has not been read.
func (r *revocation) reviewKnown(a *account, verb string) (s Section, keys int) {
	s = a.section()
	for _, key := range live(a.sessions()) {
		if r.wanted(&key) {
			s.addKey(verb, &key)
			keys++
		}
	}
	return s, keys
}

// review describes one account's part in the prepared jobs.
func (g *group) review(a *account, change *Change, o *overview) (s Section, keys int, matters bool) {
	s = a.section()
	var said string // one reason for a run of keys is said once, after the last
	for _, key := range g.targets {
		if key.Account != a.Name {
			continue
		}
		if why := g.why[key.ID]; why == "" {
			s.addKey("Revoke", &key)
			keys, said = keys+1, ""
		} else {
			if why == said {
				s.Lines = s.Lines[:len(s.Lines)-1]
			}
			s.addKey("Cannot", &key)
			s.warn(why)
			said = why
		}
		matters = true
	}
	s.add("Only", strings.Join(g.permissions, ", "))
	for _, j := range g.jobs {
		switch {
		case j.a != a && slices.Contains(j.sharers, a):
			s.add("Fee", "shares one transaction with "+j.a.Name)
		case j.a != a:
		case j.resumed:
			s.add("Effects", "Carries on "+a.title(j.op)+" from an earlier run, and signs anew if that fails: "+j.op.Stage())
		default:
			s.addPlan(a, j.plan)
			if change.Review.include(a, j.plan); j.plan.Fee != "none" && j.plan.Fee != "" {
				o.fees = append(o.fees, a.Name+": "+a.say(j.plan.Fee))
			}
		}
	}
	for _, op := range g.overridden(a) {
		if matters = true; g.obstacles[op.ID] != nil {
			s.warn("Could still land: " + g.obstacles[op.ID].Error())
		}
	}
	standing := a.standing()
	if !standing.Complete() && standing.Trouble() != said {
		s.warn("Not read in full: " + standing.Trouble())
	}
	stuck := slices.ContainsFunc(g.targets, func(k Session) bool { return g.why[k.ID] != "" && k.Irrevocable == "" })
	if a.WatchOnly() && (stuck || errors.Is(g.read[a].err, ErrWatchOnly)) {
		change.NeedsSigner = cmp.Or(change.NeedsSigner, a.Name)
	}
	return s, keys, matters || g.busy() || !standing.Complete()
}
