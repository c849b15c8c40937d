package conformance

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"testing"
	"time"

	"mayfly/keyring"
	"mayfly/session"
)

// Run checks what every protocol promises when nothing goes wrong.
func Run(t *testing.T, s Subject) {
	s.runTrial(t, "a key's life", checkLifeCycle)
	s.runTrial(t, "planning submits nothing", checkPlanning)
	s.runTrial(t, "keys granted and revoked elsewhere", checkKeyFromElsewhere)
	s.runTrial(t, "rotate and extend", checkRotateAndExtend)
	s.runTrial(t, "revoke everything", checkRevokeAll)
	s.runTrial(t, "revoke from a leaked file", checkRevokeLeaked)
	s.runTrial(t, "watch-only", checkWatchOnly)
}

func checkLifeCycle(t *testing.T, tr *trial) {
	rows, standing := tr.List(tr.account)
	hasSessionKey := slices.ContainsFunc(rows, func(row session.Session) bool { return !row.Permanent && !row.Own })
	if !standing.Complete() || hasSessionKey {
		t.Fatalf("a fresh owner lists %+v, trouble %q", rows, standing.Trouble())
	}

	key := tr.grant(0)
	tr.wantLive(key)
	if key.State != session.Active || !key.Local || !key.Here || key.New || key.Root {
		t.Fatalf("granted %+v", key)
	}
	wantLeastPrivilege(t, tr, key)
	_, export, err := tr.Export(tr.Ctx, key.ID)
	if err != nil || export.Raw == "" || len(export.Env) == 0 {
		t.Fatalf("export gave %d variables, error %v", len(export.Env), err)
	}
	wantHealthy(t, tr, key)

	wantRevocable(t, tr, key)
	history, _ := tr.History() // An error leaves it empty.
	if len(history) != 2 || history[0].What != "revoke" || history[1].What != "grant" || history[0].Failure+history[1].Failure != "" {
		t.Errorf("history: %+v", history)
	}
	sessionSecret := hex.EncodeToString(tr.wantSecret(key.Key).Reveal())
	ownerSecret := hex.EncodeToString(tr.fixture.OwnerKey.Reveal())
	tr.wantNoneInFiles(export.Raw, sessionSecret, ownerSecret)
}

// wantLeastPrivilege checks that a key on the default terms is short-lived, and can
// destroy nothing where the protocol lets a grant choose.
func wantLeastPrivilege(t *testing.T, tr *trial, key session.Session) {
	t.Helper()
	remaining := time.Until(key.Deadline())
	hasDefaultTTL := tr.Terms(0)[session.TermTTL] == ""
	lastsTooLong := hasDefaultTTL && remaining > time.Hour+5*time.Minute
	hasExpired := remaining < 0 && !key.Deadline().IsZero()
	if lastsTooLong || hasExpired {
		t.Errorf("a default grant lasts %s, want at most an hour", remaining)
	}
	_, canChoosePermissions := tr.fixture.Protocol.Term(session.TermPermission)
	if canChoosePermissions && slices.ContainsFunc(key.Permissions, func(p session.Permission) bool { return p.Destructive }) {
		t.Errorf("a default grant can destroy data: %+v", key.Permissions)
	}
}

// wantHealthy checks that neither check nor doctor finds anything wrong.
func wantHealthy(t *testing.T, tr *trial, key session.Session) {
	t.Helper()
	answer, err := tr.Check(tr.Ctx, key, session.Limits{Probe: true})
	if err != nil || len(answer.No) > 0 || len(answer.Unsure) > 0 {
		t.Errorf("check of a live key: %+v, %v", answer, err)
	}
	for _, diagnosis := range tr.Doctor(tr.Ctx) {
		for _, finding := range diagnosis.Findings {
			if finding.Remedy != "" {
				t.Errorf("doctor, on a healthy service: %+v", finding)
			}
		}
	}
}

