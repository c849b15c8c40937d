package revoke

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"mayfly/session/internal/account"
	"mayfly/session/internal/report"
	"mayfly/session/provider"
)

// reviewer puts a revocation's review together, one account at a time.
type reviewer struct {
	revocation *revocation
	plan       *Plan

	// These go into the overview, which keeps what matters on the first screen.
	totalKeys      int
	keyCounts      []string
	fees           []string
	warnedAccounts []string
}

// review returns the Plan for the prepared groups, without its Run.
func (r *revocation) review(groups []*group) *Plan {
	plan := &Plan{Title: r.title, Review: report.NewDraft(), Idle: r.isIdle(groups)}
	v := &reviewer{revocation: r, plan: plan}
	for _, g := range groups {
		for _, m := range g.activeMembers() {
			if g.inReview {
				v.describePrepared(g, m)
			} else {
				v.describeUnread(m.configured)
			}
		}
	}
	for _, a := range r.formerAccounts() {
		v.describeFormer(a)
	}
	if r.scope.coversAccounts() {
		plan.Review.Sections = slices.Insert(plan.Review.Sections, 0, v.overview())
	}
	return plan
}

// isIdle reports whether every account has answered or failed, and there is nothing that
// could be signed or cancelled.
func (r *revocation) isIdle(groups []*group) bool {
	for _, g := range groups {
		if !g.inReview || g.hasWork() {
			return false
		}
	}
	return len(r.uncancelledConflicts(r.accountsWithFormer()...)) == 0
}

// addSection adds an account's section, in which keyCount keys are to be revoked.
func (v *reviewer) addSection(a *account.Account, section *report.SectionDraft, keyCount int) {
	for _, op := range v.revocation.uncancelledConflicts(a) {
		section.Add("Cancels", a.Title(op)+": Mayfly never sends it again")
	}
	if keyCount > 0 {
		v.totalKeys += keyCount
		v.keyCounts = append(v.keyCounts, fmt.Sprintf("%d on %s", keyCount, a.Name))
	}
	if section.HasWarning() {
		v.warnedAccounts = append(v.warnedAccounts, a.Name)
	}
	v.plan.Review.Sections = append(v.plan.Review.Sections, section)
}

// describeUnread describes an account that has not answered yet, by its last known keys.
func (v *reviewer) describeUnread(a *account.Account) {
	section := a.NewSection()
	keyCount := v.addKnownTargets(section, a, "Revoke")
	section.Warn("Still being read or unlocked: its keys are revoked as soon as it answers, at the fee of that moment.")
	v.addSection(a, section, keyCount)
}

// describeFormer describes the keys of a former account, which cannot be revoked.
func (v *reviewer) describeFormer(a *account.Account) {
	section := a.NewSection()
	if v.addKnownTargets(section, a, "Cannot") > 0 {
		section.Warnf("%s", a.Err)
		v.addSection(a, section, 0)
	}
}

func (v *reviewer) addKnownTargets(section *report.SectionDraft, a *account.Account, lineName string) (count int) {
	for _, key := range account.Live(a.Sessions()) {
		if v.revocation.isTarget(&key) {
			section.AddKey(lineName, &key)
			count++
		}
	}
	return count
}

// describePrepared describes an account's part in its group's jobs. An account with
// nothing to do and nothing in doubt gets no section.
func (v *reviewer) describePrepared(g *group, m *member) {
	section := m.NewSection()
	section.Advice.Add(g.advice...)
	targets := g.targetsOn(m)
	keyCount, lastFailure := addTargets(section, targets)
	section.Add("Only", strings.Join(g.permissions, ", "))
	for _, target := range targets {
		if powerKept := PowerKept(m.Account, &target.session, g.permissions); powerKept.Text != "" {
			section.Warnf("Not enough for %s: %s", target.session.Title(), powerKept)
		}
	}
	for _, j := range g.jobs {
		v.describeJob(section, m, j)
	}

	conflicts := v.revocation.conflicts(m.Account)
	for _, op := range conflicts {
		if err := g.operation(op.ID).cancelErr; err != nil {
			section.Warnf("Could still land: %s", err)
		}
	}
	standing := m.Standing()
	if !standing.Complete() && standing.Trouble() != lastFailure {
		section.Warn("Not read in full: " + standing.Trouble())
	}
	if g.needsSigner(m) {
		v.plan.NeedsSigner = cmp.Or(v.plan.NeedsSigner, m.Name)
	}
	if len(targets) > 0 || len(conflicts) > 0 || g.hasWork() || !standing.Complete() {
		v.addSection(m.Account, section, keyCount)
	}
}

