package revoke

import (
	"context"
	"errors"
	"slices"
	"strings"

	"mayfly/session/internal/account"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/submit"
	"mayfly/session/provider"
)

// request is what one account has to revoke in a round.
type request struct {
	member *member
	revoke provider.Revoke
}

// prepareRound replaces the group's jobs: first the revocation of every target that
// is live and not given up on, and then the cancellation of whatever could revive one.
func (g *group) prepareRound(ctx context.Context) {
	g.jobs = nil
	var requests []request
	var cancellations []*job
	for _, m := range g.activeMembers() {
		if m.Err != nil {
			continue
		}
		conflicts := g.revocation.conflicts(m.Account)
		cancellations = append(cancellations, g.planCancellations(ctx, m, conflicts)...)
		revoke := g.resumeOrCollect(m, conflicts)
		if len(revoke.Targets) > 0 || revoke.Freeze {
			requests = append(requests, request{member: m, revoke: revoke})
		}
	}

	// If a shared transaction cannot be planned, one account must not stop the others.
	if len(requests) < 2 || !g.planBatch(ctx, requests) {
		for _, single := range requests {
			g.planSingle(ctx, single)
		}
	}
	g.jobs = append(g.jobs, cancellations...)
}

// planCancellations returns a job for each conflict that the service can be asked to drop.
func (g *group) planCancellations(ctx context.Context, m *member, conflicts []*journal.Operation) []*job {
	if !m.canCancel() {
		return nil
	}
	var jobs []*job
	for _, op := range conflicts {
		progress := g.operation(op.ID)
		if op.HasMoreSteps || progress.cancelErr != nil || progress.submissions >= maxSubmissions {
			continue
		}
		submission, err := submit.PlanCancellation(ctx, m.Account, op)
		if err != nil {
			progress.cancelErr = err
			g.noteDeferredPrompt(err)
			continue
		}
		cancellation := &job{Submission: submission}
		if key, found := m.Registry.Session(op.Target()); found {
			cancellation.keys = []provider.Session{key}
		}
		jobs = append(jobs, cancellation)
	}
	return jobs
}

func (m *member) canCancel() bool {
	_, ok := m.Provider.(provider.Canceller)
	return ok
}

// resumeOrCollect sorts an account's targets into three kinds. One that cannot be revoked
// gets its failure. One that an earlier run's revocation still covers gets a job that
// resumes it. The rest are returned, for a new request.
func (g *group) resumeOrCollect(m *member, conflicts []*journal.Operation) provider.Revoke {
	standing := m.Standing()
	revoke := provider.Revoke{
		Permissions: g.permissions,
		Freeze:      g.revocation.freeze && account.CanFreeze(&standing) && !standing.Frozen && m.freezeFailure == "",
	}
	earlierJobs := g.resumableJobs(m)

	for _, key := range g.keysToRevoke(m) {
		progress := g.track(key)
		if progress.wasPending && key.State == provider.Active {
			progress.failure = "" // Its grant has landed, so it is worth another try.
		}
		progress.wasPending = key.State == provider.Pending
		if err := account.CheckAction(&standing, provider.ActRevoke, &key); err != nil {
			progress.failure = g.advice.Message(err)
		}

		keyConflicts := lists.Filter(conflicts, func(op *journal.Operation) bool { return op.Target() == key.ID })
		if progress.failure != "" || progress.submissions >= maxSubmissions || g.cancellingIsEnough(m, &key, keyConflicts) {
			continue
		}
		earlier := earlierJobs[key.ID]
		if earlier == nil {
			revoke.Targets = append(revoke.Targets, newTarget(key, keyConflicts))
			continue
		}
		if len(earlier.keys) == 0 {
			g.jobs = append(g.jobs, earlier)
		}
		earlier.keys = append(earlier.keys, key)
	}
	return revoke
}

// keysToRevoke returns an account's remaining targets. Root keys come first, because
// they could grant the others again.
func (g *group) keysToRevoke(m *member) []provider.Session {
	var roots, others []provider.Session
	for _, key := range m.Sessions() {
		switch {
		case !g.needsRevoking(&key):
			continue
		case key.Root:
			roots = append(roots, key)
		default:
			others = append(others, key)
		}
	}
	return append(roots, others...)
}

// newTarget gives the provider a key together with its unsettled grant and extensions.
func newTarget(key provider.Session, conflicts []*journal.Operation) provider.Target {
	target := provider.Target{Session: key}
	for _, op := range conflicts {
		if op.Action == provider.ActGrant {
			target.Grant = op.Envelope
		} else {
			target.Extensions = append(target.Extensions, op.Envelope)
		}
	}
	return target
}

// cancellingIsEnough reports whether a key has no access except what its unsettled
// requests would give it, and those can be cancelled.
func (g *group) cancellingIsEnough(m *member, key *provider.Session, conflicts []*journal.Operation) bool {
	if key.State != provider.Pending {
		return false
	}
	return slices.ContainsFunc(conflicts, func(op *journal.Operation) bool {
		// If the service has the request and will not drop it, a revocation must follow it.
		progress := g.operation(op.ID)
		cancellingFailed := progress.cancelErr != nil || progress.submissions > 0
		willLand := op.Status == provider.Waiting && cancellingFailed
		return op.HasMoreSteps || (m.canCancel() && !willLand)
	})
}