// wantRevocable revokes the only key, and checks that it stays revoked.
func wantRevocable(t *testing.T, tr *trial, key session.Session) {
	t.Helper()
	if report := tr.Revoke(key.ID); len(report.Dead) != 1 || !report.Finished() {
		t.Fatalf("revoke: %+v", report)
	}
	tr.wantLive()
	if later := tr.Reopen().Show(key.ID); later.State != session.Revoked {
		t.Errorf("a later run sees %s, want revoked", later.State)
	}
	if again, err := tr.PlanRevoke(tr.Ctx, []string{key.ID}, nil); err != nil || !again.Idle {
		t.Errorf("revoking a dead key should have nothing to sign; error %v", err)
	}
}

func checkPlanning(t *testing.T, tr *trial) {
	key := tr.grant(0)
	grant, grantErr := tr.PlanGrant(tr.Ctx, tr.account, tr.Terms(1))
	revoke, revokeErr := tr.PlanRevoke(tr.Ctx, []string{key.ID}, nil)
	if err := errors.Join(grantErr, revokeErr); err != nil {
		t.Fatal(err)
	}
	tr.wantLive(key)
	wantReviewLines(t, grant, "Owner", "Key", "Powers", "Expires", "Fee")
	wantReviewLines(t, revoke, "Owner", "Revoke", "Fee")

	review, _ := json.Marshal(grant.Review) // An error leaves it empty.
	namesOldKey := bytes.Contains(review, []byte(key.Key[:6])) || bytes.Contains(review, []byte(key.ID))
	if tr.Single && !namesOldKey {
		t.Errorf("the review does not name the key that it replaces: %s", review)
	}
}

// wantReviewLines checks that a change's review has the named lines, and a payload.
func wantReviewLines(t *testing.T, change *session.Change, names ...string) {
	t.Helper()
	review := change.Review
	for _, name := range names {
		if !slices.ContainsFunc(review.Sections[0].Lines, func(line session.Line) bool { return line.Name == name }) {
			t.Errorf("the review of a %s lacks %s", review.Action, name)
		}
	}
	if review.Payload == "" {
		t.Errorf("a %s has no payload for a dry run", review.Action)
	}
}

func checkKeyFromElsewhere(t *testing.T, tr *trial) {
	tr.List(tr.account) // A key is marked as new only after a first listing.
	elsewhere := tr.newTrial(t, tr.fixture)
	key := elsewhere.grant(0)
	seen := tr.Show(key.Key)
	if seen.State != session.Active || seen.Local || seen.Here || !seen.New || !seen.ExpiresAt.Equal(key.ExpiresAt) {
		t.Fatalf("a key from elsewhere shows as %+v", seen)
	}

	secret := elsewhere.wantSecret(key.Key)
	imported, err := tr.Import(tr.Ctx, onlyCandidate(secret))
	if err != nil || len(imported) != 1 || !tr.wantSecret(key.Key).Equal(secret) {
		t.Fatalf("import gave %+v, %v", imported, err)
	}

	if report := tr.Revoke(seen.ID); !report.Finished() {
		t.Fatalf("revoke: %+v", report)
	}
	tr.wantLive()
	if there := elsewhere.Show(key.ID); there.State != session.Revoked {
		t.Errorf("its grantor sees %s, want revoked", there.State)
	}
}

func checkRotateAndExtend(t *testing.T, tr *trial) {
	terms := session.Values{session.TermLabel: "Chess"}
	maps.Copy(terms, tr.Terms(0))
	old := tr.Grant(tr.account, terms)
	report := tr.Do(tr.PlanRotate(tr.Ctx, old.ID, ""))
	rotated := *report.Session
	tr.wantLive(rotated)
	isReplacement := rotated.Key != old.Key && rotated.Label == old.Label && rotated.Local
	if !report.Finished() || !isReplacement || tr.Show(old.ID).State != session.Revoked {
		t.Fatalf("rotate: %+v", report)
	}
	if !haveSameTerms(old, rotated) {
		t.Errorf("rotation changed the terms:\nold %+v\nnew %+v", old, rotated)
	}

	standing, _ := tr.Standing(tr.account) // The account exists.
	if reason := standing.Can(session.ActExtend, &rotated); reason != nil {
		if !slices.ContainsFunc(tr.fixture.Protocol.Lacks, func(lack session.Lack) bool { return lack.Action == session.ActExtend }) {
			t.Errorf("the protocol does not say why it cannot extend: %v", reason)
		}
		return
	}
	extended := tr.Do(tr.PlanExtend(tr.Ctx, rotated.ID, "2d")).Session
	if remaining := time.Until(extended.Deadline()); (remaining - 48*time.Hour).Abs() > 10*time.Minute {
		t.Errorf("extended to %s, want two days", remaining)
	}
	tr.wantLive(rotated)
}

