package session_test

import (
	"slices"
	"testing"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/keyring"
	"mayfly/session"
)

func TestRevokeAllMarksTheKeysAndCancelsTheGrantsOfARemovedAccount(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		key := r.Grant("a", nil)
		runUnsent(service, r)(r.PlanGrant(r.Ctx, "a", nil))
		settings := r.Snapshot().Accounts[0].Written
		if err := r.RemoveAccount("a"); err != nil {
			t.Fatal(err)
		}
		r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{}))

		if _, err := r.SaveAccount(r.Ctx, "", settings, keyring.Secret{}); err != nil {
			t.Fatal(err)
		}
		if !r.Show(key.ID).RevokeRequested {
			t.Error("the key does not show that its revocation was ordered")
		}
		_, err := r.PlanResend(r.Ctx, "a")
		wantError(t, err, "cannot resend")
	})
}

func TestAKeyFoundAfterTheReviewIsMarkedBeforeItsRevocationIsSigned(t *testing.T) {
	service, r := start(t)
	service.Fill(1)
	revocation := reviewed(t)(r.PlanRevokeAll(r.Ctx, session.Everything{}))
	late := pretend.Key(5)
	service.Add(session.Session{Key: late})

	marked := false
	err := runWithInterruption(r, revocation, func() {
		marked = slices.ContainsFunc(r.Reopen().Snapshot().Sessions, func(key session.Session) bool {
			return key.Key == late && key.RevokeRequested
		})
	})
	if err != nil || !marked {
		t.Errorf("a process that is killed at its prompt would leave no trace; %v", err)
	}
}

func TestAnExtensionThatIsSignedDuringAFailingRevocationIsCancelled(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		key := r.Grant("a", nil)
		locked := withLockedKeyring(r)
		revocation := reviewed(t)(locked.PlanRevoke(r.Ctx, []string{key.ID}, nil))
		err := runWithInterruption(locked, revocation, func() {
			runUnsent(service, r)(r.PlanExtend(r.Ctx, key.ID, "2h"))
		})
		if err != nil {
			t.Fatal(err)
		}
		_, err = r.PlanResend(r.Ctx, "a")
		wantError(t, err, "cannot resend")
	})
}
