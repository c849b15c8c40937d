package turnkey_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"mayfly/internal/sandbox/turnkeysim"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/quick"
	"mayfly/session"
)

// These tests cover awkward behaviour that the real service may have.

// refuse answers every request of one name with an error.
func (h *harness) refuse(name string, status int, message string) {
	h.intercept(func(w http.ResponseWriter, asked string) bool {
		if asked == name {
			http.Error(w, fmt.Sprintf(`{"message":%q}`, message), status)
		}
		return asked == name
	})
}

func TestATokensExpiryInEitherUnit(t *testing.T) {
	for _, milliseconds := range []bool{false, true} {
		h := newHarness(t, turnkeysim.Options{ExpiryInMilliseconds: milliseconds})
		token := h.grant(session.Values{"route": "read-only"})
		if left := time.Until(h.row(token).ExpiresAt); left.Round(time.Minute) != time.Hour {
			t.Errorf("milliseconds %t: %s left", milliseconds, left)
		}
		h.sim.Advance(time.Hour)
		if s := h.row(token); s.State != session.Expired {
			t.Errorf("milliseconds %t: an hour on, it is %s", milliseconds, s.State)
		}
	}
}

func TestATokenRecordedAsEndlessEnds(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	token := h.grant(session.Values{"route": "read-only"})
	recorded := h.row(token)
	recorded.ExpiresAt = time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC)
	h.known = []session.Session{recorded}
	h.sim.Advance(48 * time.Hour)
	h.reply("list_activities", `{"activities":[]}`)
	if s := h.row(token); s.State != session.Expired {
		t.Errorf("it is %s until %s", s.State, s.ExpiresAt)
	}
}

func TestARevocationOutlastsThrottling(t *testing.T) {
	t.Parallel()
	quick.Simulated(t, func(t *testing.T) {
		h := newHarness(t, turnkeysim.Options{})
		r := conformance.NewRig(t, h.Fixture)
		first := r.Grant(account, nil)
		second := r.Grant(account, nil)
		h.sim.Throttle(1)
		if report := r.Revoke(first.ID); !report.Finished() {
			t.Fatalf("after one refusal: %+v", report)
		}

		h.sim.Throttle(1000)
		wantPhrases(t, r.Revoke(second.ID).Alive, "rate limited")
		h.wantLive(second.Key)
		h.sim.Throttle(0)
		r.Reopen().List(account)
		h.wantLive()
	})
}

func TestARevocationOutlastsAnOutage(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	e := must(h.planRevoke(h.grant(nil)).Steps[0](h.ctx))
	h.refuse("delete_api_keys", http.StatusForbidden, "api operations disabled")
	if out, err := h.Submit(h.ctx, e); err == nil {
		t.Errorf("it was closed as %+v", out)
	}
}

func TestAThrottledGrantIsRefused(t *testing.T) {
	quick.Simulated(t, func(t *testing.T) {
		h := newHarness(t, turnkeysim.Options{})
		e, _ := h.signGrant(nil)
		h.sim.Throttle(1000)
		wantPhrases(t, h.submit(e, session.Refused).Detail, "rate limited")
	})
}

func TestTheOtherWordingOfAnUnknownKey(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	s := h.row(h.grant(nil))
	h.refuse("whoami", http.StatusUnauthorized, "public key could not be found in organization or its parent organization")
	if works, _, err := h.Provider.(session.Prober).Probe(h.ctx, s, h.secrets[s.Key]); works || err != nil {
		t.Errorf("works: %t, %v", works, err)
	}
}

func TestAWaitingGrantOfTheFirstVersionIsListed(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	h.reply("list_activities", `{"activities":[{"id":"a","type":"ACTIVITY_TYPE_CREATE_API_KEYS","status":"ACTIVITY_STATUS_CONSENSUS_NEEDED",
		"fingerprint":"f","createdAt":{"seconds":"5"},"intent":{"createApiKeysIntent":{"apiKeys":[{"publicKey":"02ab"}]}}}]}`)
	if s := h.row("02ab"); s.State != session.Pending {
		t.Errorf("listed %+v", s)
	}
}

