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
	h := newHarness(t, turnkeysim.Options{})
	bob := must(h.sim.AddUser("bob"))
	own := h.grant(nil)
	for _, name := range []string{"Bob", "bob@example.com", bob.User} {
		admin := h.as(h.OwnerKey, session.Values{"user": name})
		keys := []string{admin.grant(nil), admin.grant(session.Values{"route": "read-write"})}
		wantPhrases(t, h.as(bob.Key, nil).list().Notes, "2 of 10")
		admin.run(admin.planRevoke(keys...))
		wantPhrases(t, admin.list().Notes, "0 of 10", "user bob")
		_, _, err := admin.planGrant(session.Values{"route": "login"}, nil)
		wantPhrases(t, err, "the user who signs for it")
	}
	_, err := h.as(h.OwnerKey, session.Values{"user": "carol"}).List(h.ctx, session.Query{})
	wantPhrases(t, err, "admin, bob")

	unprivileged := h.as(bob.Key, session.Values{"user": "admin"})
	wantPhrases(t, unprivileged.submit(must(unprivileged.planRevoke(own).Steps[0](h.ctx)), session.Refused).Detail, "policy")
	h.wantLive(own)
}

func TestOtherUsersGrantsStayOut(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	bob := h.as(must(h.sim.AddUser("bob")).Key, nil)
	leaked := bob.grant(nil)
	bob.grant(session.Values{"route": "read-only"})
	h.sim.SetConsensus(true)
	for _, route := range routes {
		e, _ := bob.signGrant(session.Values{"route": route})
		bob.submit(e, session.Held)
	}
	if ours, his := h.list(), bob.list(); len(ours.Sessions) != 1 || ours.Gap != "" || len(his.Sessions) != 7 {
		t.Errorf("the admin has %+v, and bob %+v", ours, his)
	}
	wantPhrases(t, h.list(leaked).Gap, "live key of the user bob")
}

func TestSubOrganization(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	sub := must(h.sim.AddSubOrganization("carol"))
	inside := h.as(sub.Key, nil) // it names the parent
	key := inside.grant(nil)
	wantPhrases(t, inside.Export(inside.row(key), inside.secrets[key]).Env, sub.Organization)

	parent := h.as(h.OwnerKey, session.Values{"organization": sub.Organization})
	wantPhrases(t, parent.row(key).Irrevocable, "can only read")
	wantPhrases(t, parent.list().Notes, "read-only")
	wantPhrases(t, parent.Provider.(session.Diagnoser).Diagnose(h.ctx), "cannot change")
	_, _, err := parent.planGrant(nil, nil)
	wantPhrases(t, err, "can only read")
	if plan := parent.planRevoke(key); len(plan.Steps) != 0 || len(plan.Skipped) != 1 {
		t.Errorf("the parent would do %+v", plan)
	}

	// A sub-organization's session must not pass its keys off as the parent's.
	h.secrets[key] = inside.secrets[key]
	h.loseOwner()
	if listing, err := h.List(h.ctx, session.Query{Suspects: []string{key}}); !errors.Is(err, session.ErrWatchOnly) {
		t.Errorf("listed %+v, %v", listing, err)
	}

	parent.secrets[key] = inside.secrets[key]
	parent.run(parent.planRevoke(key))
	wantPhrases(t, inside.list().Notes, "0 of 10")
}

func TestOwnersOnOtherCurves(t *testing.T) {
	for _, kind := range []keyring.Kind{keyring.Secp256k1, keyring.Ed25519} {
		h := newHarness(t, turnkeysim.Options{})
		owner := must(h.sim.AddLongLivedKey("wallet", kind))
		other := h.as(owner, nil)
		h.wantLive(other.grant(nil))
		if !other.row(hex.EncodeToString(owner.Public())).Own {
			t.Errorf("the %s key is not marked as ours", kind)
		}
	}
}

func TestLeakedKeyReadsAWatchedAccount(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	must(h.sim.AddUser("bob"))
	key := h.grant(nil)
	stray := must(keyring.Generate(keyring.P256))
	watched := h.as(h.OwnerKey, nil)
	watched.loseOwner()
	watched.secrets = map[string]keyring.Secret{key: h.secrets[key], "stray": stray}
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
		h := newHarness(t, turnkeysim.Options{})
		h.reply("get_api_keys", strings.Replace(body, "OWNER", h.Account.Owner, 1))
		if listing, err := h.List(h.ctx, session.Query{}); err == nil {
			t.Errorf("%s gave %+v", body, listing)
		}
	}
}

