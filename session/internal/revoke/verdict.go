package revoke

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/session/internal/account"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/report"
	"mayfly/session/internal/state"
	"mayfly/session/internal/submit"
	"mayfly/session/provider"
)

// judge gives the verdicts about one account. They come from its last listing, and from
// any signed request that could still land. That a revocation was accepted proves nothing.
type judge struct {
	group    *group
	member   *member
	standing account.Standing
	// readErr says why the last listing is no evidence.
	readErr error
	// conflicts are the signed requests that could still undo the revocation.
	conflicts []*journal.Operation
	result    *report.Report
}

// verdicts returns the group's part of the report.
func (g *group) verdicts(progress func(report.Progress)) report.Report {
	result := g.receiptsAndNotes
	result.Advice.Add(g.advice...)
	for _, m := range g.activeMembers() {
		j := &judge{group: g, member: m, standing: m.Standing(), conflicts: g.revocation.conflicts(m.Account), result: &result}
		j.readErr = j.checkListing()
		result.Advice.Add(j.standing.Advice...)
		result.Advice.Add(advice.Of(j.readErr)...)
		j.judgeKeys(progress)
		if g.revocation.scope.coversAccounts() {
			j.judgeAccount()
		}
		j.adviseOnFailedListing()
	}
	return result
}

// checkListing returns an error unless the account's rows are from this revocation.
func (j *judge) checkListing() error {
	err := j.member.lastRead.Err
	if errors.Is(err, context.Canceled) {
		return errors.New("interrupted; run this again")
	}
	if err != nil {
		return err
	}
	replaced := state.View(j.member.Registry.Store, func(st *state.State) bool { return st.ReplacedSince(j.member.lastRead.Position) })
	if replaced {
		return errors.New("the state file was replaced after its listing; run this again")
	}
	if !j.member.readByCaller && j.standing.ReadAt.Before(j.group.createdAt) {
		return errors.New("its listing could not be recorded; run this again")
	}
	return nil
}

// adviseOnFailedListing says what to do about an account whose service did not answer.
func (j *judge) adviseOnFailedListing() {
	err := j.member.lastRead.Err
	hasOwnAdvice := len(advice.Of(err)) > 0
	if err == nil || errors.Is(err, context.Canceled) || hasOwnAdvice {
		return
	}
	name := j.member.Name
	note := j.result.Advice.Sprintf("%s could not be read, so assume that its keys still work. Fix the cause and revoke again. "+
		"If its endpoint is down, %s.", name, advice.ChangeSetting("url").ForAccount(name))
	j.result.Notes = append(j.result.Notes, note)
}

func (j *judge) judgeKeys(progress func(report.Progress)) {
	g := j.group
	for _, key := range j.member.Sessions() {
		wasLive := g.targetsByID[key.ID] != nil
		// Revoking everything does not list the keys that were dead before it began.
		longDead := g.revocation.scope == allKeys && !wasLive && !key.State.Live()
		if !g.revocation.isTarget(&key) || longDead {
			continue
		}
		outcome := j.judgeKey(key)
		g.judged[key.ID] = true
		if !wasLive {
			continue
		}
		outcome.Subject = subjectOf(&key)
		progress(outcome)

		// The listing that shows a key dead has read its balance too.
		if outcome.Done && !key.State.Live() && key.Local && key.Funds != "" {
			j.result.Funded = append(j.result.Funded, key)
		}
	}
}