func TestAnOptionalQueryStopsNoListingAndNoRevocation(t *testing.T) {
	t.Parallel()
	for name, gap := range map[string]string{"list_users": "another user", "list_activities": "could not be read", "get_session_profiles": "", "whoami": ""} {
		t.Run(name, func(t *testing.T) {
			quick.Simulated(t, func(t *testing.T) {
				h := newHarness(t, turnkeysim.Options{})
				key := h.as(h.OwnerKey, nil).grant(session.Values{"profile": turnkeysim.ProfileSignOnly})
				if name == "whoami" {
					h.list() // the first listing needs it, to know whose keys to ask for
				}
				h.refuse(name, http.StatusInternalServerError, "internal server error")
				listing, err := h.List(h.ctx, session.Query{Suspects: []string{"02stranger"}})
				if err != nil || !strings.Contains(listing.Gap, gap) || gap == "" && listing.Gap != "" {
					t.Fatalf("gap %q, %v", listing.Gap, err)
				}
				h.run(h.planRevoke(key))
				h.wantLive()
			})
		})
	}
}

func TestADeletionGoesByReviewedIdsIfNoneCanBeRead(t *testing.T) {
	quick.Simulated(t, func(t *testing.T) {
		h := newHarness(t, turnkeysim.Options{})
		target := session.Target{Session: h.row(h.grant(nil))}
		h.refuse("get_api_keys", http.StatusInternalServerError, "internal server error")
		h.run(must(h.PlanRevoke(h.ctx, session.Revoke{Targets: []session.Target{target}})))
		h.wantLive()
	})
}

func TestARevocationDoesNotWaitForTheHistory(t *testing.T) {
	t.Parallel()
	h := newHarness(t, turnkeysim.Options{})
	h.grant(nil)
	h.intercept(func(_ http.ResponseWriter, name string) bool {
		if name == "list_activities" {
			<-t.Context().Done()
		}
		return false
	})
	ctx, stop := context.WithTimeout(t.Context(), 15*time.Second)
	defer stop()
	if listing, err := h.List(ctx, session.Query{Brief: true}); err != nil || listing.Gap == "" || len(listing.Sessions) != 2 {
		t.Errorf("listed %+v, %v", listing, err)
	}
}

func TestAnOwnerLeftOutOfOneReplyIsNotAParentForGood(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	key := h.grant(nil)
	named := h.as(h.OwnerKey, session.Values{"user": "admin"})
	var mended atomic.Bool
	named.relay(func(w http.ResponseWriter, name string, pass func(http.ResponseWriter)) {
		whole := httptest.NewRecorder()
		if name != "list_users" || mended.Load() {
			pass(w)
			return
		}
		pass(whole)
		_, _ = w.Write([]byte(strings.ReplaceAll(whole.Body.String(), h.Account.Owner, "02ab")))
	})
	wantPhrases(t, named.row(key).Irrevocable, "can only read")
	mended.Store(true)
	named.run(named.planRevoke(key))
	h.wantLive()
}

func TestPowersAreNotUnderstated(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	for _, c := range []struct {
		terms       session.Values
		review, row []string
	}{
		{nil, []string{"export", "passkey", "policies do not restrict a root quorum"}, []string{"export", "credentials", "sub-organizations"}},
		{session.Values{"profile": turnkeysim.ProfileNoCredentials}, []string{"sub-organizations", "a login with no profile"}, []string{"sub-organizations"}},
		{session.Values{"route": "read-only"}, []string{"sub-organizations"}, []string{"sub-organizations"}},
	} {
		plan, _, err := h.planGrant(c.terms, nil)
		wantPhrases(t, append(must(plan, err).Powers, plan.Warnings...), c.review...)
		s := h.row(h.grant(c.terms))
		wantPhrases(t, fmt.Sprint(s.Permissions, s.Details, s.Warnings), c.row...)
	}
}
