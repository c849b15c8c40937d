package turnkey_test

import (
	"encoding/hex"
	"errors"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"mayfly/internal/sandbox/turnkeysim"
	"mayfly/keyring"
	"mayfly/session"
)

func TestAnotherUser(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{})
	bob := must(d.sim.AddUser("bob"))
	own := d.grant(nil)
	for _, name := range []string{"Bob", "bob@example.com", bob.User} {
		admin := d.as(d.OwnerKey, session.Values{"user": name})
		keys := []string{admin.grant(nil), admin.grant(session.Values{"route": "read-write"})}
		wantPhrases(t, d.as(bob.Key, nil).list().Notes, "2 of 10")
		admin.run(admin.planRevoke(keys...))
		wantPhrases(t, admin.list().Notes, "0 of 10", "user bob")
		_, _, err := admin.planGrant(session.Values{"route": "login"}, nil)
		wantPhrases(t, err, "the user who signs for it")
	}
	_, err := d.as(d.OwnerKey, session.Values{"user": "carol"}).List(d.ctx, session.Query{})
	wantPhrases(t, err, "admin, bob")

	unprivileged := d.as(bob.Key, session.Values{"user": "admin"})
	wantPhrases(t, unprivileged.submit(must(unprivileged.planRevoke(own).Steps[0](d.ctx)), session.Refused).Detail, "policy")
	d.wantLive(own)
}

func TestOtherUsersGrantsStayOut(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{})
	bob := d.as(must(d.sim.AddUser("bob")).Key, nil)
	leaked := bob.grant(nil)
	bob.grant(session.Values{"route": "read-only"})
	d.sim.SetConsensus(true)
	for _, route := range routes {
		e, _ := bob.seal(session.Values{"route": route})
		bob.submit(e, session.Held)
	}
	if ours, his := d.list(), bob.list(); len(ours.Sessions) != 1 || ours.Gap != "" || len(his.Sessions) != 7 {
		t.Errorf("the admin has %+v, and bob %+v", ours, his)
	}
	wantPhrases(t, d.list(leaked).Gap, "live key of the user bob")
}

func TestSubOrganization(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{})
	sub := must(d.sim.AddSubOrganization("carol"))
	inside := d.as(sub.Key, nil) // it names the parent
	key := inside.grant(nil)
	wantPhrases(t, inside.Export(inside.row(key), inside.secrets[key]).Env, sub.Organization)

	parent := d.as(d.OwnerKey, session.Values{"organization": sub.Organization})
	wantPhrases(t, parent.row(key).Irrevocable, "can only read")
	wantPhrases(t, parent.list().Notes, "read-only")
	wantPhrases(t, parent.Provider.(session.Diagnoser).Diagnose(d.ctx), "cannot change")
	_, _, err := parent.planGrant(nil, nil)
	wantPhrases(t, err, "can only read")
	if plan := parent.planRevoke(key); len(plan.Steps) != 0 || len(plan.Skipped) != 1 {
		t.Errorf("the parent would do %+v", plan)
	}

	// A sub-organization's session must not pass its keys off as the parent's.
	d.secrets[key] = inside.secrets[key]
	d.loseOwner()
	if listing, err := d.List(d.ctx, session.Query{Suspects: []string{key}}); !errors.Is(err, session.ErrWatchOnly) {
		t.Errorf("listed %+v, %v", listing, err)
	}

	parent.secrets[key] = inside.secrets[key]
	parent.run(parent.planRevoke(key))
	wantPhrases(t, inside.list().Notes, "0 of 10")
}

func TestOwnersOnOtherCurves(t *testing.T) {
	for _, kind := range []keyring.Kind{keyring.Secp256k1, keyring.Ed25519} {
		d := newHarness(t, turnkeysim.Options{})
		owner := must(d.sim.AddLongLivedKey("wallet", kind))
		other := d.as(owner, nil)
		d.wantLive(other.grant(nil))
		if !other.row(hex.EncodeToString(owner.Public())).Own {
			t.Errorf("the %s key is not marked as ours", kind)
		}
	}
}

func TestLeakedKeyReadsAWatchedAccount(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{})
	must(d.sim.AddUser("bob"))
	key := d.grant(nil)
	stray := must(keyring.Generate(keyring.P256))
	watched := d.as(d.OwnerKey, nil)
	watched.loseOwner()
	watched.secrets = map[string]keyring.Secret{key: d.secrets[key], "stray": stray}
	if listing := watched.list("stray", key); listing.Gap != "" || len(listing.Sessions) != 2 || listing.Sessions[1].Key != key {
		t.Errorf("listed %+v", listing)
	}
}

