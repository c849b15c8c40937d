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

const (
	// stragglerWait is how long a review waits for the other accounts once one
	// has answered. A slower one is revoked as soon as it does.
	stragglerWait = 3 * time.Second
	// rounds bounds the chase after keys that keep appearing.
	rounds = 5
)

// Everything says what PlanRevokeAll covers.
type Everything struct {
	// Accounts is empty for all of them.
	Accounts []string
	// Freeze also freezes those that can be frozen.
	Freeze bool
	// Patient holds the review until every account has answered or failed.
	Patient bool
}

// PlanRevokeAll prepares the end of every live session, and of any that appears
// while it runs. Standing credentials are reported, not revoked.
func (m *Manager) PlanRevokeAll(ctx context.Context, e Everything) (*Change, error) {
	accounts, err := m.some(e.Accounts)
	if err != nil {
		return nil, err
	}
	h := hunt{
		m: m, accounts: accounts, title: "Revoke everything", freeze: e.Freeze, patient: e.Patient,
		rule:    "Every session on these accounts is revoked, also any that appears before this ends.",
		nothing: "No live sessions",
		wanted:  func(s *Session) bool { return !s.Permanent && !s.Own },
	}
	h.finish = func(r *Report) {
		for _, a := range accounts {
			for _, s := range m.sessionsOf(a) {
				if s.Permanent && !s.Own && s.State.Live() {
					r.Alive = append(r.Alive, verdictOn(&s, "a long-lived key, deleted only when named; if it is not yours, run 'mayfly revoke "+s.ID+"'"))
				}
			}
		}
	}
	return h.plan(ctx)
}

// Leak is a file that others have seen.
type Leak struct {
	Keys Candidates
	// Unopened says why a part of it could not be read, which leaves a doubt.
	Unopened error
	// Patient is as in Everything.
	Patient bool
}

// PlanRevokeLeaked prepares the end of the leaked keys on every account where
// they are live. Their secrets are lent to the providers until ctx ends, and are
// never stored.
func (m *Manager) PlanRevokeLeaked(ctx context.Context, leak Leak) (*Change, error) {
	h := hunt{
		m: m, accounts: m.all(), title: "Revoke leaked keys", patient: leak.Patient, fixed: true,
		rule:    "The keys in the file are revoked on every account where they are live.",
		nothing: "None of the keys in the file is a session of your accounts",
	}
	leaked := map[string]bool{}
	var owned []string
	for _, a := range h.accounts {
		keys, owner := a.suspect(leak.Keys)
		context.AfterFunc(ctx, a.env.lend(keys))
		for key := range keys {
			leaked[strings.ToLower(key)] = true
		}
		if owner {
			owned = append(owned, a.Name)
		}
	}
	h.wanted = func(s *Session) bool { return leaked[strings.ToLower(s.Key)] }
	if len(owned) > 0 {
		h.nothing = "The file holds an owner key"
		h.alarms = []string{fmt.Sprintf("THE OWNER KEY OF %s IS IN THIS FILE. Revoking cannot help: whoever has it can grant new keys and take everything. "+
			"Move your assets to a new owner now, or replace the key on the service.", strings.Join(owned, ", "))}
	}
	h.finish = func(r *Report) {
		if leak.Unopened != nil {
			r.Unchecked = append(r.Unchecked, Verdict{Account: "the file", Reason: clean(leak.Unopened.Error())})
		}
		r.Notes = append(r.Notes, fmt.Sprintf("Checked on %s. A key granted by a wallet or on a network that is not among them is not covered.",
			text.Count(len(h.accounts), "account")))
	}
	return h.plan(ctx)
}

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
		parts := make([]Report, len(crews))
		each(crews, func(i int, c *crew) {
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
			parts[i] = c.judge(ctx, h.fixed, tell)
			h.judgeAccounts(c, &parts[i])
		})
		report := Report{Alarms: h.alarms}
		for _, part := range parts {
			report.absorb(part)
		}
		h.finish(&report)
		report.tally(h.nothing)
		return report, nil
	}
	return change, nil
}

// summarise puts what matters most in a long review on its first screen.
func (s *Section) summarise(accounts []Section) {
	var counts, fees, warned []string
	total := 0
	for _, account := range accounts {
		keys := 0
		for _, l := range account.Lines {
			switch {
			case l.Name == "Revoke":
				keys++
			case l.Name == "Fee" && l.Value != "none":
				fees = append(fees, account.Account+": "+l.Value)
			case l.Warning && !slices.Contains(warned, account.Account):
				warned = append(warned, account.Account)
			}
		}
		if total += keys; keys > 0 {
			counts = append(counts, fmt.Sprintf("%d on %s", keys, account.Account))
		}
	}
	if len(accounts) < 2 {
		return
	}
	s.add("Keys", strings.TrimSuffix(fmt.Sprintf("%d in all: %s", total, strings.Join(counts, ", ")), ": "))
	s.add("Fees", fees...)
	if len(warned) > 0 {
		s.warn("See below for " + strings.Join(warned, ", ") + ".")
	}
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