// haveSameTerms reports whether two keys have the same powers, and about the same expiry.
func haveSameTerms(a, b session.Session) bool {
	samePermission := func(a, b session.Permission) bool { return a.Name == b.Name }
	sameAllowance := func(a, b session.Allowance) bool { return a.Asset == b.Asset && a.Limit.Equal(b.Limit) }
	return slices.EqualFunc(a.Permissions, b.Permissions, samePermission) &&
		slices.EqualFunc(a.Allowances, b.Allowances, sameAllowance) &&
		b.Deadline().Sub(a.Deadline()).Abs() <= 5*time.Minute
}

func checkRevokeAll(t *testing.T, tr *trial) {
	tr.grantSome()
	change, err := tr.PlanRevokeAll(tr.Ctx, session.Everything{Patient: true})
	grantedDuringReview := tr.newTrial(t, tr.fixture).grant(3)
	report := tr.Do(change, err)
	tr.wantLive()
	reportsLateKey := slices.ContainsFunc(report.Dead, func(verdict session.Verdict) bool { return verdict.Key == grantedDuringReview.Key })
	if !report.Finished() || !reportsLateKey {
		t.Errorf("revoke all: %+v", report)
	}
}

// checkRevokeLeaked revokes from a home that has never seen the keys.
func checkRevokeLeaked(t *testing.T, tr *trial) {
	keys := tr.grantSome()
	leaked := tr.wantSecret(keys[0].Key)
	responder := tr.newTrial(t, tr.fixture)
	revokeLeaked := func(secret keyring.Secret) session.Report {
		return responder.Do(responder.PlanRevokeLeaked(responder.Ctx, session.Leak{Keys: onlyCandidate(secret), Patient: true}))
	}

	if report := revokeLeaked(leaked); len(report.Dead) != 1 || !report.Finished() {
		t.Errorf("revoke from a file: %+v", report)
	}
	tr.wantLive(keys[1:]...)
	if responder.Show(keys[0].Key).Local {
		t.Error("the leaked secret was stored")
	}
	if report := revokeLeaked(tr.fixture.OwnerKey); len(report.Alarms) == 0 {
		t.Errorf("a leaked owner key raised no alarm: %+v", report)
	}
}

func checkWatchOnly(t *testing.T, tr *trial) {
	key := tr.grant(0)
	withoutOwnerKey := tr.fixture
	withoutOwnerKey.OwnerKey = keyring.Secret{}
	watcher := tr.newTrial(t, withoutOwnerKey)

	needsLogin := tr.fixture.Protocol.NeedsLogin
	if _, standing := watcher.List(tr.account); standing.Complete() == needsLogin {
		t.Errorf("from an address alone: trouble %q, but NeedsLogin is %v", standing.Trouble(), needsLogin)
	}
	if _, err := watcher.Try(watcher.PlanGrant(watcher.Ctx, tr.account, tr.Terms(1))); err == nil {
		t.Error("a watch-only account granted a key")
	}
	report := watcher.Do(watcher.PlanRevokeAll(watcher.Ctx, session.Everything{Patient: true}))
	if report.Finished() || len(report.Dead) > 0 {
		t.Errorf("a watch-only account reports %+v", report)
	}
	tr.wantLive(key)
}
