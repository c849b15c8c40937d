package session

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"
)

// A crew is the accounts that revoke together: those that can share one
// submission, or else a single account. Crews never wait for each other.
type crew struct {
	m        *Manager
	accounts []*account
	// wanted picks the keys to end, live or not.
	wanted      func(*Session) bool
	permissions []string
	freeze      bool

	unread map[*account]error
	whole  []*account // read in full at the outset
	jobs   []*job
	// targets are all the keys that were found live, in order; why says what
	// kept one from being revoked; sent counts the submissions that named it.
	targets  []Session
	why      map[string]string
	sent     map[string]int
	receipts []Receipt
	notes    []string
	// unfrozen says why an account that should be frozen is not.
	unfrozen map[*account]string
}

// job is one plan, or one earlier submission that is still under way.
type job struct {
	a       *account   // submits it
	sharers []*account // all that it acts on
	targets []Session
	plan    Plan
	resumed *operation
	err     error // why it cannot run
}

func (j *job) runs() bool { return j.err == nil && (len(j.plan.Steps) > 0 || j.resumed != nil) }

func (m *Manager) crews(accounts []*account, wanted func(*Session) bool) []*crew {
	var crews []*crew
	for _, a := range accounts {
		at := slices.IndexFunc(crews, func(c *crew) bool {
			return batches(a) && batches(c.accounts[0]) && a.lane() == c.accounts[0].lane() && a.URL == c.accounts[0].URL
		})
		if at < 0 {
			at = len(crews)
			crews = append(crews, &crew{m: m, wanted: wanted, why: map[string]string{}, sent: map[string]int{}, unfrozen: map[*account]string{}})
		}
		crews[at].accounts = append(crews[at].accounts, a)
	}
	return crews
}

func batches(a *account) bool {
	_, ok := a.provider.(Batcher)
	return ok && !a.WatchOnly()
}

// due reports whether a key is still to be ended.
func (c *crew) due(s *Session) bool { return c.wanted(s) && !s.lacks(c.permissions, time.Now()) }

// attemptsEach lets a key that came back, or slipped through, be revoked again.
const attemptsEach = 2

// prepare plans the revocation of what is live and not yet given up on.
func (c *crew) prepare(ctx context.Context) {
	c.jobs = nil
	var shares []Share
	var fresh []*job
	for _, a := range c.accounts {
		if a.err != nil {
			continue
		}
		j, revoke := c.gather(a)
		if len(j.targets) > 0 || revoke.Freeze {
			fresh, shares = append(fresh, j), append(shares, Share{a.provider, revoke})
		}
	}
	if len(fresh) > 1 {
		batch := &job{a: fresh[0].a}
		for _, j := range fresh {
			batch.sharers, batch.targets = append(batch.sharers, j.a), append(batch.targets, j.targets...)
		}
		// If it fails, each account tries alone, so that one cannot sink the rest.
		if batch.plan, batch.err = batch.a.provider.(Batcher).PlanBatch(ctx, shares); batch.err == nil {
			c.add(batch)
			return
		}
	}
	for i, j := range fresh {
		j.plan, j.err = j.a.provider.PlanRevoke(ctx, shares[i].Revoke)
		// Without the owner, only a key itself or a root key could sign.
		signs := func(s Session) bool { return (s.Root || c.wanted(&s)) && s.State.Live() && j.a.env.Holds(s.Key) }
		if j.err == nil && j.a.WatchOnly() && !slices.ContainsFunc(c.m.sessionsOf(j.a), signs) {
			j.err = ErrWatchOnly
		}
		j.err = j.a.said(j.err)
		c.add(j)
	}
}

// gather collects an account's targets, root keys first. Those that an earlier
// submission already covers become jobs of their own.
func (c *crew) gather(a *account) (*job, Revoke) {
	standing := c.m.standingOf(a)
	j := &job{a: a, sharers: []*account{a}}
	revoke := Revoke{Permissions: c.permissions, Freeze: c.freeze && standing.freezable() && !standing.Frozen && c.unfrozen[a] == ""}
	sessions := slices.DeleteFunc(c.m.sessionsOf(a), func(s Session) bool { return !c.due(&s) })
	slices.SortStableFunc(sessions, func(x, y Session) int { return rootRank(&x) - rootRank(&y) })
	grants, underway := c.journalled()
	for _, s := range sessions {
		if _, seen := c.sent[s.ID]; !seen {
			c.targets, c.sent[s.ID] = append(c.targets, s), 0
		}
		if err := standing.able(ActRevoke, &s); err != nil {
			c.why[s.ID] = err.Error()
		}
		if c.why[s.ID] != "" || c.sent[s.ID] >= attemptsEach {
			continue
		}
		if earlier := underway[s.ID]; earlier != nil {
			if earlier.targets = append(earlier.targets, s); !slices.Contains(c.jobs, earlier) {
				c.jobs = append(c.jobs, earlier)
			}
			continue
		}
		j.targets, revoke.Targets = append(j.targets, s), append(revoke.Targets, Target{s, grants[s.ID]})
	}
	return j, revoke
}

