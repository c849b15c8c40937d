package session_test

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"mayfly/internal/advice"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/keyring"
	"mayfly/session"
)

// startSponsoring returns a rig with the account "a", a second owner's account "friend" on
// the same service, and the account "other" on a service that takes no fee payer.
func startSponsoring(t *testing.T) (*pretend.Sponsoring, *conformance.Rig) {
	t.Helper()
	service := pretend.NewSponsoring("a")
	r := conformance.NewRig(t, service.Fixture(), pretend.New("other").Fixture())
	addOwner(t, r, "friend", "test")
	return service, r
}

func addOwner(t *testing.T, r *conformance.Rig, name, network string) {
	t.Helper()
	key, err := keyring.Generate(keyring.Secp256k1)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := r.SaveAccount(r.Ctx, "", session.Account{Name: name, Protocol: "a", Network: network}, key); err != nil {
		t.Fatal(err)
	}
}

func TestAFeePayerPaysForEveryKindOfRevocation(t *testing.T) {
	plans := map[string]func(r *conformance.Rig, key session.Session) (*session.Change, error){
		"by name": func(r *conformance.Rig, key session.Session) (*session.Change, error) {
			return r.PlanRevokeNamed(r.Ctx, session.NamedKeys{Names: []string{key.ID}, FeePayer: "friend"})
		},
		"everything": func(r *conformance.Rig, _ session.Session) (*session.Change, error) {
			return r.PlanRevokeAll(r.Ctx, session.Everything{FeePayer: "friend", Patient: true})
		},
		"leaked": func(r *conformance.Rig, key session.Session) (*session.Change, error) {
			_, export, err := r.Export(r.Ctx, key.ID)
			if err != nil {
				return nil, err
			}
			secret, err := keyring.NewSecret(keyring.Secp256k1, mustDecodeHex(export.Raw))
			candidates := func(session.Identity, []keyring.Kind) []keyring.Secret { return []keyring.Secret{secret} }
			change, planErr := r.PlanRevokeLeaked(r.Ctx, session.Leak{Keys: candidates, FeePayer: "friend", Patient: true})
			return change, errors.Join(err, planErr)
		},
	}
	for name, plan := range plans {
		t.Run(name, func(t *testing.T) {
			service, r := startSponsoring(t)
			change, err := plan(r, r.Grant("a", nil))
			report := r.Do(change, err)

			if !slices.Equal(service.Payers(), []string{"friend"}) || len(report.Dead) != 1 {
				t.Errorf("the payers were %v, and the report is %+v", service.Payers(), report)
			}
			if !strings.Contains(fmt.Sprint(change.Review), "friend, whose owner is") {
				t.Errorf("the review does not name the payer: %+v", change.Review)
			}
		})
	}
}

func mustDecodeHex(digits string) []byte {
	raw, err := hex.DecodeString(strings.TrimPrefix(digits, "0x"))
	if err != nil {
		panic(err)
	}
	return raw
}

func TestAServiceThatTakesNoFeePayerPaysForItself(t *testing.T) {
	service, r := startSponsoring(t)
	r.Grant("a", nil)
	r.Grant("other", nil)
	report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{FeePayer: "friend", Patient: true}))
	if len(report.Dead) != 2 || len(service.Payers()) != 1 {
		t.Errorf("the payers were %v, and the report is %+v", service.Payers(), report)
	}
}

func TestAnUnfitFeePayerIsRefusedBeforeAnythingIsMarked(t *testing.T) {
	_, r := startSponsoring(t)
	addOwner(t, r, "mainnet", "main")
	watching := session.Account{Name: "watching", Protocol: "a", Network: "test", Owner: pretend.Key(7)}
	if _, err := r.SaveAccount(r.Ctx, "", watching, keyring.Secret{}); err != nil {
		t.Fatal(err)
	}
	key := r.Grant("a", nil)
	elsewhere := r.Grant("other", nil)

	for _, test := range []struct{ key, payer, want string }{
		{key.ID, "nobody", "no account is named"},
		{key.ID, "a", "another owner"},
		{key.ID, "other", "same network"},
		{key.ID, "mainnet", "same network"},
		{key.ID, "watching", "watch-only"},
		{elsewhere.ID, "friend", "does not let another account pay"},
	} {
		_, err := r.PlanRevokeNamed(r.Ctx, session.NamedKeys{Names: []string{test.key}, FeePayer: test.payer})
		if _, isInput := errors.AsType[*session.InputError](err); !isInput || !strings.Contains(err.Error(), test.want) {
			t.Errorf("with %s: got %v, want an InputError with %q", test.payer, err, test.want)
		}
	}
	if r.Show(key.ID).RevokeRequested {
		t.Error("the key was marked for revocation")
	}
}

func TestARevocationReportsWhatWasLeftBehind(t *testing.T) {
	service, r := startSponsoring(t)
	service.RewardsRedirected = true
	service.LeftoversErr = errors.New("no answer about unbondings")
	key := r.Grant("a", nil)
	report := r.Revoke(key.ID)

	reset := advice.Run(advice.ResetRewards, "a")
	if len(report.LeftBehind) != 1 || !strings.Contains(report.LeftBehind[0], reset.String()) || !slices.Contains(report.Advice, reset) {
		t.Errorf("left behind: %q, with the steps %v", report.LeftBehind, report.Advice)
	}
	if !strings.Contains(strings.Join(report.Notes, " "), "could not be checked (no answer about unbondings)") {
		t.Errorf("the failed part is not among the notes %q", report.Notes)
	}
	if again := r.Revoke(key.ID); len(again.LeftBehind) != 1 {
		t.Errorf("for a key that was dead already, left behind: %q", again.LeftBehind)
	}
	if again := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{})); len(again.LeftBehind) != 1 {
		t.Errorf("with no key left to revoke, left behind: %q", again.LeftBehind)
	}
}

func TestAResetOfTheRewardsIsReadBack(t *testing.T) {
	service, r := startSponsoring(t)
	service.RewardsRedirected = true
	service.IgnoreResets = true
	if _, err := r.Try(r.PlanResetRewards(r.Ctx, "a", "")); err == nil || !strings.Contains(err.Error(), "still go to another address") {
		t.Errorf("a reset that had no effect gave %v", err)
	}

	service.IgnoreResets = false
	r.Grant("a", nil)
	reset, err := r.PlanResetRewards(r.Ctx, "a", "friend")
	r.Do(reset, err)
	if !strings.Contains(fmt.Sprint(reset.Review), "Keys are still live") {
		t.Errorf("the review does not warn of the live key: %+v", reset.Review)
	}
	if service.RewardsRedirected || !slices.Equal(service.Payers(), []string{"friend"}) {
		t.Errorf("redirected: %v; the payers were %v", service.RewardsRedirected, service.Payers())
	}
	if report := r.Do(r.PlanResetRewards(r.Ctx, "a", "")); report.Summary != "Nothing to do" {
		t.Errorf("a second reset says %q", report.Summary)
	}
	if _, err := r.PlanResetRewards(r.Ctx, "other", ""); err == nil {
		t.Error("a service without rewards planned a reset")
	}
}
