// Package revoke ends keys, and reports only what the services confirm afterwards.
//
// Named, All and Leaked each return a Plan. All three are the same revocation with
// a different scope:
//
//  1. The accounts are split into groups, which never wait for each other (group.go).
//  2. Each group reads its accounts (read.go). Of several accounts with the same keys,
//     one goes on (twins.go). The group then prepares jobs: a revocation for the live
//     keys, and a cancellation for each signed request that could revive one (prepare.go).
//  3. The groups that are ready in time make up the review (review.go).
//  4. After the user confirms, the order is recorded on each key (intent.go). Each group
//     then runs its jobs and reads its accounts again, in rounds, until no target is
//     left (run.go).
//  5. The last listing gives each key its verdict (verdict.go). The report also says what
//     the keys may have left behind (leftovers.go).
package revoke

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/prompt"
	"mayfly/session/internal/account"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/report"
	"mayfly/session/provider"
)

// slowAccountWait is how long a review waits for the other accounts once one has
// answered. A slower account is revoked as soon as it answers.
const slowAccountWait = 3 * time.Second

// Plan is a revocation that is ready for its review.
type Plan struct {
	Title  string
	Review *report.Draft
	// NeedsSigner names a watch-only account whose owner would have to sign.
	NeedsSigner string
	// Idle says that there is nothing to sign, so Run only reports.
	Idle bool
	// Missed says that a leak may hold a live key that its search did not find.
	Missed bool
	// Run carries the revocation out. A key that it cannot end is a verdict, not an error.
	Run func(ctx context.Context, progress func(report.Progress)) report.Report
}

// scope says how a revocation chooses its keys.
type scope int

const (
	// namedKeys is a fixed list of keys.
	namedKeys scope = iota
	// leakedKeys is the keys whose secrets were found, on whichever account.
	leakedKeys
	// allKeys is every session, including any that appears while the revocation runs.
	allKeys
)

// coversAccounts reports whether the result is a claim about whole accounts. Such a
// revocation must search them in full, and report any that it could not read.
func (s scope) coversAccounts() bool {
	return s != namedKeys
}

// revocation is one order to revoke, across all its accounts.
type revocation struct {
	registry *account.Registry
	scope    scope
	title    string
	accounts []*account.Account
	// accountNames are the names by which the user chose the accounts, if any.
	accountNames []string
	// isTarget reports whether a key is to be revoked.
	isTarget func(*provider.Session) bool
	// named holds the keys of the scope namedKeys. Each must get a verdict.
	named []provider.Session
	// alreadyRead holds the accounts that the caller has only just read.
	alreadyRead account.ReadResults

	// permissions, as typed, narrow the revocation to a part of each key's powers.
	permissions []string
	// freeze also freezes the accounts that can be frozen.
	freeze bool
	// patient holds the review until every account has been searched in full.
	patient bool
	alarms  []string
	// feePayerName names the account that pays the fees, wherever it can. plan sets
	// feePayer from it. Both are empty if each owner pays its own.
	feePayerName string
	feePayer     *account.Account
	// reportsLeftovers asks each service what the keys may have left behind.
	reportsLeftovers bool

	// members holds the configured accounts of all groups.
	members []*member
	// claims maps the claimID of a key set to the one *member that revokes its keys.
	claims sync.Map

	// addFindings, if set, adds the scope's own verdicts and notes to the report.
	addFindings func(context.Context, *report.Report)
}

var errNoAccounts = advice.Errorf("there are no accounts, so nothing was checked; to add the wallet that granted the keys, %s",
	advice.Run(advice.AddAccount))

// plan starts every group, and returns once enough of them are ready for a review.
// The others go on planning behind it, under ctx.
func (r *revocation) plan(ctx context.Context) (*Plan, error) {
	if len(r.accounts) == 0 {
		return nil, errNoAccounts
	}
	if r.registry.DryRun {
		r.patient = true
	}
	feePayer, err := r.registry.FeePayer(r.feePayerName, r.configuredAccounts())
	if err != nil {
		return nil, err
	}
	r.feePayer = feePayer
	groups, err := r.newGroups()
	if err != nil {
		return nil, err
	}

	// One account's prompt must not hold up the review of the others.
	planningCtx := ctx
	if !r.patient && !r.sharesOnePrompt() {
		planningCtx = prompt.Deferred(ctx)
	}
	ready := make(chan *group, len(groups))
	for _, g := range groups {
		go func() {
			g.readAndPrepare(planningCtx, r.alreadyRead)
			close(g.planned)
			ready <- g
		}()
	}
	r.awaitGroups(ctx, ready, len(groups))
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	plan := r.review(groups)
	plan.Run = func(ctx context.Context, progress func(report.Progress)) report.Report {
		return r.run(ctx, progress, groups, plan.Idle)
	}
	return plan, nil
}

// sharesOnePrompt reports whether a single prompt would unlock all the accounts.
func (r *revocation) sharesOnePrompt() bool {
	if len(r.accounts) == 1 {
		return true
	}
	first := r.accounts[0]
	return !slices.ContainsFunc(r.accounts, func(a *account.Account) bool {
		return a.Browser() || a.Keystore != first.Keystore || a.Signer != first.Signer
	})
}

// awaitGroups marks the groups that are ready in time for the review.
func (r *revocation) awaitGroups(ctx context.Context, ready <-chan *group, count int) {
	var timeUp <-chan time.Time
	for range count {
		select {
		case g := <-ready:
			g.inReview = !g.promptDeferred
			if timeUp == nil && !r.patient {
				timeUp = time.After(slowAccountWait)
			}
		case <-timeUp:
			return
		case <-ctx.Done():
			return
		}
	}
}

// run runs all groups in parallel, and puts their verdicts together.
func (r *revocation) run(ctx context.Context, progress func(report.Progress), groups []*group, idle bool) report.Report {
	r.recordIntent()
	if !idle {
		r.cancelConflicts(r.accountsWithFormer())
	}
	parts := make([]report.Report, len(groups))
	lists.InParallel(groups, func(i int, g *group) {
		if !idle {
			g.run(ctx, progress)
		}
		g.recordLateTargets()
		parts[i] = g.verdicts(progress)
		g.addLeftovers(ctx, &parts[i])
	})

	var result report.Report
	for _, part := range parts {
		report.Merge(&result, part)
	}
	r.addTwinFindings(&result)
	r.addUnreadVerdicts(&result)
	r.addVanishedVerdicts(groups, &result)
	result.Alarms = r.alarms
	if r.addFindings != nil {
		r.addFindings(ctx, &result)
	}
	result.Summary = r.summary(&result)
	if idle && result.Finished() && r.scope == namedKeys {
		result.Summary = "Nothing to do: " + strings.ToLower(result.Summary)
	}
	return result
}

// configuredAccounts returns those of the revocation's accounts that can be read.
func (r *revocation) configuredAccounts() []*account.Account {
	return lists.Filter(r.accounts, func(a *account.Account) bool { return !a.Former })
}

// formerAccounts returns the former accounts in scope. They are looked up each time,
// because a listing can turn an account's old records into a new former account.
func (r *revocation) formerAccounts() []*account.Account {
	return lists.Filter(r.registry.Visible(), func(a *account.Account) bool {
		return a.Former && a.SelectedBy(r.accountNames)
	})
}

func (r *revocation) accountsWithFormer() []*account.Account {
	return append(r.configuredAccounts(), r.formerAccounts()...)
}
