package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
)

const (
	// stragglerWait is how long a review waits for the other accounts once one
	// has answered. A slower one is revoked as soon as it does.
	stragglerWait = 3 * time.Second
	// rounds bounds the chase after keys that keep appearing.
	rounds = 5
)

// hunt revokes by a rule rather than by a list, until nothing that fits is left.
type hunt struct {
	m                    *Manager
	accounts             []*account
	title, rule, nothing string
	alarms               []string
	freeze, patient      bool
	// fixed says that the rule picks out given keys, so no new one can fit it.
	fixed  bool
	wanted func(*Session) bool
	finish func(*Report)
}

func (h *hunt) plan(ctx context.Context) (*Change, error) {
	if len(h.accounts) == 0 {
		return nil, errors.New("there are no accounts, so nothing was checked; add the wallet that granted the keys with 'mayfly account add'")
	}
	crews := h.m.crews(h.accounts, h.wanted)
	ready := make([]chan struct{}, len(crews))
	arrived := make(chan int, len(crews))
	for i, c := range crews {
		c.freeze, ready[i] = h.freeze, make(chan struct{})
		go func() {
			c.unread = h.m.refreshAll(ctx, c.accounts)
			c.whole = slices.DeleteFunc(slices.Clone(c.accounts), func(a *account) bool {
				standing := h.m.standingOf(a)
				return !standing.Complete()
			})
			c.prepare(ctx)
			close(ready[i])
			arrived <- i
		}()
	}
	reviewed := h.await(arrived, len(crews))
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}

	change := h.m.newChange(ActRevoke, h.title)
	var top Section
	top.warn(h.alarms...)
	top.add("Covers", h.rule)
	change.Idle = true
	for i, c := range crews {
		if reviewed[i] {
			c.review(change)
		} else {
			h.reviewUnseen(change, c.accounts)
		}
		change.Idle = change.Idle && reviewed[i] && !c.busy()
	}
	top.summarise(change.Review.Sections)
	change.Review.Sections = append([]Section{top}, change.Review.Sections...)
	change.run = func(ctx context.Context, tell func(Progress)) (Report, error) {
		report := jointReport(crews, func(i int, c *crew) Report {
			for _, a := range c.accounts {
				if !reviewed[i] {
					tell(Progress{Subject: a.Name, Stage: "still reading"})
					defer func() {
						tell(Progress{Subject: a.Name, Stage: readStage(c.unread[a]), Done: c.unread[a] == nil, Failed: c.unread[a] != nil})
					}()
				}
			}
			<-ready[i]
			if reviewed[i] && !c.busy() && !change.Idle {
				// The review may have been open for long, and an endpoint may be back.
				clear(c.why)
				clear(c.unfrozen)
				c.unread = h.m.refreshAll(ctx, c.accounts)
				c.prepare(ctx)
			}
			for round := 1; c.busy() && ctx.Err() == nil; round++ {
				if c.carryOut(ctx, tell); round == rounds || len(c.unread) == len(c.accounts) {
					break
				}
				c.prepare(ctx)
			}
			part := c.judge(ctx, h.fixed, tell)
			h.judgeAccounts(c, &part)
			return part
		})
		report.Alarms = h.alarms
		h.finish(&report)
		report.tally(h.nothing)
		return report, nil
	}
	return change, nil
}

func readStage(err error) string {
	if err != nil {
		return "could not be read"
	}
	return "read"
}

// await says which crews were ready in time for the review.
func (h *hunt) await(arrived <-chan int, crews int) []bool {
	reviewed := make([]bool, crews)
	var enough <-chan time.Time
	for range crews {
		select {
		case i := <-arrived:
			if reviewed[i] = true; enough == nil && !h.patient {
				enough = time.After(stragglerWait)
			}
		case <-enough:
			return reviewed
		}
	}
	return reviewed
}

func (h *hunt) reviewUnseen(change *Change, accounts []*account) {
	for _, a := range accounts {
		s := h.m.section(a)
		for _, key := range h.m.sessionsOf(a) {
			if key.State.Live() && h.wanted(&key) {
				s.addKey("Revoke", &key)
			}
		}
		s.warn("Still being read: its keys are revoked as soon as it answers, at the fee of that moment.")
		change.Review.Sections = append(change.Review.Sections, s)
	}
}

// judgeAccounts adds what may hide keys, and what should have been frozen.
func (h *hunt) judgeAccounts(c *crew, r *Report) {
	for _, a := range c.accounts {
		standing := h.m.standingOf(a)
		switch {
		case c.unread[a] != nil:
			r.Unchecked = append(r.Unchecked, Verdict{Account: a.Name, Reason: readFailure(c.unread[a])})
			continue
		case h.fixed && slices.Contains(c.whole, a):
			// A key that revoked itself may have taken the means to list with it.
		case !standing.Complete():
			r.Unchecked = append(r.Unchecked, Verdict{Account: a.Name, Reason: standing.Trouble()})
		}
		switch {
		case !h.freeze || !standing.freezable():
		case standing.Frozen:
			r.Notes = append(r.Notes, fmt.Sprintf("%s is frozen; 'mayfly account unfreeze %s' opens it again.", a.Name, a.Name))
		default:
			r.Alive = append(r.Alive, Verdict{Account: a.Name, Reason: "not frozen: " + cmp.Or(c.unfrozen[a], "run this again")})
		}
	}
}