// judgeKey adds one key's verdict to the report, and returns its final stage.
func (j *judge) judgeKey(key provider.Session) report.Progress {
	failure := j.group.failureOf(key.ID)
	conflict := j.conflictWhere(func(op *journal.Operation) bool { return op.Target() == key.ID })
	revoked := state.IsRevoked(&key, j.group.permissions, j.member.Registry.Now())
	powerKept := PowerKept(j.member.Account, &key, j.group.permissions)
	onlyItsGrantIsLeft := conflict != nil && key.State == provider.Pending && conflict.Status != provider.Held

	switch {
	case j.readErr != nil:
		key.State = provider.Unknown
		return j.unchecked(&key, cmp.Or(failure, j.readErr.Error()))

	case key.State == provider.Unknown:
		return j.unchecked(&key, cmp.Or(failure, key.Reason))

	case onlyItsGrantIsLeft, revoked && conflict != nil:
		j.result.Alive = append(j.result.Alive, report.VerdictOn(&key, j.couldStillLand(conflict)))
		return report.Progress{Stage: "could still become active", Failed: true}

	case !key.State.Live():
		j.result.Dead = append(j.result.Dead, report.VerdictOn(&key, key.Reason))
		return report.Progress{Stage: string(key.State), Done: true}

	case revoked && powerKept.Text != "":
		j.result.Alive = append(j.result.Alive, report.VerdictOn(&key, j.result.Advice.Text(powerKept)))
		return report.Progress{Stage: "still has that power", Failed: true}

	case revoked:
		note := fmt.Sprintf("%s no longer has %s. It keeps its other permissions.", key.Title(), strings.Join(j.group.permissions, ", "))
		j.result.Notes = append(j.result.Notes, note)
		j.result.Session = &key
		return report.Progress{Stage: "permission removed", Done: true}
	}
	reason := cmp.Or(failure, j.whyStillLive(&key, conflict))
	j.result.Alive = append(j.result.Alive, report.VerdictOn(&key, reason))
	return report.Progress{Stage: "still able to act", Failed: true}
}

func (j *judge) unchecked(key *provider.Session, reason string) report.Progress {
	j.result.Unchecked = append(j.result.Unchecked, report.VerdictOn(key, reason))
	return report.Progress{Stage: "could not be checked", Failed: true}
}

// whyStillLive explains a live key for which no request has failed.
func (j *judge) whyStillLive(key *provider.Session, conflict *journal.Operation) string {
	switch {
	case conflict != nil:
		return j.couldStillLand(conflict)
	case key.State == provider.Pending:
		return key.Reason + "; run this again in a few minutes"
	}
	return state.StillListed + "; run this again"
}

// conflictWhere returns the first conflict that matches, or nil.
func (j *judge) conflictWhere(match func(*journal.Operation) bool) *journal.Operation {
	if i := slices.IndexFunc(j.conflicts, match); i >= 0 {
		return j.conflicts[i]
	}
	return nil
}

func (j *judge) couldStillLand(op *journal.Operation) string {
	why := submit.WhyStillOpen(op, j.group.operation(op.ID).cancelErr)
	return j.result.Advice.Sprintf("its %s will not be sent again, but could still land: %s", op.Noun(), why)
}

// judgeAccount reports whatever could hide a key on the account, and its freeze.
func (j *judge) judgeAccount() {
	m := j.member
	if j.readErr != nil {
		j.result.Unchecked = append(j.result.Unchecked, report.Verdict{Account: m.Name, Reason: j.readErr.Error()})
		return
	}
	complete := j.standing.Complete() && m.lastRead.Complete
	// A leaked key that revoked itself may have ended the login that a full listing
	// needs. The listing from before is enough, since no new key can be in the leak.
	completeEnough := j.group.revocation.scope == leakedKeys && m.completeAtStart
	if !complete && !completeEnough {
		reason := cmp.Or(j.standing.Trouble(), "its listing was incomplete; run this again")
		j.result.Unchecked = append(j.result.Unchecked, report.Verdict{Account: m.Name, Reason: reason})
	}
	if j.group.revocation.freeze && account.CanFreeze(&j.standing) {
		j.judgeFreeze()
	}
}

func (j *judge) judgeFreeze() {
	name := j.member.Name
	unfreeze := j.conflictWhere(func(op *journal.Operation) bool { return op.Action == provider.ActUnfreeze })
	switch {
	case !j.standing.Frozen:
		reason := "not frozen: " + cmp.Or(j.member.freezeFailure, "run this again")
		j.result.Alive = append(j.result.Alive, report.Verdict{Account: name, Reason: reason})
	case unfreeze != nil:
		j.result.Alive = append(j.result.Alive, report.Verdict{Account: name, Reason: j.couldStillLand(unfreeze)})
	default:
		note := j.result.Advice.Sprintf("%s is frozen. To unfreeze it, %s.", name, advice.Run(advice.Unfreeze, name))
		j.result.Notes = append(j.result.Notes, note)
	}
}
