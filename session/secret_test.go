package session_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"mayfly/internal/testkit/conformance"
	"mayfly/keyring"
	"mayfly/session"
)

func wantSecret(t *testing.T, r *conformance.Rig, name string) {
	t.Helper()
	if _, _, err := r.Reopen().Export(r.Ctx, name); err != nil {
		t.Errorf("the secret is lost: %v", err)
	}
}

func TestForgetWarnsOfFunds(t *testing.T) {
	for name, c := range map[string]struct {
		prepare func(*scripted, *conformance.Rig) error
		loses   bool
	}{
		"an empty key": {prepare: func(*scripted, *conformance.Rig) error { return nil }},
		"a balance": {loses: true, prepare: func(service *scripted, _ *conformance.Rig) error {
			service.funds = "1 ETH"
			return nil
		}},
		"an unreadable balance": {loses: true, prepare: func(service *scripted, _ *conformance.Rig) error {
			service.fundsErr = errLost
			return nil
		}},
		"a removed account": {loses: true, prepare: func(_ *scripted, r *conformance.Rig) error { return r.RemoveAccount("a") }},
	} {
		t.Run(name, func(t *testing.T) {
			withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
				key := r.Grant("a", session.Values{"fund": "1"})
				if err := c.prepare(service, r); err != nil {
					t.Fatal(err)
				}
				forget := reviewed(t)(r.PlanForget(r.Ctx, key.ID))
				warns := strings.Contains(fmt.Sprint(forget.Review), "funds")
				if forget.Loses != c.loses || warns != c.loses {
					t.Errorf("Loses is %v, and the review is %+v", forget.Loses, forget.Review)
				}
			})
		})
	}
}

func TestForgettingALiveKeySaysThatItIsStillLive(t *testing.T) {
	_, r := start(t)
	key := r.Grant("a", nil)
	if report := r.Do(r.PlanForget(r.Ctx, key.ID)); !strings.Contains(fmt.Sprint(report.Notes), "still live") {
		t.Errorf("%+v", report)
	}
}

func TestForgetKeepsASecretWhoseExtensionWasSignedDuringTheReview(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		key := r.Grant("a", nil)
		forget := reviewed(t)(r.PlanForget(r.Ctx, key.ID))
		runUnsent(service, r)(r.PlanExtend(r.Ctx, key.ID, "2h"))
		_, err := forget.Run(r.Ctx, nil)
		wantError(t, err, "not confirmed yet")
		wantSecret(t, r, key.ID)
	})
}

func TestNothingIsGrantedIfTheSecretCannotBeStored(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		// This owner signs outside the keyring, so only storing the secret can fail.
		sign := func(context.Context) (session.Envelope, error) {
			return json.Marshal(request{Action: session.ActGrant})
		}
		service.editGrant = func(plan *session.Plan) { plan.Steps = []session.Step{sign} }
		locked := withLockedKeyring(r)
		_, err := locked.Try(locked.PlanGrant(r.Ctx, "a", nil))
		wantError(t, err, "nothing was sent", "declined")
		wantLanded(t, service.capable, session.ActGrant, 0)
	})
}

func TestSecretsAreNotMigratedWhileTheStateIsDamaged(t *testing.T) {
	_, r := start(t)
	r.Grant("a", nil)
	write(t, r.Options.Home.StateFile(), "{")
	_, err := r.Reopen().MoveSecrets(r.Ctx, "file")
	wantError(t, err, "state.json", "damaged")
}

func TestAKeyThatTheServiceIssuesIsStoredBeforeItsGrantEnds(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		secret, err := keyring.Generate(keyring.Secp256k1)
		if err != nil {
			t.Fatal(err)
		}
		address, err := r.Protocols()[0].Identity.KeyOf(secret)
		if err != nil {
			t.Fatal(err)
		}
		service.editGrant = func(plan *session.Plan) { plan.Issued = true }
		transport := runUnsent(service.capable, r)(r.PlanGrant(r.Ctx, "a", nil)).Session
		service.Add(session.Session{Key: address})
		service.answer = always(session.Outcome{Status: session.Done, Issued: &session.Issued{Key: address, Secret: secret}})

		if _, standing := withLockedKeyring(r).List("a"); standing.Stuck != 1 {
			t.Fatal("the grant ended although its key could not be stored")
		}
		wantSecret(t, r, transport.Key)

		rows, standing := r.List("a")
		if len(rows) != 1 || rows[0].ID != transport.ID || rows[0].Key != address || standing.Stuck != 0 {
			t.Fatalf("rows: %+v; unsettled: %+v", rows, standing.Unsettled)
		}
		wantSecret(t, r, address)
	})
}

func TestASecretThatCouldNotBeDeletedStaysOnRecord(t *testing.T) {
	_, r := start(t)
	key := r.Grant("a", nil)
	// Asking for another backend makes the keyring fail before anything is opened.
	r.Options.Keyring.Backend = keyring.Backends()[0]
	other := r.Reopen()
	r.Options.Keyring.Backend = "file"
	_, err := other.Try(other.PlanForget(r.Ctx, key.ID))
	wantError(t, err, "your secrets are in the file keyring")
	wantSecret(t, r, key.ID)
}

func TestNoSecretIsDeletedWhileTheStateCannotBeWritten(t *testing.T) {
	_, r := start(t)
	key := r.Grant("a", nil)
	forget := reviewed(t)(r.PlanForget(r.Ctx, key.ID))
	// A folder in the way of the temporary file stops even root.
	if err := os.MkdirAll(r.Options.Home.StateFile()+".new", 0o700); err != nil {
		t.Fatal(err)
	}
	_, err := forget.Run(r.Ctx, nil)
	wantError(t, err, "cannot write")
	wantSecret(t, r, key.ID)
}