func TestOddListIsNotEmpty(t *testing.T) {
	for _, body := range []string{
		`null`, `{}`, `{"apiKeys":null}`, `{"apiKeys":[]}`, `{"apiKeys":[{}]}`, `[]`, `<html>`,
		`{"apiKeys":[{"apiKeyId":"1","credential":{"publicKey":"OWNER"},"expirationSeconds":"900"}]}`,
		`{"apiKeys":[{"apiKeyId":"1","credential":{"publicKey":"OWNER"},"createdAt":{"seconds":"5"},"expirationSeconds":"-1"}]}`,
	} {
		d := newHarness(t, turnkeysim.Options{})
		d.reply("get_api_keys", strings.Replace(body, "OWNER", d.Account.Owner, 1))
		if listing, err := d.List(d.ctx, session.Query{}); err == nil {
			t.Errorf("%s gave %+v", body, listing)
		}
	}
}

func TestUnreadHistoryIsAGap(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{})
	token, key := d.grant(session.Values{"route": "read-only"}), d.grant(nil)
	d.run(d.planRevoke(key))
	d.reply("list_activities", `{"activities":null}`)
	listing := d.list()
	wantPhrases(t, listing.Gap, "could not be read")
	for key, want := range map[string]session.State{token: session.Active, key: session.Revoked} {
		if !slices.ContainsFunc(listing.Sessions, func(s session.Session) bool { return s.Key == key && s.State == want }) {
			t.Errorf("%s is not %s in %+v", key, want, listing.Sessions)
		}
	}
}

func TestHistoryIsPaged(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{})
	plan, _, err := d.planGrant(session.Values{"route": "read-only"}, nil)
	for len(d.Live()) < 130 {
		d.run(must(plan, err))
	}
	if listing := d.list(); listing.Gap != "" || len(listing.Sessions) != 131 {
		t.Errorf("%d rows; gap %q", len(listing.Sessions), listing.Gap)
	}

	var pages atomic.Int32
	d.intercept(func(_ http.ResponseWriter, name string) bool {
		if name == "list_activities" {
			pages.Add(1)
		}
		return false
	})
	d.sim.Advance(48 * time.Hour)
	d.list()
	if pages.Load() != 2 {
		t.Errorf("read %d pages of an old history, want one of each kind", pages.Load())
	}
}

func TestRefreshCostsLittle(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{})
	d.grant(session.Values{"profile": turnkeysim.ProfileSignOnly})
	var requests atomic.Int32
	d.intercept(func(http.ResponseWriter, string) bool { requests.Add(1); return false })
	d.ownerReads = 0
	d.list()
	d.list()
	if requests.Load() != 6 || d.ownerReads != 1 {
		t.Errorf("two listings made %d requests and read the keyring %d times", requests.Load(), d.ownerReads)
	}
}

func TestDiagnose(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{})
	failed := func(d *harness) (checks []string) {
		for _, f := range d.Provider.(session.Diagnoser).Diagnose(d.ctx) {
			if f.Remedy != "" {
				checks = append(checks, f.Check+": "+f.Detail)
			}
		}
		return checks
	}
	if checks := failed(d); checks != nil {
		t.Errorf("a sound account fails %q", checks)
	}
	wantPhrases(t, failed(d.as(must(keyring.Generate(keyring.P256)), nil)), "API key: ", "was deleted")
	d.reply("whoami", "<html>")
	wantPhrases(t, failed(d), "endpoint: ")
	d.loseOwner()
	wantPhrases(t, failed(d), "watch-only")
}

func TestAKeyWithNoProfileHasEveryPermission(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{})
	permission := func(terms session.Values) string { return d.row(d.grant(terms)).Permissions[0].Name }
	full := permission(nil)
	for _, narrow := range []string{permission(session.Values{"profile": "Sign-Only"}), permission(session.Values{"route": "read-only"})} {
		if !d.Protocol.Includes(full, narrow) || d.Protocol.Includes(narrow, full) {
			t.Errorf("%q must include %q, and not the reverse", full, narrow)
		}
	}
}

func TestTermsGiveTheSamePowersWhetherOrNotAKeyIsApproved(t *testing.T) {
	for _, terms := range []session.Values{{}, {"profile": "Sign-Only"}, {"route": "read-write"}, {"route": "read-only"}} {
		d := newHarness(t, turnkeysim.Options{})
		approved := d.row(d.grant(terms))
		d.sim.SetConsensus(true)
		grant, key := d.seal(terms)
		d.submit(grant, session.Held)
		pending := d.row(key)
		d.sim.SetConsensus(false)

		for _, old := range []session.Session{approved, pending} {
			plan, key, err := d.planGrant(nil, &old)
			if err != nil {
				t.Fatalf("%v, %s: %v", terms, old.State, err)
			}
			if issued := d.submit(must(plan.Steps[0](d.ctx)), session.Done).Issued; issued != nil {
				key = issued.Key
			}
			if got := d.row(key).Permissions; !slices.Equal(got, approved.Permissions) {
				t.Errorf("%v, %s: the new key may %v, and the old one %v", terms, old.State, got, approved.Permissions)
			}
		}
	}
}
