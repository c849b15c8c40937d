package injective_test

import (
	"strings"
	"testing"
	"time"

	"mayfly/internal/sandbox/injectivesim"
	"mayfly/session"
)

const day = 24 * time.Hour

func TestAWrongLocalClockChangesNothing(t *testing.T) {
	for _, offset := range []time.Duration{-30 * day, -2 * time.Hour, -5 * time.Minute, 0, 5 * time.Minute, 30 * day} {
		simulate(t, offset.String(), injectivesim.Options{ClockOffset: offset}, func(d *direct) {
			plan := d.planGrant(session.Values{"ttl": "1h", "allow": "usdc=5", "permission": "vote", "fund": "0.1"})
			d.run(plan)
			d.wantAbout("the reviewed lifetime", time.Until(plan.ExpiresAt)-offset, time.Hour)
			listing := d.list()
			d.wantAbout("the offset", listing.ClockOffset, offset)
			if listing.Gap != "" || d.row().State != session.Active || offset == 0 && listing.ClockOffset != 0 {
				d.Fatalf("the listing is %+v", listing)
			}

			d.run(d.planExtend(3 * time.Hour))
			d.wantAbout("the extended lifetime", time.Until(d.row().ExpiresAt)-offset, 3*time.Hour)
			d.spend("1")
			d.revoke("vote")
			if got := strings.Join(names(d.row()), " "); got != "send-coins" {
				d.Errorf("the key keeps %s", got)
			}
			d.run(d.must(d.provider.(session.Sweeper).PlanSweep(d.Context(), d.row())))
			d.revoke()
			if live := d.f.Live(); len(live) > 0 {
				d.Errorf("%v are live", live)
			}
		})
	}
}

func TestAStaleNodeIsAGapWhateverTheLocalClockSays(t *testing.T) {
	for _, offset := range []time.Duration{-day, 0, time.Hour, day} {
		simulate(t, offset.String(), injectivesim.Options{ClockOffset: offset}, func(d *direct) {
			d.chain.Replica()(true)
			time.Sleep(time.Hour)
			if gap := d.list().Gap; !strings.Contains(gap, "newest block is") {
				d.Errorf("the gap is %q", gap)
			}
			if finding := d.provider.(session.Diagnoser).Diagnose(d.Context())[0]; finding.Remedy == "" {
				d.Errorf("the doctor finds %+v", finding)
			}
			_, err := d.provider.(session.Extender).PlanExtend(d.Context(), session.Session{Key: d.key}, time.Hour)
			wantError(d.T, err, "newest block is")
		})
	}
}

func TestALifetimeCountsFromThePresentAndNotFromTheNewestBlock(t *testing.T) {
	simulate(t, "a node that trails", injectivesim.Options{}, func(d *direct) {
		d.chain.Replica()(true)
		time.Sleep(90 * time.Second)
		d.wantAbout("the offset", d.list().ClockOffset, 0)
		plan := d.planGrant(session.Values{"ttl": "1h", "permission": "vote"})
		d.wantAbout("the lifetime", time.Until(plan.ExpiresAt), time.Hour)
	})
}
