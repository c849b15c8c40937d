package sui_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"mayfly/internal/sandbox/suisim"
	"mayfly/internal/wire"
	"mayfly/session/provider"
)

const month = 30 * 24 * time.Hour

// withEachOffset runs test against chains whose clocks are ahead of this machine's and behind it.
func withEachOffset(t *testing.T, protocol int, test func(t *testing.T, d *harness, offset time.Duration)) {
	for _, offset := range []time.Duration{10 * time.Minute, -10 * time.Minute, 3 * time.Hour, -3 * time.Hour, month, -month} {
		t.Run(offset.String(), func(t *testing.T) {
			d := newHarness(t, protocol, suisim.Options{ClockOffset: offset})
			if listing := d.list(); listing.Gap != "" || !near(listing.ClockOffset, offset) {
				t.Errorf("ClockOffset = %s, with the gap %q", listing.ClockOffset, listing.Gap)
			}
			test(t, d, offset)
			if live := d.Live(); len(live) > 0 {
				t.Errorf("%v are still live", live)
			}
		})
	}
}

// near reports whether two spans are alike, give or take a slow machine.
func near(got, want time.Duration) bool { return (got - want).Abs() < time.Minute }

// redate serves the replies of url under the date that is offset from this
// machine's time, or with no date if offset is nil.
func redate(t *testing.T, url string, offset *time.Duration) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		request := wire.Request{URL: url + r.URL.Path, Header: r.Header}
		if r.Method == http.MethodPost {
			request.Body = must(io.ReadAll(r.Body))
		}
		request.Header.Del("Accept-Encoding")
		reply := must(wire.Do(r.Context(), request))
		w.Header()["Date"] = nil
		if offset != nil {
			w.Header().Set("Date", time.Now().Add(*offset).UTC().Format(http.TimeFormat))
		}
		w.WriteHeader(reply.Status)
		_, _ = io.Copy(w, bytes.NewReader(reply.Body))
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestDubheFollowsTheChainsClock(t *testing.T) {
	withEachOffset(t, onDubhe, func(t *testing.T, d *harness, offset time.Duration) {
		wantUntil := func(key string, plan provider.Plan, ttl time.Duration) {
			t.Helper()
			s := d.row(key)
			if s.State != provider.Active || !near(time.Until(s.ExpiresAt), offset+ttl) || !near(s.ExpiresAt.Sub(plan.ExpiresAt), 0) {
				t.Errorf("the key is %s until %s, and its review said %s", s.State, s.ExpiresAt, plan.ExpiresAt)
			}
		}
		key, grant := d.planGrant(provider.Values{"ttl": "1h", "fund": "1"})
		d.run(grant)
		wantUntil(key, grant, time.Hour)
		s := d.row(key)
		extend := must(d.Provider.(provider.Extender).PlanExtend(t.Context(), s, 5*time.Hour))
		d.run(extend)
		wantUntil(key, extend, 5*time.Hour)

		_, next := d.planGrant(nil)
		unsent := d.sign(next)
		if outcome := must(d.Provider.(provider.Observer).Observe(t.Context(), unsent)); outcome.Status != provider.Unsent {
			t.Errorf("a grant that could land is called %s", outcome.Status)
		}
		d.run(must(d.Provider.(provider.Canceller).PlanCancel(t.Context(), unsent)))
		d.submit(unsent, provider.Refused)
		d.run(d.planRevoke(s))
		d.run(must(d.Provider.(provider.Sweeper).PlanSweep(t.Context(), s)))
	})
}

func TestMemWalFollowsTheChainsClock(t *testing.T) {
	withEachOffset(t, onMemWal, func(t *testing.T, d *harness, _ time.Duration) {
		s := d.grant(nil)
		d.wantProbe(s, true)
		d.run(d.planFreeze(true))
		d.wantProbe(s, false)
		d.run(d.planRevoke(s))
	})
}

