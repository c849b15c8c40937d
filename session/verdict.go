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
)

// review describes a crew's prepared jobs.
func (c *crew) review(change *Change) {
	for _, a := range c.accounts {
		s := c.m.section(a)
		found := 0
		for _, key := range c.targets {
			if key.Account != a.Name {
				continue
			}
			if found++; c.why[key.ID] == "" {
				s.addKey("Revoke", &key)
			} else {
				// One reason for a run of keys is said once, after the last.
				if last := len(s.Lines) - 1; s.Lines[last].Value == c.why[key.ID] {
					s.Lines = s.Lines[:last]
				}
				s.addKey("Cannot", &key)
				s.warn(c.why[key.ID])
			}
		}
		s.add("Only", strings.Join(c.permissions, ", "))
		for _, j := range c.jobs {
			switch {
			case j.a != a && slices.Contains(j.sharers, a):
				s.add("Fee", "shares one transaction with "+j.a.Name)
			case j.a != a:
			case j.resumed != nil:
				s.add("Effects", "Waits for a revocation submitted earlier: "+j.resumed.stage())
			default:
				s.addPlan(a, j.plan)
				change.Review.addPayload(j.plan)
			}
		}
		standing := c.m.standingOf(a)
		switch said := s.Lines[len(s.Lines)-1].Value == standing.Trouble(); {
		case !standing.Complete() && !said:
			s.warn("Not read in full: " + standing.Trouble())
		case found == 0 && !c.busy():
			continue
		}
		stuck := slices.ContainsFunc(c.targets, func(k Session) bool { return c.why[k.ID] != "" && k.Irrevocable == "" })
		if a.WatchOnly() && (stuck || errors.Is(c.unread[a], ErrWatchOnly)) {
			change.NeedsSigner = cmp.Or(change.NeedsSigner, a.Name)
		}
		change.Review.Sections = append(change.Review.Sections, s)
	}
}

func verdictOn(s *Session, reason string) Verdict {
	return Verdict{Account: s.Account, ID: s.ID, Key: s.Key, Label: s.Label, State: s.State, Reason: reason}
}

// judge reports on each wanted key, from the last listing alone. With settled
// set it also counts those that were dead to begin with.
func (c *crew) judge(ctx context.Context, settled bool, tell func(Progress)) (r Report) {
	r.Receipts, r.Notes = c.receipts, c.notes
	for _, a := range c.accounts {
		for _, s := range c.m.sessionsOf(a) {
			_, targeted := c.sent[s.ID]
			if !c.wanted(&s) || !targeted && !settled && !s.State.Live() {
				continue
			}
			progress := Progress{Subject: subject(&s), Stage: "could not be checked", Failed: true}
			switch unread := c.unread[a]; {
			case unread != nil:
				s.State = Unknown
				r.Unchecked = append(r.Unchecked, verdictOn(&s, cmp.Or(c.why[s.ID], readFailure(unread))))
			case s.State == Unknown:
				r.Unchecked = append(r.Unchecked, verdictOn(&s, cmp.Or(c.why[s.ID], s.Reason)))
			case !s.State.Live():
				progress = Progress{Subject: subject(&s), Stage: string(s.State), Done: true}
				r.Dead = append(r.Dead, verdictOn(&s, s.Reason))
			case s.lacks(c.permissions, time.Now()):
				progress = Progress{Subject: subject(&s), Stage: "permission removed", Done: true}
				r.Session = &s
				r.Notes = append(r.Notes, fmt.Sprintf("%s no longer has %s. It keeps its other permissions.", s.Title(), strings.Join(c.permissions, ", ")))
			default:
				progress.Stage = "still able to act"
				r.Alive = append(r.Alive, verdictOn(&s, cmp.Or(c.why[s.ID], stillListed+"; run this again")))
			}
			if targeted {
				tell(progress)
			}
			if progress.Done && !s.State.Live() && s.Local && targeted {
				c.offerSweep(ctx, a, s, &r)
			}
		}
	}
	return r
}

func readFailure(err error) string {
	if errors.Is(err, context.Canceled) {
		return "interrupted; run this again"
	}
	return err.Error()
}

func (c *crew) offerSweep(ctx context.Context, a *account, s Session, r *Report) {
	if sweeper, ok := a.provider.(Sweeper); ok {
		if funds, err := sweeper.Funds(ctx, s); err == nil {
			s.Funds = clean(funds)
		}
		if s.Funds != "" {
			r.Funded = append(r.Funded, s)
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
	if n := len(r.Unchecked); n > 0 {
		parts = append(parts, fmt.Sprintf("%d could not be checked", n))
	}
	r.Summary = cmp.Or(strings.Join(parts, "; "), nothing)
}
