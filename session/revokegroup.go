package session

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"mayfly/internal/prompt"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
)

// attemptsEach lets a key that came back, or slipped through, be revoked again.
const attemptsEach = 2

// A group is the accounts that revoke together: those that can share one
// submission, or else a single account. Groups never wait for each other.
type group struct {
	*revocation
	accounts    []*account
	permissions []string // as the service names them
	began       time.Time
	ready       chan struct{} // closed once it is planned
	putOff      bool          // planning needed a prompt
	read        readings
	whole       map[*account]bool // read in full at the outset
	jobs        []*job

	// targets are all the keys that were found live, in order. why says what kept
	// one from being revoked, and obstacles an operation from being cancelled.
	// sent counts the submissions about a key or an operation.
	targets   []Session
	why       map[string]string
	obstacles map[string]error
	sent      map[string]int
	pending   map[string]bool
	judged    map[string]bool
	// unfrozen says why an account that should be frozen is not.
	unfrozen map[*account]string
	report   Report // receipts and notes so far
}

// job is one revocation or cancellation, new or still under way.
type job struct {
	*sender
	sharers []*account // all that it acts on
	targets []Session
	err     error // why it cannot run, or how it failed
}

func (r *revocation) groups() (groups []*group) {
	batches := func(a *account) bool { _, ok := a.provider.(Batcher); return ok && !a.WatchOnly() }
	for _, a := range slices.DeleteFunc(slices.Clone(r.accounts), func(a *account) bool { return a.former }) {
		at := slices.IndexFunc(groups, func(g *group) bool {
			return batches(a) && batches(g.accounts[0]) && a.lane() == g.accounts[0].lane() && a.URL == g.accounts[0].URL && a.Signer == g.accounts[0].Signer
		})
		if at < 0 {
			at, groups = len(groups), append(groups, &group{
				revocation: r, began: r.m.now(), ready: make(chan struct{}), whole: map[*account]bool{}, pending: map[string]bool{}, judged: map[string]bool{},
				why: map[string]string{}, obstacles: map[string]error{}, sent: map[string]int{}, unfrozen: map[*account]string{},
			})
		}
		groups[at].accounts = append(groups[at].accounts, a)
	}
	return groups
}

// due reports whether a key is still to be ended.
func (g *group) due(s *Session) bool {
	return g.wanted(s) && !state.Lacks(s, g.permissions, time.Now())
}

func (g *group) busy() bool {
	return slices.ContainsFunc(g.jobs, func(j *job) bool { return j.err == nil })
}

func subject(s *Session) string { return s.Account + ": " + s.Title() }

// prepare plans the revocation of what is live and not yet given up on, and then
// the cancellation of what could revive it.
func (g *group) prepare(ctx context.Context) {
	g.jobs = nil
	var shares []Share
	var accounts []*account
	var cancels []*job
	for _, a := range g.accounts {
		if a.err != nil {
			continue
		}
		overridden := g.overridden(a)
		cancels = append(cancels, g.cancellations(ctx, a, overridden)...)
		if revoke := g.gather(a, overridden); len(revoke.Targets) > 0 || revoke.Freeze {
			accounts, shares = append(accounts, a), append(shares, Share{Provider: a.provider, Revoke: revoke})
		}
	}
	if len(shares) > 1 {
		// If it fails, each account tries alone, so that one cannot sink the rest.
		if plan, err := accounts[0].provider.(Batcher).PlanBatch(ctx, shares); err == nil {
			g.add(accounts, shares, plan, nil)
			accounts = nil
		}
	}
	for i, a := range accounts {
		plan, err := a.provider.PlanRevoke(ctx, shares[i].Revoke)
		// Without the owner, only a key itself or a root key could sign.
		signs := func(s Session) bool { return (s.Root || g.wanted(&s)) && s.State.Live() && a.env.Holds(s.Key) }
		if err == nil && a.WatchOnly() && !slices.ContainsFunc(a.sessions(), signs) {
			err = ErrWatchOnly
		}
		g.add(accounts[i:i+1], shares[i:i+1], plan, a.said(err))
	}
	g.jobs = append(g.jobs, cancels...)
}

func (g *group) cancellations(ctx context.Context, a *account, overridden []*journal.Operation) (jobs []*job) {
	for _, op := range overridden {
		if _, can := a.provider.(Canceller); !can || op.More || g.obstacles[op.ID] != nil || g.sent[op.ID] >= attemptsEach {
			continue
		}
		s, err := a.planCancel(ctx, op)
		if g.obstacles[op.ID], g.putOff = err, g.putOff || errors.Is(err, prompt.ErrPutOff); err != nil {
			continue
		}
		j := &job{sender: s}
		if key, known := g.m.session(op.Target()); known {
			j.targets = []Session{key}
		}
		jobs = append(jobs, j)
	}
	return jobs
}

