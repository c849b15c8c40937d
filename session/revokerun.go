package session

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"mayfly/internal/prompt"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
)

const (
	// stragglerWait is how long a review waits for the other accounts once one
	// has answered. A slower one is revoked as soon as it does.
	stragglerWait = 3 * time.Second
	// rounds bounds the chase after keys that keep appearing.
	rounds = 5
)

// revocation ends the keys that it wants, on all its accounts at once, until none is left.
type revocation struct {
	m        *Manager
	accounts []*account
	names    []string // that chose the accounts, if any did
	read     readings // of those that have just been read
	wanted   func(*Session) bool
	// given says that wanted picks out given keys, so no new one can fit it.
	given           bool
	named           []Session // each of which must get a verdict
	permissions     []string  // as typed
	freeze, patient bool
	// rule is empty for a list of keys; nothing is the summary when there is no verdict.
	title, rule, nothing string
	alarms               []string
	finish               func(context.Context, *Report)
}

// scope adds the former accounts, of which a listing may just have made another.
func (r *revocation) scope() []*account {
	former := slices.DeleteFunc(r.m.all(), func(a *account) bool { return !a.former || !a.among(r.names) })
	return append(slices.DeleteFunc(slices.Clone(r.accounts), func(a *account) bool { return a.former }), former...)
}

// overridden returns an account's unsettled operations that would undo the revocation.
func (r *revocation) overridden(a *account) []*journal.Operation {
	return slices.DeleteFunc(a.unsettled(), func(op *journal.Operation) bool {
		if !op.Empowers() {
			return !r.freeze || op.Action != ActUnfreeze
		}
		key, _ := r.m.session(op.Target())
		return !r.wanted(&key)
	})
}

// uncancelled returns those that could still be sent.
func (r *revocation) uncancelled(accounts []*account) (ops []*journal.Operation) {
	for _, a := range accounts {
		ops = append(ops, slices.DeleteFunc(r.overridden(a), func(op *journal.Operation) bool { return op.Cancelled })...)
	}
	return ops
}

// cancelOverridden needs no service, so it comes before all else.
func (r *revocation) cancelOverridden(accounts []*account) {
	for _, op := range r.uncancelled(accounts) {
		r.m.store.Note(func(st *state.State) { st.Cancel(op.ID) })
	}
}

// countermand stops the runs that wait at a prompt and would undo the revocation.
func (r *revocation) countermand() {
	accounts := r.scope()
	r.m.store.Note(func(st *state.State) {
		for _, a := range accounts {
			b := st.Records(a.recordsKey())
			if !r.given {
				b.RevokeSeq = st.Seq
			}
			if r.freeze {
				b.FreezeSeq = st.Seq
			}
			for _, row := range b.Rows {
				if r.given && !row.State.Live() && r.wanted(&row.Session) {
					row.RevokeSeq = st.Seq
				}
			}
		}
	})
}

// unlocksAlike reports whether a prompt for one account is one that all need.
func (r *revocation) unlocksAlike() bool {
	return len(r.accounts) == 1 || !slices.ContainsFunc(r.accounts, func(a *account) bool {
		return a.Browser() || a.Keystore+a.Signer != r.accounts[0].Keystore+r.accounts[0].Signer
	})
}

func (r *revocation) plan(ctx context.Context) (_ *Change, err error) {
	if len(r.accounts) == 0 {
		return nil, errors.New("there are no accounts, so nothing was checked; add the wallet that granted the keys with 'mayfly account add'")
	}
	r.patient = r.patient || r.m.options.DryRun
	groups, planning := r.groups(), ctx
	if !r.patient && !r.unlocksAlike() {
		planning = prompt.PutOff(ctx) // until the review has had its answer
	}
	for _, g := range groups {
		if g.permissions, err = permissionNames(g.accounts[0], r.permissions); err != nil {
			return nil, err
		}
	}
	arrived := make(chan *group, len(groups))
	for _, g := range groups {
		go func() {
			g.start(planning, r.read)
			close(g.ready)
			arrived <- g
		}()
	}
	reviewed := r.await(ctx, arrived, len(groups))
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	change := r.review(groups, reviewed)
	change.run = func(ctx context.Context, tell func(Progress)) (report Report, _ error) {
		if r.countermand(); !change.Idle {
			r.cancelOverridden(r.scope())
		}
		parts := make([]Report, len(groups))
		each(groups, func(i int, g *group) {
			if !change.Idle {
				g.run(ctx, tell, reviewed[g])
			}
			parts[i] = g.judge(ctx, tell)
		})
		for _, part := range append(parts, r.judgeUnread()) {
			report.absorb(part)
		}
		r.judgeVanished(groups, &report)
		if report.Alarms = r.alarms; r.finish != nil {
			r.finish(ctx, &report)
		}
		if report.tally(r.nothing); change.Idle && report.Finished() && r.rule == "" {
			report.Summary = "Nothing to do: " + strings.ToLower(report.Summary)
		}
		return report, nil
	}
	return change, nil
}

