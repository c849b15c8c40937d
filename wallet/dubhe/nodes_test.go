package dubhe_test

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"mayfly/internal/sandbox/suisim"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/relay"
	"mayfly/session"
	"mayfly/wallet/sui"
)

// These tests imitate faults of real endpoints that the stand-in lacks by default.

func TestEventsAreOnlyHints(t *testing.T) {
	r, sim, f := setUp(t, suisim.Options{})
	sim.HideEvents(true)
	must(sim.Activate(sim.Dapp(), browser, time.Hour))
	wantListing(t, r, f.Live(), "")
	must(sim.Activate(sim.AddDapp("Later"), sui.Address{1}, time.Hour))
	if report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{})); len(report.Dead) != 2 || len(f.Live()) > 0 {
		t.Errorf("%v live after %+v", f.Live(), report)
	}
}

func TestTheFirstReleasesCheckpointIsNotTrusted(t *testing.T) {
	r, sim, f := setUp(t, suisim.Options{})
	must(sim.Activate(sim.AddUntrustedDapp("Strange", false), browser, time.Hour))
	sim.HideEvents(true)
	wantListing(t, r, nil, "")
	sim.HideEvents(false)
	path := r.Options.Home.StateFile()
	released := regexp.MustCompile(`"(events|history)":\{"from"`).ReplaceAll(must(os.ReadFile(path)), []byte(`"history":{"from"`))
	if err := os.WriteFile(path, released, 0o600); err != nil {
		t.Fatal(err)
	}
	wantListing(t, r.Reopen(), f.Live(), "")
}

func TestMoreBalancesThanOneRequestMayAskFor(t *testing.T) {
	r, sim, f := setUp(t, suisim.Options{})
	for i := range 25 {
		key := sui.Address{byte(i + 1)}
		must(sim.Activate(sim.AddDapp(fmt.Sprint("Game ", i)), key, time.Hour))
		sim.Fund(key, 1e9, 0)
	}
	wantListing(t, r, f.Live(), "")
	for _, s := range r.Snapshot().Sessions {
		if s.Funds != "1 SUI" {
			t.Errorf("%s holds %q", s.Label, s.Funds)
		}
	}
}

func TestAFailedOptionalReadStopsNoListingAndNoRevocation(t *testing.T) {
	for _, operation := range []string{"Balances", "Simulate"} {
		t.Run(operation, func(t *testing.T) {
			t.Parallel()
			f := start(t, suisim.Options{}).Fixtures()[0]
			way := conformance.Relay(t, &f)
			r := conformance.NewRig(t, f)
			s := r.Grant(account, session.Values{"fund": "1"})
			way.SetRule(func(request *relay.Request) relay.Fault {
				if bytes.Contains(request.Body, []byte("query "+operation)) {
					return relay.Null
				}
				return relay.None
			})
			wantListing(t, r, []string{s.Key}, "")
			if r.Show(s.ID).Funds != "1 SUI" {
				t.Error("its funds were forgotten")
			}
			if report := r.Revoke(s.ID); !report.Finished() || len(f.Live()) > 0 {
				t.Errorf("%+v", report)
			}
		})
	}
}

func TestALockedCoinIsNamedAndWaitedFor(t *testing.T) {
	r, sim, f := setUp(t, suisim.Options{})
	s := r.Grant(account, nil)
	change := must(r.PlanRevoke(r.Ctx, []string{s.ID}, nil))
	sim.LockCoins(true)
	ctx, stop := context.WithTimeout(r.Ctx, time.Minute)
	defer stop()
	must(change.Run(ctx, func(p session.Progress) {
		if strings.Contains(p.Stage, "already locked") {
			sim.LockCoins(false)
		}
	}))
	if len(f.Live()) > 0 {
		t.Error("the cause was never shown")
	}
}