// resumableJobs returns, by the id of each key, a job for an earlier run's revocation
// that is worth resuming. It covers the whole group, and m only becomes the jobs' member.
func (g *group) resumableJobs(m *member) map[string]*job {
	jobs := map[string]*job{}
	// A shared transaction is in the journal of the account that sent it.
	for _, sender := range g.activeMembers() {
		for _, op := range sender.UnsettledOperations() {
			if !g.isWorthResuming(sender, op) {
				continue
			}
			resumed := &job{Submission: submit.Resume(sender.Account, op), members: []*member{m}}
			for _, id := range op.Targets {
				jobs[id] = resumed
			}
		}
	}
	return jobs
}

// isWorthResuming reports whether to wait for an earlier revocation, and not sign a new one.
func (g *group) isWorthResuming(sender *member, op *journal.Operation) bool {
	sameOrder := op.Action == provider.ActRevoke && slices.Equal(op.Permissions, g.permissions)
	answered := op.Status != "" && op.Error == ""
	triedInThisRun := g.operation(op.ID).submissions > 0
	// A request that was left open in a wallet may never be approved.
	_, replaceable := sender.Provider.(provider.Resender)
	leftInWallet := op.Status == provider.Held && replaceable
	return sameOrder && answered && !triedInThisRun && !leftInWallet && !op.Unseen && !op.Cancelled
}

// planBatch adds one job for several accounts, and reports whether that was possible.
func (g *group) planBatch(ctx context.Context, requests []request) bool {
	shares := lists.Map(requests, func(r request) provider.Share {
		return provider.Share{Provider: r.member.Provider, Revoke: r.revoke}
	})
	batcher := requests[0].member.Provider.(provider.Batcher) // Only batchers share a group.
	plan, err := batcher.PlanBatch(ctx, shares)
	if err != nil {
		return false
	}
	g.addJob(requests, plan, nil)
	return true
}

func (g *group) planSingle(ctx context.Context, single request) {
	m := single.member
	plan, err := g.askForPlan(ctx, single)
	if err == nil && m.WatchOnly() && !g.holdsSigningKey(m) {
		err = provider.ErrWatchOnly
	}
	g.addJob([]request{single}, plan, m.RedactErr(err))
}

// askForPlan asks an account's provider for a revocation, which the fee payer pays for if it can.
func (g *group) askForPlan(ctx context.Context, single request) (provider.Plan, error) {
	m := single.member
	if payer := g.revocation.feePayerFor(m); payer != nil {
		return m.Provider.(provider.SponsoredRevoker).PlanSponsoredRevoke(ctx, single.revoke, payer.Provider)
	}
	return m.Provider.PlanRevoke(ctx, single.revoke)
}

// feePayerFor returns the account that pays a member's fees, or nil if its owner does.
func (r *revocation) feePayerFor(m *member) *account.Account {
	if r.feePayer == nil || m.CanBePaidBy(r.feePayer) != nil {
		return nil
	}
	return r.feePayer
}

// holdsSigningKey reports whether we have a key that could sign in the owner's
// place: a root key, or a target that can revoke itself.
func (g *group) holdsSigningKey(m *member) bool {
	return slices.ContainsFunc(m.Sessions(), func(key provider.Session) bool {
		maySign := key.Root || g.revocation.isTarget(&key)
		return maySign && key.State.Live() && m.HoldsSecret(key.Key)
	})
}

// addJob adds the job for a plan. The first request's account sends it. planErr is
// why planning failed, if it did.
func (g *group) addJob(requests []request, plan provider.Plan, planErr error) {
	sender := requests[0].member
	g.advice.Add(plan.Advice...)
	for _, skipped := range plan.Skipped {
		if progress := g.targetsByID[skipped.ID]; progress != nil {
			progress.failure = sender.RedactAdvised(skipped.Reason, &g.advice)
		}
	}

	j := &job{err: planErr}
	for _, r := range requests {
		j.members = append(j.members, r.member)
		for _, target := range r.revoke.Targets {
			if g.failureOf(target.ID) == "" {
				j.keys = append(j.keys, target.Session)
			}
		}
	}
	j.Submission = submit.New(sender.Account, g.newOperation(sender, j.keys), plan)
	j.Keys = j.keys
	j.FeePayer = g.revocation.feePayerFor(sender)
	g.jobs = append(g.jobs, j)

	g.noteDeferredPrompt(planErr)
	if planErr == nil && len(plan.Steps) == 0 {
		j.err = errors.New("the service had nothing to revoke; run this again to check")
	}
	if j.err != nil {
		g.recordFailure(j)
	}
}

// newOperation returns a revocation of some keys, or a plain freeze if there are none.
func (g *group) newOperation(sender *member, keys []provider.Session) *journal.Operation {
	summary := strings.Join(g.permissions, ", ")
	if len(keys) == 0 {
		return submit.NewOperation(sender.Account, provider.ActFreeze, summary)
	}
	ids := lists.Map(keys, func(key provider.Session) string { return key.ID })
	op := submit.NewOperation(sender.Account, provider.ActRevoke, summary, ids...)
	op.Permissions = g.permissions
	return op
}
