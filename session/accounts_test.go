package session_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet"
)

func edit(t *testing.T, r *conformance.Rig, name string, change func(*session.Account)) {
	t.Helper()
	standing, err := r.Standing(name)
	change(&standing.Written)
	if err == nil {
		_, err = r.SaveAccount(r.Ctx, name, standing.Written, keyring.Secret{})
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestARemovedAccountStrandsNothing(t *testing.T) {
	t.Parallel()
	service := pretend.New("a")
	f := service.Fixture()
	r := conformance.NewRig(t, f)
	s := r.Grant("a", session.Values{"label": "Chess"})
	_, id := unsent(t, service, r)
	if err := r.RemoveAccount("a"); err != nil {
		t.Fatal(err)
	}
	r = r.Reopen()
	if report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{Accounts: []string{"a"}})); len(report.Unchecked) != 2 {
		t.Errorf("revoke all: %+v", report)
	}
	owner, err := r.OwnerSecret(r.Ctx, "a")
	if keys, _ := r.OwnerKeys(r.Ctx); err != nil || len(keys) != 1 || keys[0].Owners[0] != f.Account.Owner {
		t.Fatalf("owners: %+v, %v", keys, err)
	}
	f.Account.Name = "b"
	if _, err := r.SaveAccount(r.Ctx, "", f.Account, owner); err != nil {
		t.Fatal(err)
	}
	if got, snap := r.Show("Chess"), r.Snapshot(); got.ID != s.ID || len(snap.Accounts) != 1 || snap.Accounts[0].Unsettled[0].ID != id {
		t.Errorf("added again: %+v, %+v", got, snap.Accounts)
	}
}

func TestAFormerAccountsKeyCountsUntilItExpiresOrIsDropped(t *testing.T) {
	_, r := start(t)
	r.Grant("a", nil)
	s := r.Grant("a", session.Values{"ttl": "9h"})
	edit(t, r, "a", func(a *session.Account) { a.Network = "main" })
	r = later(r, 2*time.Hour)
	var live []string
	for _, row := range r.Snapshot().Sessions {
		if row.State.Live() {
			live = append(live, row.Account+" "+row.ID)
		}
	}
	if len(live) != 1 || live[0] != "a~old "+s.ID {
		t.Errorf("live: %v", live)
	}
	if err := r.RemoveAccount("a~old"); err != nil || len(r.Snapshot().Accounts) != 1 {
		t.Errorf("it was not given up: %v", err)
	}
	if _, _, err := r.Export(r.Ctx, s.ID); err != nil {
		t.Errorf("its secret went with it: %v", err)
	}
}

func TestASettingThatIdentifiesStartsOtherRecords(t *testing.T) {
	service := pretend.New("a")
	f := service.Fixture()
	f.Protocol.Settings = append(f.Protocol.Settings, session.Field{Name: "contract", Identifies: true})
	r := conformance.NewRig(t, f)
	s := r.Grant("a", nil)
	edit(t, r, "a", func(a *session.Account) { a.Settings = session.Values{"contract": "other"} })
	service.Drop(s.Key) // the other contract has never heard of it
	r.List("a")
	wantState(t, r, s.Key, session.Unknown)
}

func TestRecordsFollowTheServicesOwnIdentity(t *testing.T) {
	t.Parallel()
	service, r := start(t)
	place := "one"
	service.OnList = func(_ context.Context, l *session.Listing) error {
		l.Place = place
		if place != "one" {
			l.Sessions = nil
		}
		return nil
	}
	s := r.Grant("a", session.Values{"label": "Chess"})
	_, id := unsent(t, service, r)
	place = "two" // behind the same URL
	r.List("a")
	wantState(t, r, s.Key, session.Unknown)
	if _, err := r.Try(r.PlanResend(r.Ctx, id)); err == nil || len(service.Live()) != 1 {
		t.Errorf("a grant went to another service: %v", err)
	}
	place = "one"
	edit(t, r, "a", func(a *session.Account) { a.Network = "main" })
	if rows, standing := r.List("a"); len(rows) != 2 || standing.Stuck != 1 || r.Show("Chess").ID != s.ID {
		t.Errorf("back at the first, under another name: %+v", rows)
	}
}

func TestALabelIsLookedForOnEveryAccount(t *testing.T) {
	a, b := pretend.New("a"), pretend.New("b")
	r := conformance.NewRig(t, a.Fixture(), b.Fixture())
	r.Grant("a", session.Values{"label": "Chess"})
	r.List("b")
	b.Add(session.Session{Key: pretend.Key(1), Label: "Chess"})
	if report := r.Revoke("Chess"); len(report.Dead) != 1 || len(report.Alive) != 1 {
		t.Errorf("with a namesake that had not been seen: %+v", report)
	}
	r.Revoke("Chess")
	r.Grant("a", session.Values{"label": "Go"})
	b.OnList = func(context.Context, *session.Listing) error { return errors.New("down") }
	if report := r.Revoke("Go"); len(report.Dead) != 1 || report.Finished() {
		t.Errorf("with an account down: %+v", report)
	}
}

