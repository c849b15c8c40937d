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
	"mayfly/internal/testkit/quick"
	"mayfly/session"
)

var routes = []string{"api-key", "login", "read-write", "read-only"}

func TestEachRouteGrantsOnce(t *testing.T) {
	for i, origin := range []string{"API key", "login", "read-write session", "read-only session"} {
		t.Run(routes[i], func(t *testing.T) {
			h := newHarness(t, turnkeysim.Options{})
			e, key := h.signGrant(session.Values{"route": routes[i]})
			h.submit(e, session.Done)

			// The first reply was lost with its process.
			h.reopen()
			if issued := h.submit(e, session.Done).Issued; issued != nil {
				key = issued.Key
				h.secrets[issued.Key] = issued.Secret
			}
			h.wantLive(key)
			s := h.row(key)
			lifetime := 15 * time.Minute
			if routes[i] == "read-only" {
				lifetime = time.Hour
				wantPhrases(t, s.Irrevocable, "cannot revoke")
				wantPhrases(t, h.planRevoke(key).Skipped, "cannot revoke")
			}
			if s.State != session.Active || s.Details[0].Value != origin || s.Terms.TTL != lifetime || s.Terms.Options["route"] != routes[i] {
				t.Errorf("listed as %+v", s)
			}
			for _, secret := range []string{h.Export(s, h.secrets[key]).Raw, "signature"} {
				if strings.Contains(string(e)+string(h.memo)+string(s.Ref), secret) {
					t.Error("a secret or a stamp would reach the disk")
				}
			}

			prober := h.Provider.(session.Prober)
			if accepted, _, err := prober.Probe(h.ctx, s, h.secrets[key]); !accepted || err != nil {
				t.Errorf("while live: accepted %t, %v", accepted, err)
			}
			h.sim.Advance(lifetime + time.Second)
			if accepted, _, err := prober.Probe(h.ctx, s, h.secrets[key]); accepted || err != nil || h.row(key).State != session.Expired {
				t.Errorf("after its lifetime: accepted %t, %v", accepted, err)
			}
		})
	}
}

// After an hour Turnkey refuses the body, whether or not it once carried it out.
func TestStaleGrant(t *testing.T) {
	for _, route := range routes {
		t.Run(route, func(t *testing.T) {
			h := newHarness(t, turnkeysim.Options{})
			terms := session.Values{"route": route, "ttl": "1d"}
			sent, _ := h.signGrant(terms)
			first := h.submit(sent, session.Done)
			time.Sleep(2 * time.Millisecond) // two read-only bodies differ only in their time
			unsent, _ := h.signGrant(terms)
			h.sim.Advance(2 * time.Hour)
			again := h.submit(sent, session.Done)
			if first.Issued != nil && !again.Issued.Secret.Equal(first.Issued.Secret) {
				t.Error("recovered another secret")
			}
			h.submit(unsent, session.Refused)

			h.reply("list_activities", `{}`)
			if out, err := h.Submit(h.ctx, unsent); err == nil {
				t.Errorf("with no history to go by: %+v", out)
			}
		})
	}
}

func TestRegisteredKeyOutweighsEmptyHistory(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	e, _ := h.signGrant(session.Values{"ttl": "1d"})
	h.submit(e, session.Done)
	h.sim.Advance(2 * time.Hour)
	h.reply("list_activities", `{"activities":[]}`)
	h.submit(e, session.Done)
}

func TestAWrongClockIsReported(t *testing.T) {
	for skew, phrase := range map[time.Duration]string{-10 * time.Minute: "ahead of", 3 * time.Hour: "behind"} {
		h := newHarness(t, turnkeysim.Options{})
		h.sim.Advance(skew)
		wantPhrases(t, h.list().Notes, phrase)
		wantPhrases(t, h.Provider.(session.Diagnoser).Diagnose(h.ctx), phrase, "network time")
	}
}

func TestProfile(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	plan, key, err := h.planGrant(session.Values{"profile": "Sign-Only", "ttl": "1d"}, nil)
	h.run(must(plan, err))
	wantPhrases(t, plan.Powers, "activity.action == 'SIGN'")
	wantPhrases(t, plan.Warnings, "at most 1h")
	s := h.as(h.OwnerKey, nil).row(key)
	if s.Permissions[0].Name != "profile sign-only" || s.ExpiresAt.Sub(plan.ExpiresAt).Abs() > time.Minute {
		t.Errorf("promised until %s, listed as %+v", plan.ExpiresAt, s)
	}
	wantPhrases(t, must(h.Provider.(session.Suggester).Suggest(h.ctx, "profile")), turnkeysim.ProfileSignOnly, turnkeysim.ProfileNoCredentials)
}