func rootRank(s *Session) int {
	if s.Root {
		return 0
	}
	return 1
}

// journalled returns, by target, the grants that are unsettled and the like
// revocations that the service is still working on.
func (c *crew) journalled() (grants map[string]Envelope, underway map[string]*job) {
	grants, underway = map[string]Envelope{}, map[string]*job{}
	for _, a := range c.accounts {
		for _, op := range c.m.openOperations(a) {
			earlier := &job{a: a, sharers: []*account{a}, resumed: &op}
			for _, id := range op.Targets {
				if op.Action == ActGrant {
					grants[id] = op.Envelope
				} else if op.Action == ActRevoke && op.Status != "" && op.Error == "" && slices.Equal(op.Permissions, c.permissions) {
					underway[id] = earlier
				}
			}
		}
	}
	return grants, underway
}

func (c *crew) add(j *job) {
	for _, skip := range j.plan.Skipped {
		c.why[skip.ID] = j.a.say(skip.Reason)
	}
	j.targets = slices.DeleteFunc(j.targets, func(s Session) bool { return c.why[s.ID] != "" })
	if j.err == nil && len(j.plan.Steps) == 0 {
		j.err = errors.New("the service had nothing to revoke; run this again to check")
	}
	if j.err != nil {
		c.blame(j, j.err)
	}
	c.jobs = append(c.jobs, j)
}

func (c *crew) blame(j *job, err error) {
	for _, s := range j.targets {
		c.why[s.ID] = err.Error()
	}
	for _, a := range j.sharers {
		c.unfrozen[a] = err.Error()
	}
}

func (c *crew) busy() bool { return slices.ContainsFunc(c.jobs, (*job).runs) }

func subject(s *Session) string { return s.Account + ": " + s.Title() }

// carryOut runs the prepared jobs and reads the accounts back.
func (c *crew) carryOut(ctx context.Context, tell func(Progress)) {
	var mu sync.Mutex
	var wg sync.WaitGroup
	var carried []string
	for _, j := range c.jobs {
		if !j.runs() {
			continue
		}
		wg.Go(func() {
			op, err := c.submit(ctx, j, tell)
			mu.Lock()
			defer mu.Unlock()
			c.receipts = append(c.receipts, op.Receipts...)
			if err != nil {
				c.blame(j, err)
				return
			}
			carried, c.notes = append(carried, op.ID), append(c.notes, mapped(j.plan.Notes, j.a.say)...)
			for _, s := range j.targets {
				c.sent[s.ID]++
				c.why[s.ID] = op.failureOf(s.Key)
			}
		})
	}
	wg.Wait()
	c.readBack(ctx)
	c.m.store.note(func(st *state) {
		// What a good listing has not borne out by now goes down as a failure.
		for _, id := range carried {
			if op := st.operation(id); op != nil && len(c.unread) == 0 {
				st.close(op, func(key string) string { return cmp.Or(op.failureOf(key), stillListed) })
			}
		}
	})
}

func (c *crew) submit(ctx context.Context, j *job, tell func(Progress)) (operation, error) {
	x := execution{m: c.m, a: j.a, op: newOperation(j.a, ActRevoke), stage: func(stage string) {
		for _, s := range j.targets {
			tell(Progress{Subject: subject(&s), Stage: stage})
		}
	}}
	var err error
	if j.resumed != nil {
		x.op = *j.resumed
		x.stage(x.op.stage())
		err = x.follow(ctx, func() {})
	} else {
		for _, s := range j.targets {
			x.op.Targets = append(x.op.Targets, s.ID)
		}
		if len(j.targets) == 0 {
			x.op.Action = ActFreeze
		}
		x.op.Permissions, x.op.Summary = c.permissions, strings.Join(c.permissions, ", ")
		err = c.m.runLogged(ctx, &x, j.plan.Steps)
	}
	x.stage("reading it back")
	return x.op, err
}

func (c *crew) readBack(ctx context.Context) {
	c.unread = readEach(c.accounts, func(a *account) error {
		shown := func() bool {
			return !slices.ContainsFunc(c.m.sessionsOf(a), func(s Session) bool {
				return c.sent[s.ID] > 0 && c.why[s.ID] == "" && c.due(&s)
			})
		}
		if shown() { // nothing went through, so there is nothing to wait for
			return c.m.refresh(ctx, a)
		}
		return c.m.readBack(ctx, a, shown)
	})
}