func TestNothingIsSignedWithAnotherOwnersKey(t *testing.T) {
	service, r := start(t)
	owner, path := r.Snapshot().Accounts[0].Owner, r.Options.Home.ConfigFile()
	write(t, path, strings.Replace(read(t, path), owner, pretend.Key(7), 1))
	r = r.Reopen()
	_, err := r.Try(r.PlanGrant(r.Ctx, "a", nil))
	wantError(t, err, "the attached key is not that of")
	if len(service.Live()) > 0 {
		t.Error("it was sent")
	}
}

func TestAnOldRowStaysWhileItsSecretIsHeld(t *testing.T) {
	service, r := start(t)
	service.Fill(1)
	s := r.Grant("a", nil)
	r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{}))
	if rows, _ := later(r, 31*24*time.Hour).List("a"); len(rows) != 1 || rows[0].ID != s.ID {
		t.Errorf("%+v", rows)
	}
}

func TestForgetKeepsAnItemThatIsAlsoAnOwnersKey(t *testing.T) {
	_, r := start(t)
	s := r.Grant("a", nil)
	_, export, _ := r.Export(r.Ctx, s.ID)
	secret, err := keyring.NewSecret(keyring.Secp256k1, common.FromHex(export.Raw))
	if err == nil {
		_, err = r.SaveAccount(r.Ctx, "", session.Account{Name: "b", Protocol: "a"}, secret)
	}
	if err != nil {
		t.Fatal(err)
	}
	r.Do(r.PlanForget(r.Ctx, s.ID))
	r = r.Reopen()
	if got, err := r.ExportOwner(r.Ctx, "b"); err != nil || got != wallet.EVMSecretText(secret) {
		t.Errorf("the owner key is gone: %v", err)
	}
}

func TestASecretThatWasNeverGrantedIsNotKept(t *testing.T) {
	_, r := start(t)
	if err := os.MkdirAll(filepath.Join(r.Options.Home.StateFile()+".new", "in the way"), 0o700); err != nil {
		t.Fatal(err)
	}
	_, err := r.Try(r.PlanGrant(r.Ctx, "a", nil))
	wantError(t, err, "nothing was sent")
	if items, _ := filepath.Glob(filepath.Join(r.Options.Home.StateDir, "keyring", "mayfly-*")); len(items) != 1 {
		t.Errorf("beside the owner's key, the keyring has %v", items)
	}
}

func TestRevokingThroughOneAccountCancelsItsTwinsGrant(t *testing.T) {
	t.Parallel()
	for network, runs := range map[string]int{"test": 1, "main": 2} { // only a listing shows that the second is a twin
		service := pretend.New("a")
		f := service.Fixture()
		r := conformance.NewRig(t, f)
		service.OnList = func(_ context.Context, l *session.Listing) error { l.Place = "one"; return nil }
		_, id := unsent(t, service, r)
		f.Account.Name, f.Account.Network = "twin", network
		if _, err := r.SaveAccount(r.Ctx, "", f.Account, f.OwnerKey); err != nil {
			t.Fatal(err)
		}
		for range runs {
			if report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{Accounts: []string{"twin"}})); report.Finished() {
				t.Errorf("%s: %+v", network, report)
			}
		}
		if names := r.WithTwins([]string{"twin"}); !slices.Equal(names, []string{"twin", "a"}) {
			t.Errorf("%s: a listing of the twin would show only %v", network, names)
		}
		if _, err := r.PlanResend(r.Ctx, id); err == nil {
			t.Error("it can still be sent")
		}
	}
}

func TestRevokeAllTellsOfAnAccountAddedDuringItsReview(t *testing.T) {
	service, r := start(t)
	service.Fill(1)
	change, err := r.PlanRevokeAll(r.Ctx, session.Everything{})
	if _, err := r.Reopen().SaveAccount(r.Ctx, "", session.Account{Name: "b", Protocol: "a", Owner: pretend.Key(7)}, keyring.Secret{}); err != nil {
		t.Fatal(err)
	}
	if report := r.Do(change, err); len(report.Unchecked) != 1 || report.Unchecked[0].Account != "b" {
		t.Errorf("%+v", report)
	}
}

func TestNothingIsGrantedOnAnAccountRemovedDuringItsReview(t *testing.T) {
	service, r := start(t)
	change, err := r.PlanGrant(r.Ctx, "a", nil)
	if err := r.Reopen().RemoveAccount("a"); err != nil {
		t.Fatal(err)
	}
	if _, err := r.Try(change, err); err == nil || len(service.Live()) > 0 {
		t.Errorf("live: %v; %v", service.Live(), err)
	}
}

func TestANamedKeyThatMovesDuringItsReviewIsNotPassedOver(t *testing.T) {
	service, r := start(t)
	service.OnList = func(_ context.Context, l *session.Listing) error { l.Place = "one"; return nil }
	s := r.Grant("a", nil)
	change, err := r.PlanRevoke(r.Ctx, []string{s.ID}, nil)
	other := r.Reopen()
	edit(t, other, "a", func(a *session.Account) { a.Network = "main" })
	other.List("a")
	service.OnList = func(context.Context, *session.Listing) error { return errors.New("down") }
	if report, _ := r.Try(change, err); len(report.Dead)+len(report.Unchecked) != 1 {
		t.Errorf("no verdict: %+v", report)
	}
}
