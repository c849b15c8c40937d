package revoke

import (
	"context"
	"slices"
	"strings"
	"sync"

	"mayfly/session/internal/lists"
	"mayfly/session/internal/report"
	"mayfly/session/internal/state"
	"mayfly/session/internal/submit"
	"mayfly/session/provider"
)

// maxRounds bounds the chase after keys that keep appearing.
const maxRounds = 5

// run revokes in rounds until the group has no target left that is worth trying.
func (g *group) run(ctx context.Context, progress func(report.Progress)) {
	if !g.inReview {
		unread := g.activeMembers()
		for _, m := range unread {
			progress(report.Progress{Subject: m.configured.Name, Stage: "still reading"})
		}
		defer reportReads(unread, progress)
	}
	<-g.planned

	// The review may have been open for long, and an endpoint may be back by now.
	worthRereading := g.inReview && !g.hasWork() && g.revocation.scope.coversAccounts()
	if g.promptDeferred || worthRereading {
		g.readAndPrepare(ctx, nil)
	}

	searched := false
	for round := 1; g.hasWork() && ctx.Err() == nil; round++ {
		g.revocation.cancelConflicts(g.accounts())
		g.recordLateTargets()
		g.runRound(ctx, progress, !searched)

		anyReadable := slices.ContainsFunc(g.activeMembers(), func(m *member) bool { return m.lastRead.Err == nil })
		if round == maxRounds && !searched {
			g.rescanDoubtful(ctx) // What it finds is reported as still able to act.
		}
		if round == maxRounds || !anyReadable {
			break
		}
		g.prepareRound(ctx)
		if !g.hasWork() && !searched {
			searched = true
			g.searchForMore(ctx)
		}
	}
	g.revocation.cancelConflicts(g.accounts())
}

func reportReads(members []*member, progress func(report.Progress)) {
	for _, m := range members {
		switch {
		case m.leftToTwin.Load():
			progress(report.Progress{Subject: m.Name, Stage: "read through another account", Done: true})
		case m.lastRead.Err != nil:
			progress(report.Progress{Subject: m.Name, Stage: "could not be read", Failed: true})
		default:
			progress(report.Progress{Subject: m.Name, Stage: "read", Done: true})
		}
	}
}

// runRound sends the prepared jobs and reads the accounts back. searchDue says that
// the full search has not been made yet.
func (g *group) runRound(ctx context.Context, progress func(report.Progress), searchDue bool) {
	jobs := g.runnableJobs()
	sendInOrder(ctx, jobs, progress)
	for _, j := range jobs {
		g.recordJob(j)
	}

	// After a failure or a cancellation there may be more to sign, which a search must not delay.
	mayRescan := searchDue && g.revocation.scope.coversAccounts() && !slices.ContainsFunc(jobs, (*job).mayLeaveWork)
	lists.InParallel(g.activeMembers(), func(_ int, m *member) {
		g.readBack(ctx, m, mayRescan && m.discoversKeys())
	})

	allRead := !slices.ContainsFunc(g.activeMembers(), func(m *member) bool { return m.lastRead.Err != nil })
	if allRead {
		g.closeUnconfirmed(jobs)
	}
}

// sendInOrder starts each job once the service has accepted the one before it, or
// that one has failed. It then waits for all of them together.
func sendInOrder(ctx context.Context, jobs []*job, progress func(report.Progress)) {
	var running sync.WaitGroup
	for _, j := range jobs {
		answered := make(chan struct{})
		j.OnAnswer = sync.OnceFunc(func() { close(answered) })
		running.Go(func() {
			defer j.OnAnswer()
			j.send(ctx, progress)
		})
		select {
		case <-answered:
		case <-ctx.Done():
		}
	}
	running.Wait()
}

func (j *job) send(ctx context.Context, progress func(report.Progress)) {
	release, _ := j.Begin(ctx) // Two runs may safely send the same revocation.
	defer release()
	j.OnStage = func(stage string) {
		for _, key := range j.keys {
			progress(report.Progress{Subject: subjectOf(&key), Stage: stage})
		}
	}
	j.err = j.Send(ctx)
	j.SetStage("reading it back")
}

// subjectOf names a key in progress updates.
func subjectOf(key *provider.Session) string {
	return key.Account + ": " + key.Title()
}

// mayLeaveWork reports whether another round may have to follow the job.
func (j *job) mayLeaveWork() bool {
	return j.err != nil || j.Op.Cancels != "" || j.Op.Failure() != ""
}

// recordJob updates the progress of a finished job's keys and operations.
func (g *group) recordJob(j *job) {
	report.Merge(&g.receiptsAndNotes, report.Report{Receipts: j.Op.Receipts})
	g.operation(j.Op.ID).submissions++

	if j.Op.Cancels != "" {
		cancelled := g.operation(j.Op.Cancels)
		cancelled.submissions++
		if !j.Op.Clashed {
			cancelled.cancelErr = j.err
		}
		return
	}
	if j.shouldSignAgain() {
		return // It counts as no attempt, so the next round prepares its keys again.
	}
	if j.err != nil {
		if !j.Journalled {
			j.err = submit.NotSent(j.err)
		}
		if j.Op.Status == provider.Done { // An earlier step went through, so its aftermath matters.
			report.Merge(&g.receiptsAndNotes, report.Report{Notes: g.notesOf(j)})
		}
		g.recordFailure(j)
		return
	}

	report.Merge(&g.receiptsAndNotes, report.Report{Notes: g.notesOf(j)})
	g.advice.Add(j.Op.Advice...)
	for _, key := range j.keys {
		failure := j.Op.FailureFor(key.Key)
		if j.Resumed && failure != "" {
			continue // An earlier run's failure does not count against this one.
		}
		progress := g.track(key)
		progress.submissions++
		progress.failure = failure
	}
}

// shouldSignAgain reports whether a new signature may succeed where the job did not.
// That is so if any part of it lost its nonce or coin, or if it is from an earlier run,
// failed, and is not with the service.
func (j *job) shouldSignAgain() bool {
	return j.Op.Clashed || (j.err != nil && j.Resumed && !j.Op.IsWithService())
}

// closeUnconfirmed records as failed the revocations that the service called done,
// but whose effect a successful listing has still not shown.
func (g *group) closeUnconfirmed(jobs []*job) {
	g.revocation.registry.Store.Update(func(st *state.State) {
		for _, j := range jobs {
			op := st.Operation(j.Op.ID)
			if op != nil && op.Status == provider.Done {
				st.CloseOperation(op, state.StillListed)
			}
		}
	})
}

// notesOf returns what a job's plan says about its aftermath. In a report on whole
// accounts, each note names the accounts that it is about.
func (g *group) notesOf(j *job) []string {
	notes := j.Account.RedactAll(j.Plan.Notes)
	if !g.revocation.scope.coversAccounts() {
		return notes
	}
	accounts := strings.Join(append([]string{j.Account.Name}, j.otherAccounts()...), ", ")
	return lists.Map(notes, func(note string) string { return accounts + ": " + note })
}
