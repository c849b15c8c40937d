package turnkey_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"mayfly/internal/sandbox/turnkeysim"
	"mayfly/session/provider"
)

const month = 30 * 24 * time.Hour

// withEachOffset runs test against services whose clocks are ahead of this machine's and behind it.
func withEachOffset(t *testing.T, test func(h *harness, offset time.Duration)) {
	for _, offset := range []time.Duration{10 * time.Minute, -10 * time.Minute, 3 * time.Hour, -3 * time.Hour, month, -month} {
		t.Run(offset.String(), func(t *testing.T) { test(newHarness(t, turnkeysim.Options{ClockOffset: offset}), offset) })
	}
}

// near reports whether two spans are alike, give or take a slow machine.
func near(got, want time.Duration) bool { return (got - want).Abs() < time.Minute }

func (h *harness) observe(e provider.Envelope) provider.Status {
	return must(h.Provider.(provider.Observer).Observe(h.ctx, e)).Status
}

func TestKeysFollowTurnkeysClock(t *testing.T) {
	withEachOffset(t, func(h *harness, offset time.Duration) {
		if got := h.list().ClockOffset; !near(got, offset) {
			h.Errorf("ClockOffset = %s", got)
		}
		for _, route := range []string{"api-key", "login", "read-write", "read-only"} {
			plan, key, err := h.planGrant(provider.Values{"ttl": "1h", "route": route}, nil)
			grant := must(must(plan, err).Steps[0](h.ctx))
			h.reopen()
			if status := h.observe(grant); status != provider.Unsent {
				h.Errorf("%s: a grant that could land is called %s", route, status)
			}
			if issued := h.submit(grant, provider.Done).Issued; issued != nil {
				key = issued.Key
			}
			s := h.row(key)
			if s.State != provider.Active || !near(time.Until(s.ExpiresAt), offset+time.Hour) || !near(s.ExpiresAt.Sub(plan.ExpiresAt), 0) {
				h.Errorf("%s: the key is %s until %s, and its review said %s", route, s.State, s.ExpiresAt, plan.ExpiresAt)
			}
			if route == "read-only" {
				h.wantLive(key)
				continue
			}
			revoke := h.planRevoke(key)
			h.run(revoke)
			h.wantLive()
			if !plan.Free || !revoke.Free {
				h.Errorf("Free is %t for the grant and %t for the revocation", plan.Free, revoke.Free)
			}
		}
	})
}

func TestASessionRenewsAndEndsItselfByTurnkeysClock(t *testing.T) {
	withEachOffset(t, func(h *harness, offset time.Duration) {
		old := h.row(h.grant(nil))
		h.loseOwner()
		plan, key, err := h.planGrant(nil, &old)
		h.run(must(plan, err))
		if failures := h.run(h.planRevoke(old.Key, key)); failures != "" {
			h.Error(failures)
		}
		h.wantLive()
		if got := h.list().ClockOffset; !near(got, offset) {
			h.Errorf("with only refusals to go by, ClockOffset = %s", got)
		}
	})
}

func TestARunThatHasNotListedAsksForTheTime(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{ClockOffset: -time.Hour})
	h.sim.SetConsensus(true)
	grant, key := h.signGrant(nil)
	h.submit(grant, provider.Held)
	held := h.row(key)

	h.reopen()
	plan := must(h.PlanGrant(h.ctx, provider.Grant{Request: provider.Request{Key: key, TTL: time.Hour}}))
	if !near(time.Until(plan.ExpiresAt), 0) {
		t.Errorf("the review gives the expiry %s", plan.ExpiresAt)
	}
	h.reopen()
	h.run(must(h.PlanRevoke(h.ctx, provider.Revoke{Targets: []provider.Target{{Session: held}}})))
	h.wantLive()
}

func TestAnErrorPageDoesNotSetTheClock(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{ClockOffset: -time.Hour})
	revoked := h.row(h.grant(nil))
	h.intercept(func(w http.ResponseWriter, name string) bool {
		if name == "get_api_keys" {
			http.Error(w, "<html>a proxy's page, dated by this machine</html>", http.StatusNotFound)
		}
		return name == "get_api_keys"
	})
	h.Provider.(provider.Diagnoser).Diagnose(h.ctx) // It reads Turnkey's clock.
	h.run(must(h.PlanRevoke(h.ctx, provider.Revoke{Targets: []provider.Target{{Session: revoked}}})))
	h.wantLive()
}

func TestARefusalIsBlamedOnTheDateOnlyIfThatIsWrong(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{ClockOffset: -3 * time.Hour, RefuseEleventh: true})
	for range 10 {
		h.grant(nil)
	}
	eleventh, _ := h.signGrant(nil)
	detail := h.submit(eleventh, provider.Refused).Detail
	if strings.Contains(detail, "clock") || strings.Contains(detail, "too old") {
		t.Errorf("the limit of keys is explained as %q", detail)
	}

	h = newHarness(t, turnkeysim.Options{})
	early, _ := h.signGrant(nil)
	h.sim.Advance(-10 * time.Minute)
	wantPhrases(t, h.submit(early, provider.Refused).Detail, "ahead of Turnkey's clock", "make it again")
}

func TestAnOldGrantIsTracedPastNewerActivities(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{ClockOffset: month})
	readOnly := provider.Values{"route": "read-only"}
	grant, _ := h.signGrant(readOnly)
	h.submit(grant, provider.Done)
	// A page of newer activities hides it, and all of them are hours old by the end.
	plan, _, err := h.planGrant(readOnly, nil)
	for range 101 {
		h.sim.Advance(time.Minute)
		h.Provider.(provider.Diagnoser).Diagnose(h.ctx) // It reads Turnkey's clock.
		h.run(must(plan, err))
	}
	h.sim.Advance(3 * time.Hour)
	if status := h.observe(grant); status != provider.Done {
		t.Errorf("a grant that went through is called %s", status)
	}
}
