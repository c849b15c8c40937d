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
func withEachOffset(t *testing.T, test func(d *harness, offset time.Duration)) {
	for _, offset := range []time.Duration{10 * time.Minute, -10 * time.Minute, 3 * time.Hour, -3 * time.Hour, month, -month} {
		t.Run(offset.String(), func(t *testing.T) { test(newHarness(t, turnkeysim.Options{ClockOffset: offset}), offset) })
	}
}

// near reports whether two spans are alike, give or take a slow machine.
func near(got, want time.Duration) bool { return (got - want).Abs() < time.Minute }

func (d *harness) observe(e provider.Envelope) provider.Status {
	return must(d.Provider.(provider.Observer).Observe(d.ctx, e)).Status
}

func TestKeysFollowTurnkeysClock(t *testing.T) {
	withEachOffset(t, func(d *harness, offset time.Duration) {
		if got := d.list().ClockOffset; !near(got, offset) {
			d.Errorf("ClockOffset = %s", got)
		}
		for _, route := range []string{"api-key", "login", "read-write", "read-only"} {
			plan, key, err := d.planGrant(provider.Values{"ttl": "1h", "route": route}, nil)
			grant := must(must(plan, err).Steps[0](d.ctx))
			d.reopen()
			if status := d.observe(grant); status != provider.Unsent {
				d.Errorf("%s: a grant that could land is called %s", route, status)
			}
			if issued := d.submit(grant, provider.Done).Issued; issued != nil {
				key = issued.Key
			}
			s := d.row(key)
			if s.State != provider.Active || !near(time.Until(s.ExpiresAt), offset+time.Hour) || !near(s.ExpiresAt.Sub(plan.ExpiresAt), 0) {
				d.Errorf("%s: the key is %s until %s, and its review said %s", route, s.State, s.ExpiresAt, plan.ExpiresAt)
			}
			if route == "read-only" {
				d.wantLive(key)
				continue
			}
			revoke := d.planRevoke(key)
			d.run(revoke)
			d.wantLive()
			if !plan.Free || !revoke.Free {
				d.Errorf("Free is %t for the grant and %t for the revocation", plan.Free, revoke.Free)
			}
		}
	})
}

func TestASessionRenewsAndEndsItselfByTurnkeysClock(t *testing.T) {
	withEachOffset(t, func(d *harness, offset time.Duration) {
		old := d.row(d.grant(nil))
		d.loseOwner()
		plan, key, err := d.planGrant(nil, &old)
		d.run(must(plan, err))
		if failures := d.run(d.planRevoke(old.Key, key)); failures != "" {
			d.Error(failures)
		}
		d.wantLive()
		if got := d.list().ClockOffset; !near(got, offset) {
			d.Errorf("with only refusals to go by, ClockOffset = %s", got)
		}
	})
}

func TestARunThatHasNotListedAsksForTheTime(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{ClockOffset: -time.Hour})
	d.sim.SetConsensus(true)
	grant, key := d.seal(nil)
	d.submit(grant, provider.Held)
	held := d.row(key)

	d.reopen()
	plan := must(d.PlanGrant(d.ctx, provider.Grant{Request: provider.Request{Key: key, TTL: time.Hour}}))
	if !near(time.Until(plan.ExpiresAt), 0) {
		t.Errorf("the review gives the expiry %s", plan.ExpiresAt)
	}
	d.reopen()
	d.run(must(d.PlanRevoke(d.ctx, provider.Revoke{Targets: []provider.Target{{Session: held}}})))
	d.wantLive()
}

func TestAnErrorPageDoesNotSetTheClock(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{ClockOffset: -time.Hour})
	revoked := d.row(d.grant(nil))
	d.intercept(func(w http.ResponseWriter, name string) bool {
		if name == "get_api_keys" {
			http.Error(w, "<html>a proxy's page, dated by this machine</html>", http.StatusNotFound)
		}
		return name == "get_api_keys"
	})
	d.Provider.(provider.Diagnoser).Diagnose(d.ctx) // It reads Turnkey's clock.
	d.run(must(d.PlanRevoke(d.ctx, provider.Revoke{Targets: []provider.Target{{Session: revoked}}})))
	d.wantLive()
}

func TestARefusalIsBlamedOnTheDateOnlyIfThatIsWrong(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{ClockOffset: -3 * time.Hour, RefuseEleventh: true})
	for range 10 {
		d.grant(nil)
	}
	eleventh, _ := d.seal(nil)
	detail := d.submit(eleventh, provider.Refused).Detail
	if strings.Contains(detail, "clock") || strings.Contains(detail, "too old") {
		t.Errorf("the limit of keys is explained as %q", detail)
	}

	d = newHarness(t, turnkeysim.Options{})
	early, _ := d.seal(nil)
	d.sim.Advance(-10 * time.Minute)
	wantPhrases(t, d.submit(early, provider.Refused).Detail, "ahead of Turnkey's clock", "make it again")
}

func TestAnOldGrantIsTracedPastNewerActivities(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{ClockOffset: month})
	readOnly := provider.Values{"route": "read-only"}
	grant, _ := d.seal(readOnly)
	d.submit(grant, provider.Done)
	// A page of newer activities hides it, and all of them are hours old by the end.
	plan, _, err := d.planGrant(readOnly, nil)
	for range 101 {
		d.sim.Advance(time.Minute)
		d.Provider.(provider.Diagnoser).Diagnose(d.ctx) // It reads Turnkey's clock.
		d.run(must(plan, err))
	}
	d.sim.Advance(3 * time.Hour)
	if status := d.observe(grant); status != provider.Done {
		t.Errorf("a grant that went through is called %s", status)
	}
}
