package revoke

import (
	"context"
	"slices"
	"sync"
	"time"

	"mayfly/session/internal/account"
	"mayfly/session/internal/leakmatch"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/report"
	"mayfly/session/provider"
)

// searchHeadStart lets a small search end before any service is asked.
const searchHeadStart = 500 * time.Millisecond

// Leak has the fields of session.Leak, which documents them.
type Leak struct {
	Keys     leakmatch.Candidates
	Search   leakmatch.Search
	Unopened error
	Patient  bool
	FeePayer string
}

// leakResponse revokes a leak's keys while the leak is still being searched. It does
// so in waves: each wave is a revocation of every key that has been found so far.
type leakResponse struct {
	registry *account.Registry
	accounts []*account.Account
	matcher  *leakmatch.Matcher
	patient  bool
	feePayer string
	// lendingCtx is the context until whose end the providers may use leaked secrets.
	lendingCtx context.Context

	// lastWave is what had been found when the latest wave was planned.
	lastWave leakmatch.Snapshot
	// firstTargets are the keys with which even the least likely clues were compared.
	// They are set before the matcher's TargetsReady is closed.
	firstTargets *leakmatch.Targets
	// targetsMu keeps an older set of targets from replacing a newer one.
	targetsMu sync.Mutex

	suspectsMu sync.Mutex
	suspects   map[suspect]bool
}

// Leaked plans the revocation of a leak's keys on every account where they are live.
// It returns once a live key is found, and the search goes on behind the review.
func Leaked(ctx context.Context, registry *account.Registry, leak Leak) (*Plan, error) {
	l := &leakResponse{
		registry:   registry,
		accounts:   registry.Visible(),
		matcher:    leakmatch.New(registry.ProtocolsInUse()),
		patient:    leak.Patient || registry.DryRun,
		feePayer:   leak.FeePayer,
		lendingCtx: ctx,
		suspects:   map[suspect]bool{},
	}
	if len(l.accounts) == 0 {
		return nil, errNoAccounts
	}
	// A mistyped fee payer is reported before the search, which may be long.
	if _, err := registry.FeePayer(leak.FeePayer, registry.Configured()); err != nil {
		return nil, err
	}
	l.startSearch(ctx, leak)
	if !l.matcher.Finished() {
		go l.listForSearch(ctx)
		l.awaitLiveKey(ctx)
	}

	searchEnded := l.matcher.Finished()
	l.suspectLikeliestKeys()
	firstWave, err := l.planWave(ctx)
	if err != nil {
		return nil, err
	}
	plan := *firstWave
	plan.Idle = firstWave.Idle && searchEnded
	plan.Missed = l.describeSearch(plan.Review.Sections[0], searchEnded)
	plan.Run = func(ctx context.Context, progress func(report.Progress)) report.Report {
		return l.runWaves(ctx, progress, firstWave, searchEnded)
	}
	return &plan, nil
}

// startSearch starts the matcher, and gives it its head start.
func (l *leakResponse) startSearch(ctx context.Context, leak Leak) {
	if leak.Keys != nil {
		l.matcher.AddKeys(ctx, leak.Keys)
	}
	if leak.Unopened != nil {
		l.matcher.AddUnreadable(report.Verdict{Account: wholeInput, Reason: leak.Unopened.Error()})
	}
	l.matcher.Start(ctx, leak.Search)
	select {
	case <-l.matcher.SearchDone():
	case <-time.After(searchHeadStart):
	case <-ctx.Done():
	}
}

// planWave plans the revocation of every key that has been found so far.
func (l *leakResponse) planWave(ctx context.Context) (*Plan, error) {
	found := l.matcher.Snapshot()
	l.lastWave = found
	l.updateTargets()
	r := &revocation{
		registry:         l.registry,
		scope:            leakedKeys,
		title:            "Revoke leaked keys",
		accounts:         l.accounts,
		patient:          l.patient,
		alarms:           l.ownerKeyAlarms(),
		feePayerName:     l.feePayer,
		reportsLeftovers: true,
	}
	// A key may first be listed during the wave. Its secret is lent as soon as it is
	// recognised, so that it can revoke itself where the owner cannot sign.
	r.isTarget = func(key *provider.Session) bool {
		if !found.Has(key.Key) {
			return false
		}
		l.suspectListedKey(key)
		return true
	}
	for _, key := range l.sessionsIn(found) {
		l.suspectListedKey(&key)
	}
	return r.plan(ctx)
}

// runWaves runs the first wave, and another whenever the search finds more.
func (l *leakResponse) runWaves(ctx context.Context, progress func(report.Progress), wave *Plan, searchEnded bool) report.Report {
	const subject = "the rest of the input"
	var result report.Report
	for {
		// Each wave judges every key so far, so its verdicts replace the earlier ones.
		result.Dead = nil
		result.Alive = nil
		result.Unchecked = nil
		result.LeftBehind = nil
		report.Merge(&result, wave.Run(ctx, progress))
		if searchEnded {
			return l.conclude(result, searchCompleted)
		}

		progress(report.Progress{Subject: subject, Stage: "searching"})
		l.awaitLiveKey(ctx)
		if ctx.Err() != nil {
			return l.conclude(result, searchInterrupted)
		}
		searchEnded = l.matcher.Finished()
		if searchEnded {
			progress(report.Progress{Subject: subject, Stage: "searched", Done: true})
			moreToLookUp := l.suspectLikeliestKeys()
			if !moreToLookUp && len(l.foundSinceLastWave()) == 0 {
				return l.conclude(result, searchCompleted)
			}
		}

		var err error
		wave, err = l.planWave(ctx)
		if err != nil { // Only an interruption stops a later wave.
			return l.conclude(result, searchInterrupted)
		}
	}
}

// awaitLiveKey returns when there is a new live key to revoke, when nothing is left
// to search, or when ctx ends. A patient revocation waits for the whole search.
func (l *leakResponse) awaitLiveKey(ctx context.Context) {
	keyIsWaiting := func() bool {
		return !l.patient && slices.ContainsFunc(l.foundSinceLastWave(), func(key provider.Session) bool { return key.State.Live() })
	}
	for ctx.Err() == nil && !l.matcher.Finished() && !keyIsWaiting() {
		select {
		case <-l.matcher.Matches():
			l.updateTargets()
		case <-l.matcher.SearchDone():
			if l.matcher.Finished() {
				return
			}
			// Only keystores are left. No password prompt may delay a key that is already found.
			<-l.matcher.TargetsReady()
			if !keyIsWaiting() {
				l.matcher.UnlockNext(ctx)
			}
		case <-ctx.Done():
		}
	}
}

// sessionsIn returns the known sessions whose secrets had been found.
func (l *leakResponse) sessionsIn(found leakmatch.Snapshot) []provider.Session {
	return lists.Filter(l.registry.VisibleSessions(), func(key provider.Session) bool { return found.Has(key.Key) })
}

func (l *leakResponse) foundSinceLastWave() []provider.Session {
	return lists.Filter(l.sessionsIn(l.matcher.Snapshot()), func(key provider.Session) bool { return !l.lastWave.Has(key.Key) })
}

// liveKeysNotFound returns the live sessions whose secrets the search has not found.
func (l *leakResponse) liveKeysNotFound() []provider.Session {
	found := l.matcher.Snapshot()
	return lists.Filter(l.registry.VisibleSessions(), func(key provider.Session) bool {
		return key.State.Live() && !key.Own && !found.Has(key.Key)
	})
}