func (d *harness) wantProbe(s provider.Session, want bool) {
	d.t.Helper()
	accepted, detail, err := d.Provider.(provider.Prober).Probe(d.t.Context(), s, d.secrets[s.Key])
	if err != nil || accepted != want {
		d.t.Errorf("the probe gave %t, %q, %v; want %t", accepted, detail, err, want)
	}
}

func TestAProbeIsDatedByTheRelayerOrElseByTheChain(t *testing.T) {
	d := newHarness(t, onMemWal, suisim.Options{ClockOffset: -time.Hour})
	s := d.grant(nil)

	unlisted := openHarness(t, d.sim, d.Fixture)
	unlisted.secrets = d.secrets
	unlisted.wantProbe(s, true)

	d.Account.Settings["relayer"] = redate(t, d.Account.Settings["relayer"], nil)
	undated := openHarness(t, d.sim, d.Fixture)
	undated.secrets = d.secrets
	undated.wantProbe(undated.row(s.Key), true)
}

func TestAnOldCheckpointIsNotAWrongClock(t *testing.T) {
	const hour = time.Hour
	for name, c := range map[string]struct {
		chain, age time.Duration
		date       *time.Duration // the endpoint's clock, or nil for none
		wantOffset time.Duration
		wantGap    bool
	}{
		"an idle chain":                           {age: 3 * time.Minute, date: new(0 * hour)},
		"a stale node":                            {age: hour, date: new(0 * hour), wantGap: true},
		"a stale node with no date":               {age: hour, wantGap: true},
		"a stale node whose own clock is far off": {age: hour, date: new(-month), wantGap: true},
		"a stale node and a fast local clock":     {chain: -3 * hour, age: hour, date: new(-3 * hour), wantOffset: -3 * hour, wantGap: true},
		"a stale node and a slow local clock":     {chain: 3 * hour, age: hour, date: new(3 * hour), wantOffset: 3 * hour, wantGap: true},
		"a slow local clock and no date":          {chain: 3 * hour, wantOffset: 3 * hour},
	} {
		for _, protocol := range []int{onDubhe, onMemWal} {
			t.Run(fmt.Sprint(name, " ", protocol), func(t *testing.T) {
				d := newHarness(t, protocol, suisim.Options{ClockOffset: c.chain})
				d.sim.SetCheckpointAge(c.age)
				d.Account.URL = redate(t, d.Account.URL, c.date)
				listing := openHarness(t, d.sim, d.Fixture).list()
				if !near(listing.ClockOffset, c.wantOffset) || (listing.Gap != "") != c.wantGap {
					t.Errorf("ClockOffset = %s, with the gap %q", listing.ClockOffset, listing.Gap)
				}
			})
		}
	}
}

func TestAnOldCheckpointMisleadsNeitherAReviewNorDoctor(t *testing.T) {
	d := newHarness(t, onDubhe, suisim.Options{})
	d.sim.SetCheckpointAge(4 * time.Minute)
	key, plan := d.planGrant(provider.Values{"ttl": "1h"})
	d.run(plan)
	if until := d.row(key).ExpiresAt; !near(until.Sub(plan.ExpiresAt), 0) {
		t.Errorf("the key lasts until %s, and its review said %s", until, plan.ExpiresAt)
	}

	failed := map[string]bool{}
	for _, finding := range d.Provider.(provider.Diagnoser).Diagnose(t.Context()) {
		failed[finding.Check] = finding.Remedy != ""
	}
	if failed["clock"] || !failed["sync"] {
		t.Errorf("the checks that failed: %v", failed)
	}
}

func TestASlowSearchIsNotAStaleEndpoint(t *testing.T) {
	t.Parallel()
	const margin = 4 * time.Second
	d := newHarness(t, onDubhe, suisim.Options{})
	d.sim.SetCheckpointAge(5*time.Minute - margin)
	delayOnce := sync.OnceFunc(func() { time.Sleep(margin) })
	d.tamperable().rewrite.Store(new(func(request, reply string) string {
		if strings.Contains(request, " Events") {
			delayOnce()
		}
		return reply
	}))
	if gap := d.list().Gap; gap != "" {
		t.Errorf("the listing has the gap %q", gap)
	}
}