// gather collects an account's targets, root keys first. Those that an earlier
// revocation covers become jobs of their own.
func (g *group) gather(a *account, overridden []*journal.Operation) Revoke {
	standing := a.standing()
	revoke := Revoke{Permissions: g.permissions, Freeze: g.freeze && standing.freezable() && !standing.Frozen && g.unfrozen[a] == ""}
	due := slices.DeleteFunc(a.sessions(), func(s Session) bool { return !g.due(&s) })
	roots := slices.DeleteFunc(slices.Clone(due), func(s Session) bool { return !s.Root })
	underway := g.underway(a)
	for _, s := range append(roots, slices.DeleteFunc(due, func(s Session) bool { return s.Root })...) {
		if _, seen := g.sent[s.ID]; !seen {
			g.targets, g.sent[s.ID] = append(g.targets, s), 0
		}
		if g.pending[s.ID] && s.State == Active { // its grant has landed meanwhile
			delete(g.why, s.ID)
		}
		g.pending[s.ID] = s.State == Pending
		if err := standing.able(ActRevoke, &s); err != nil {
			g.why[s.ID] = err.Error()
		}
		target, onlyCancel := g.target(a, s, overridden)
		switch earlier := underway[s.ID]; {
		case g.why[s.ID] != "", g.sent[s.ID] >= attemptsEach, onlyCancel:
		case earlier == nil:
			revoke.Targets = append(revoke.Targets, target)
		default:
			if earlier.targets = append(earlier.targets, s); len(earlier.targets) == 1 {
				g.jobs = append(g.jobs, earlier)
			}
		}
	}
	return revoke
}

// target adds a key's unsettled requests. onlyCancel says that it has no power
// but what those would give, and that cancelling them is the way.
func (g *group) target(a *account, s Session, overridden []*journal.Operation) (t Target, onlyCancel bool) {
	_, cancels := a.provider.(Canceller)
	t.Session = s
	for _, op := range overridden {
		if op.Target() != s.ID {
			continue
		}
		if op.Action == ActGrant {
			t.Grant = op.Envelope
		} else {
			t.Extensions = append(t.Extensions, op.Envelope)
		}
		// One that the service has, and will not give back, is revoked behind it.
		escaped := op.Status == Waiting && (g.obstacles[op.ID] != nil || g.sent[op.ID] > 0)
		onlyCancel = onlyCancel || s.State == Pending && (op.More || cancels && !escaped)
	}
	return t, onlyCancel
}

// underway returns, by target, the like revocations of earlier runs that may yet do the job.
func (g *group) underway(a *account) map[string]*job {
	jobs := map[string]*job{}
	for _, sender := range g.accounts {
		_, replaces := sender.provider.(Resender)
		for _, op := range sender.unsettled() {
			// One that a wallet was left with may never be approved.
			abandoned := op.Status == Held && replaces
			if op.Action == ActRevoke && !abandoned && op.Status != "" && op.Error == "" && g.sent[op.ID] == 0 && slices.Equal(op.Permissions, g.permissions) {
				j := &job{sender: sender.resume(op), sharers: []*account{a}}
				for _, id := range op.Targets {
					jobs[id] = j
				}
			}
		}
	}
	return jobs
}

func (g *group) add(accounts []*account, shares []Share, plan Plan, err error) {
	a, j := accounts[0], &job{sharers: accounts, err: err}
	for _, skip := range plan.Skipped {
		g.why[skip.ID] = a.say(skip.Reason)
	}
	op := a.newOperation(ActFreeze, strings.Join(g.permissions, ", "))
	for _, share := range shares {
		for _, t := range share.Revoke.Targets {
			if g.why[t.ID] == "" {
				j.targets, op.Targets, op.Action, op.Permissions = append(j.targets, t.Session), append(op.Targets, t.ID), ActRevoke, g.permissions
			}
		}
	}
	j.sender = a.newSender(op, plan)
	if j.keys = j.targets; err == nil && len(plan.Steps) == 0 {
		j.err = errors.New("the service had nothing to revoke; run this again to check")
	}
	if g.jobs, g.putOff = append(g.jobs, j), g.putOff || errors.Is(err, prompt.ErrPutOff); j.err != nil {
		g.blame(j)
	}
}

func (g *group) blame(j *job) {
	for _, s := range j.targets {
		g.why[s.ID] = j.err.Error()
	}
	for _, a := range j.sharers {
		g.unfrozen[a] = j.err.Error()
	}
}

// note takes in how a job went. After a clash, or the failure of an earlier
// run's request that the service never took, the next round signs anew.
func (g *group) note(j *job) {
	g.report.absorb(Report{Receipts: j.op.Receipts})
	g.sent[j.op.ID]++
	switch {
	case j.op.Cancels != "":
		if g.sent[j.op.Cancels]++; !j.op.Clashed {
			g.obstacles[j.op.Cancels] = j.err
		}
	case j.op.Clashed, j.err != nil && j.resumed && j.op.Status != Waiting && j.op.Status != Held:
	case j.err != nil:
		if !j.entered && !strings.Contains(j.err.Error(), "nothing was") {
			j.err = fmt.Errorf("nothing was sent: %w", j.err)
		}
		g.blame(j)
	default:
		g.report.absorb(Report{Notes: mapped(j.plan.Notes, j.a.say)})
		for _, s := range j.targets {
			if !j.resumed {
				g.why[s.ID] = j.op.Failure(s.Key)
			}
			if !j.resumed || j.op.Failure(s.Key) == "" {
				g.sent[s.ID]++
			}
		}
	}
}