func TestUnreadHistoryIsAGap(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	token := h.grant(session.Values{"route": "read-only"})
	key := h.grant(nil)
	h.run(h.planRevoke(key))
	h.reply("list_activities", `{"activities":null}`)
	listing := h.list()
	wantPhrases(t, listing.Gap, "could not be read")
	for key, want := range map[string]session.State{token: session.Active, key: session.Revoked} {
		if !slices.ContainsFunc(listing.Sessions, func(s session.Session) bool { return s.Key == key && s.State == want }) {
			t.Errorf("%s is not %s in %+v", key, want, listing.Sessions)
		}
	}
}

func TestHistoryIsPaged(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	plan, _, err := h.planGrant(session.Values{"route": "read-only"}, nil)
	for len(h.Live()) < 130 {
		h.run(must(plan, err))
	}
	if listing := h.list(); listing.Gap != "" || len(listing.Sessions) != 131 {
		t.Errorf("%d rows; gap %q", len(listing.Sessions), listing.Gap)
	}

	var pages atomic.Int32
	h.intercept(func(_ http.ResponseWriter, name string) bool {
		if name == "list_activities" {
			pages.Add(1)
		}
		return false
	})
	h.sim.Advance(48 * time.Hour)
	h.list()
	if pages.Load() != 2 {
		t.Errorf("read %d pages of an old history, want one of each kind", pages.Load())
	}
}

func TestRefreshCostsLittle(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	h.grant(session.Values{"profile": turnkeysim.ProfileSignOnly})
	var requests atomic.Int32
	h.intercept(func(http.ResponseWriter, string) bool { requests.Add(1); return false })
	h.ownerReads = 0
	h.list()
	h.list()
	if requests.Load() != 6 || h.ownerReads != 1 {
		t.Errorf("two listings made %d requests and read the keyring %d times", requests.Load(), h.ownerReads)
	}
}

func TestDiagnose(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	failed := func(h *harness) (checks []string) {
		for _, f := range h.Provider.(session.Diagnoser).Diagnose(h.ctx) {
			if f.Remedy != "" {
				checks = append(checks, f.Check+": "+f.Detail)
			}
		}
		return checks
	}
	if checks := failed(h); checks != nil {
		t.Errorf("a sound account fails %q", checks)
	}
	wantPhrases(t, failed(h.as(must(keyring.Generate(keyring.P256)), nil)), "API key: ", "was deleted")
	h.reply("whoami", "<html>")
	wantPhrases(t, failed(h), "endpoint: ")
	h.loseOwner()
	wantPhrases(t, failed(h), "watch-only")
}

func TestAKeyWithNoProfileHasEveryPermission(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	permission := func(terms session.Values) string { return h.row(h.grant(terms)).Permissions[0].Name }
	full := permission(nil)
	for _, narrow := range []string{permission(session.Values{"profile": "Sign-Only"}), permission(session.Values{"route": "read-only"})} {
		if !h.Protocol.Includes(full, narrow) || h.Protocol.Includes(narrow, full) {
			t.Errorf("%q must include %q, and not the reverse", full, narrow)
		}
	}
}

func TestTermsGiveTheSamePowersWhetherOrNotAKeyIsApproved(t *testing.T) {
	for _, terms := range []session.Values{{}, {"profile": "Sign-Only"}, {"route": "read-write"}, {"route": "read-only"}} {
		h := newHarness(t, turnkeysim.Options{})
		approved := h.row(h.grant(terms))
		h.sim.SetConsensus(true)
		grant, key := h.signGrant(terms)
		h.submit(grant, session.Held)
		pending := h.row(key)
		h.sim.SetConsensus(false)

		for _, old := range []session.Session{approved, pending} {
			plan, key, err := h.planGrant(nil, &old)
			if err != nil {
				t.Fatalf("%v, %s: %v", terms, old.State, err)
			}
			if issued := h.submit(must(plan.Steps[0](h.ctx)), session.Done).Issued; issued != nil {
				key = issued.Key
			}
			if got := h.row(key).Permissions; !slices.Equal(got, approved.Permissions) {
				t.Errorf("%v, %s: the new key may %v, and the old one %v", terms, old.State, got, approved.Permissions)
			}
		}
	}
}