// await says which groups were ready in time for the review.
func (r *revocation) await(ctx context.Context, arrived <-chan *group, groups int) map[*group]bool {
	reviewed := map[*group]bool{}
	var enough <-chan time.Time
	for range groups {
		select {
		case g := <-arrived:
			if reviewed[g] = !g.putOff; enough == nil && !r.patient {
				enough = time.After(stragglerWait)
			}
		case <-enough:
			return reviewed
		case <-ctx.Done():
			return nil
		}
	}
	return reviewed
}

// start reads what has not been read, and plans. A search comes only when there
// is nothing known to revoke first.
func (g *group) start(ctx context.Context, read readings) {
	reading := urgently(ctx)
	if g.patient {
		reading = afresh(ctx)
	}
	clear(g.why)
	clear(g.unfrozen)
	clear(g.obstacles)
	g.putOff, g.read = false, readEach(g.accounts, func(a *account) error {
		if earlier, ok := read[a]; ok {
			return earlier.err
		}
		return a.refresh(reading)
	})
	if g.prepare(ctx); !g.busy() && !g.patient && g.searchOn(ctx) {
		g.prepare(ctx)
	}
	for _, a := range g.accounts {
		g.putOff, g.whole[a] = g.putOff || errors.Is(g.read[a].err, prompt.ErrPutOff), g.read[a].whole && a.service.Discovery == ""
	}
}

// searchOn reads in full, for a rule, what has a gap or went by a checkpoint.
func (g *group) searchOn(ctx context.Context) bool {
	hurried := slices.DeleteFunc(slices.Clone(g.accounts), func(a *account) bool {
		return g.rule == "" || g.read[a].err != nil || g.read[a].whole && a.service.Discovery == ""
	})
	for a, reading := range refreshAll(afresh(ctx), hurried) {
		g.read[a] = reading
	}
	return len(hurried) > 0
}

func (g *group) run(ctx context.Context, tell func(Progress), reviewed bool) {
	for _, a := range g.accounts {
		if !reviewed {
			tell(Progress{Subject: a.Name, Stage: "still reading"})
			defer func() {
				if g.read[a].err != nil {
					tell(Progress{Subject: a.Name, Stage: "could not be read", Failed: true})
				} else {
					tell(Progress{Subject: a.Name, Stage: "read", Done: true})
				}
			}()
		}
	}
	// The review may have been open for long, and an endpoint may be back.
	if <-g.ready; g.putOff || reviewed && !g.busy() && g.rule != "" {
		g.start(ctx, nil)
	}
	for round, searched := 1, false; g.busy() && ctx.Err() == nil; round++ {
		g.cancelOverridden(g.accounts)
		g.carryOut(ctx, tell)
		if round == rounds || !slices.ContainsFunc(g.accounts, func(a *account) bool { return g.read[a].err == nil }) {
			break
		}
		if g.prepare(ctx); !g.busy() && !searched {
			if searched = true; g.searchOn(ctx) {
				g.prepare(ctx)
			}
		}
	}
	g.cancelOverridden(g.accounts)
}

// carryOut runs the prepared jobs, each once the service has the one before, and
// reads the accounts back.
func (g *group) carryOut(ctx context.Context, tell func(Progress)) {
	jobs := slices.DeleteFunc(slices.Clone(g.jobs), func(j *job) bool { return j.err != nil })
	turns := make([]context.Context, len(jobs))
	for i, j := range jobs {
		turns[i], j.answered = context.WithCancel(ctx)
	}
	each(jobs, func(i int, j *job) {
		defer j.answered()
		if i > 0 {
			<-turns[i-1].Done()
		}
		release, _ := j.hold(ctx)
		defer release()
		j.stage = func(stage string) {
			for _, s := range j.targets {
				tell(Progress{Subject: subject(&s), Stage: stage})
			}
		}
		j.err = j.send(ctx)
		j.stage("reading it back")
	})
	for _, j := range jobs {
		g.note(j)
	}
	g.read = readEach(g.accounts, func(a *account) error {
		shown := func() bool {
			return !slices.ContainsFunc(a.sessions(), func(s Session) bool { return g.sent[s.ID] > 0 && g.why[s.ID] == "" && g.due(&s) && s.State != Pending })
		}
		if shown() { // nothing went through, so there is nothing to wait for
			return a.refresh(urgently(ctx))
		}
		return a.readBack(urgently(ctx), shown)
	})
	if slices.ContainsFunc(g.accounts, func(a *account) bool { return g.read[a].err != nil }) {
		return
	}
	g.m.store.Note(func(st *state.State) {
		// What a good listing has not borne out by now goes down as a failure.
		for _, j := range jobs {
			if op := st.Operation(j.op.ID); op != nil && op.Status == Done {
				st.Close(op, func(key string) string { return cmp.Or(op.Failure(key), state.StillListed) })
			}
		}
	})
}