func (g *group) targetsOn(m *member) []*keyProgress {
	var targets []*keyProgress
	for _, target := range g.targets {
		if target.session.Account == m.Name {
			targets = append(targets, target)
		}
	}
	return targets
}

// addTargets lists each target, and counts those that will be revoked. Consecutive
// keys with the same failure share one warning, after the last of them.
func addTargets(section *report.SectionDraft, targets []*keyProgress) (count int, lastFailure string) {
	for i, target := range targets {
		lastFailure = target.failure
		if target.failure == "" {
			section.AddKey("Revoke", &target.session)
			count++
			continue
		}
		section.AddKey("Cannot", &target.session)
		nextIsAlike := i+1 < len(targets) && targets[i+1].failure == target.failure
		if !nextIsAlike {
			section.Warn(target.failure)
		}
	}
	return count, lastFailure
}

func (v *reviewer) describeJob(section *report.SectionDraft, m *member, j *job) {
	if j.Account != m.Account {
		if slices.Contains(j.members, m) {
			section.Add("Fee", "shares one transaction with "+j.Account.Name)
		}
		return
	}
	if j.Resumed {
		section.Add("Effects", "Resends "+m.Title(j.Op)+" from an earlier run, and signs a new one if that fails: "+j.Op.Stage())
		return
	}
	if others := j.otherAccounts(); len(others) > 0 {
		section.Add("Shared", "this transaction also covers "+strings.Join(others, ", "))
	}
	m.DescribePlan(section, j.Plan)
	if payer := v.revocation.feePayerFor(m); payer != nil && j.Op.Cancels == "" {
		payer.DescribeAsFeePayer(section)
	}
	m.IncludePlan(v.plan.Review, j.Plan)
	if j.Plan.Fee != "" && !j.Plan.Free {
		v.fees = append(v.fees, m.Name+": "+m.Redact(j.Plan.Fee))
	}
}

// otherAccounts names the accounts that a job covers besides the one that sends it.
func (j *job) otherAccounts() []string {
	var names []string
	for _, m := range j.members {
		if m.Account != j.Account {
			names = append(names, m.Name)
		}
	}
	return names
}

// needsSigner reports whether attaching a signer would get a watch-only account further.
func (g *group) needsSigner(m *member) bool {
	if !m.WatchOnly() {
		return false
	}
	blockedKey := slices.ContainsFunc(g.targets, func(target *keyProgress) bool {
		return target.failure != "" && target.session.Irrevocable == ""
	})
	return blockedKey || errors.Is(m.lastRead.Err, provider.ErrWatchOnly)
}

// overview returns the opening section, which states the rule that the user confirms.
func (v *reviewer) overview() *report.SectionDraft {
	section := &report.SectionDraft{}
	section.Warn(v.revocation.alarms...)
	if v.revocation.scope == allKeys {
		section.Add("Covers", "Every session on these accounts is revoked, including any that appears while this runs.")
	} else {
		section.Add("Covers", "The keys in the file are revoked on every account where they are live.")
	}
	if len(v.plan.Review.Sections) < 2 {
		return section
	}

	keys := fmt.Sprintf("%d in all", v.totalKeys)
	if len(v.keyCounts) > 0 {
		keys += ": " + strings.Join(v.keyCounts, ", ")
	}
	section.Add("Keys", keys)
	section.Add("Fees", v.fees...)
	if len(v.warnedAccounts) > 0 {
		section.Warn("See below for " + strings.Join(v.warnedAccounts, ", ") + ".")
	}
	return section
}