func TestTermsThatDoNotFit(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	for phrase, terms := range map[string]session.Values{
		"choose one of sign-only": {"profile": "admin"},
		"use --route login":       {"profile": "sign-only", "route": "api-key"},
		"revoke --all":            {"invalidate-existing": "true", "route": "api-key"},
	} {
		_, _, err := h.planGrant(terms, nil)
		if _, ok := errors.AsType[*session.InputError](err); !ok {
			t.Errorf("%v gave %v", terms, err)
		}
		wantPhrases(t, err, phrase)
	}
	_, _, err := h.planGrant(nil, &session.Session{})
	wantPhrases(t, err, "needs a lifetime")
}

func TestOneLabelTwice(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	for range 2 {
		if s := h.row(h.grant(session.Values{"label": "deploy"})); s.Label != "deploy" {
			t.Errorf("labelled %q", s.Label)
		}
	}
}

func (h *harness) fill(n int, ttl string) (keys []string) {
	for range n {
		keys = append(keys, h.grant(session.Values{"ttl": ttl}))
	}
	return keys
}

func TestEleventhKey(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	keys := append([]string{h.grant(session.Values{"label": "first", "ttl": "1d"})}, h.fill(8, "1d")...)
	h.fill(1, "1m")
	h.sim.Advance(2 * time.Minute)

	// An expired key makes room, but only for one.
	early, _, err := h.planGrant(nil, nil)
	if len(must(early, err).Displaces) != 0 {
		t.Errorf("would displace %q", early.Displaces)
	}
	keys = append(keys, h.fill(1, "1d")...)
	wantPhrases(t, h.list().Notes, "10 of 10")
	_, err = early.Steps[0](h.ctx)
	wantPhrases(t, err, "changed since the review", "first")

	plan, key, err := h.planGrant(nil, nil)
	wantPhrases(t, must(plan, err).Effects, "evicts first")
	if !slices.Equal(plan.Displaces, keys[:1]) {
		t.Errorf("displaces %q, want %s", plan.Displaces, keys[0])
	}
	h.run(plan)
	h.wantLive(append(keys[1:], key)...)
}

func TestOwnKeyIsNeverDisplaced(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	expiring := h.as(h.secrets[h.grant(session.Values{"route": "login"})], nil)
	_, _, err := expiring.planGrant(session.Values{"invalidate-existing": "true"}, nil)
	wantPhrases(t, err, "Mayfly itself uses")
	h.fill(9, "1h")
	_, _, err = expiring.planGrant(nil, nil)
	wantPhrases(t, err, "Mayfly itself uses")
}

func TestInvalidateClearsOneKind(t *testing.T) {
	for _, route := range []string{"login", "read-write"} {
		h := newHarness(t, turnkeysim.Options{})
		keys := map[string]string{}
		for _, r := range routes {
			keys[r] = h.grant(session.Values{"route": r})
		}
		plan, _, err := h.planGrant(session.Values{"route": route, "invalidate-existing": "true"}, nil)
		wantPhrases(t, must(plan, err).Effects, route+" keys only (1 live)")
		h.run(plan)
		for r, key := range keys {
			if gone := !slices.Contains(h.Live(), key); gone != (r == route) || gone != slices.Contains(plan.Displaces, key) {
				t.Errorf("invalidating %s: the %s key is gone: %t; the review named %q", route, r, gone, plan.Displaces)
			}
		}
	}
}

func TestOnlyTheRateLimitIsRetried(t *testing.T) {
	quick.Simulated(t, func(t *testing.T) {
		h := newHarness(t, turnkeysim.Options{RefuseEleventh: true})
		h.fill(9, "1h")
		var sent atomic.Int32
		h.intercept(func(w http.ResponseWriter, name string) bool {
			busy := name == "create_api_keys" && sent.Add(1) <= 2
			if busy {
				http.Error(w, `{"code":8,"message":"Too many requests"}`, http.StatusTooManyRequests)
			}
			return busy
		})
		h.grant(nil)
		e, _ := h.signGrant(nil)
		wantPhrases(t, h.submit(e, session.Refused).Detail, "limit of keys")
		if sent.Load() != 4 {
			t.Errorf("sent %d requests, want three for the tenth key and one for the eleventh", sent.Load())
		}
	})
}

func TestHeldGrant(t *testing.T) {
	for phrase, hold := range map[string]func(*turnkeysim.Service, bool){
		"approval": (*turnkeysim.Service).SetConsensus, "second factor": (*turnkeysim.Service).SetMFA,
	} {
		for _, route := range routes {
			h := newHarness(t, turnkeysim.Options{})
			hold(h.sim, true)
			e, key := h.signGrant(session.Values{"route": route})
			held := h.submit(e, session.Held)
			id := held.Receipts[0].ID
			wantPhrases(t, held.Detail, phrase, id)
			if route == "read-only" {
				key = id
			}
			if s := h.as(h.OwnerKey, nil).row(key); s.State != session.Pending || s.Reason != held.Detail {
				t.Errorf("%s: another machine sees %+v", route, s)
			}

			h.sim.Advance(5 * time.Hour)
			h.reopen()
			h.submit(held.Envelope, session.Held)
			h.sim.Approve()
			if issued := h.submit(held.Envelope, session.Done).Issued; issued != nil {
				key = issued.Key
			}
			h.wantLive(key)
			if s := h.row(key); s.State != session.Active {
				t.Errorf("%s: once approved, listed as %+v", route, s)
			}
		}
	}
}

func TestOddActivityIsNoOutcome(t *testing.T) {
	const head = `{"activity":{"id":"1","type":"ACTIVITY_TYPE_CREATE_READ_WRITE_SESSION_V2","status":"ACTIVITY_STATUS_`
	for body, phrase := range map[string]string{
		`{}`:                              "other than this service's JSON",
		head + `NEW"}}`:                   "unknown status",
		head + `COMPLETED","result":{}}}`: "result is missing",
		head + `COMPLETED","result":{"createReadWriteSessionResultV2":{"credentialBundle":"abc"}}}}`: "bundle is damaged",
		`{"activity":{"id":"1","type":"OTHER","status":"ACTIVITY_STATUS_FAILED"}}`:                   "another activity",
	} {
		h := newHarness(t, turnkeysim.Options{})
		h.reply("create_read_write_session", body)
		e, _ := h.signGrant(session.Values{"route": "read-write"})
		_, err := h.Submit(h.ctx, e)
		wantPhrases(t, err, phrase)
	}
}

func TestSessionRefreshesItself(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	old := h.row(h.grant(session.Values{"profile": turnkeysim.ProfileNoCredentials, "ttl": "2h"}))
	signOnly := h.row(h.grant(session.Values{"profile": turnkeysim.ProfileSignOnly}))
	h.loseOwner()
	if _, _, err := h.planGrant(nil, nil); !errors.Is(err, session.ErrWatchOnly) {
		t.Errorf("a plain grant gave %v", err)
	}
	plan, key, err := h.planGrant(nil, &old)
	h.run(must(plan, err))
	if s := h.row(key); s.Terms.TTL != 2*time.Hour || !slices.Equal(s.Permissions, old.Permissions) {
		t.Errorf("refreshed %+v to %+v", old, s)
	}
	plan, _, err = h.planGrant(nil, &signOnly)
	wantPhrases(t, h.submit(must(must(plan, err).Steps[0](h.ctx)), session.Refused).Detail, "profile forbids it")
	h.wantLive(old.Key, signOnly.Key, key)
}

func TestRefreshOutlivesItsSigner(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	old := h.row(h.grant(nil))
	h.loseOwner()
	h.sim.Advance(10 * time.Minute)
	plan, key, err := h.planGrant(nil, &old)
	e := must(must(plan, err).Steps[0](h.ctx))
	h.submit(e, session.Done)
	h.sim.Advance(10 * time.Minute)
	h.submit(e, session.Done)
	h.wantLive(key)
}

func TestExport(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	key := h.grant(nil)
	private := hex.EncodeToString(h.secrets[key].Reveal())
	want := []session.Variable{
		{Name: "TURNKEY_API_PUBLIC_KEY", Value: key},
		{Name: "TURNKEY_API_PRIVATE_KEY", Value: private},
		{Name: "TURNKEY_ORGANIZATION_ID", Value: h.Account.Settings["organization"]},
		{Name: "TURNKEY_BASE_URL", Value: h.Account.URL},
		{Name: "TURNKEY_API_BASE_URL", Value: h.Account.URL},
	}
	if got := h.Export(h.row(key), h.secrets[key]); got.Raw != private || !slices.Equal(got.Env, want) {
		t.Errorf("exported %v, want %v", got, want)
	}
}
