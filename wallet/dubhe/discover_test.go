package dubhe_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"mayfly/internal/sandbox/suisim"
	"mayfly/internal/testkit/conformance"
	"mayfly/session"
	"mayfly/wallet/sui"
)

// wantListing checks the live keys, and the gap, which must be empty if gap is.
func wantListing(t *testing.T, r *conformance.Rig, keys []string, gap string) {
	t.Helper()
	rows, standing := r.List(account)
	var live []string
	for _, s := range rows {
		if s.State == session.Active {
			live = append(live, s.Key)
		}
	}
	slices.Sort(live)
	if !slices.Equal(live, keys) || standing.Complete() != (gap == "") || !strings.Contains(standing.Gap, gap) {
		t.Errorf("listed %v with trouble %q; want %v with %q", live, standing.Trouble(), keys, gap)
	}
}

func TestSessionsOnUnknownPackagesAreFoundFlaggedAndRevoked(t *testing.T) {
	r, sim, f := setUp(t, suisim.Options{})
	for i, d := range []suisim.Dapp{sim.Dapp(), sim.AddUntrustedDapp("Old", true), sim.AddUntrustedDapp("New", false)} {
		must(sim.Activate(d, sui.Address{byte(i + 1)}, 2*time.Hour))
	}
	wantListing(t, r, f.Live(), "")
	for _, s := range r.Snapshot().Sessions {
		if flagged := len(s.Warnings) > 0; flagged == (s.Label == suisim.DefaultDapp) || s.Terms.TTL != 2*time.Hour {
			t.Errorf("%s: warnings %v, terms %+v", s.Label, s.Warnings, s.Terms)
		}
	}
	r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{Patient: true}))
	if len(f.Live()) > 0 || sim.Transactions() != 1 {
		t.Errorf("%v live after %d transactions", f.Live(), sim.Transactions())
	}
}

func TestPrunedEventsAreAGapUntilTheyCannotMatter(t *testing.T) {
	r, sim, f := setUp(t, suisim.Options{})
	must(sim.Activate(sim.Dapp(), browser, time.Hour))
	hidden := must(sim.Activate(sim.AddUntrustedDapp("Hidden", false), sui.Address{1}, time.Hour))
	earlier := conformance.NewRig(t, f)
	wantListing(t, earlier, f.Live(), "")
	sim.Prune()

	wantListing(t, earlier.Reopen(), f.Live(), "") // it has read them before
	wantListing(t, r, []string{browser.String()}, "pruned")
	wantText(t, r.Doctor(r.Ctx), "at least 9 days")
	f.Account.Settings["storage"] = hidden.String()
	wantListing(t, conformance.NewRig(t, f), f.Live(), "pruned")

	sim.ShiftClock(7*24*time.Hour + time.Minute)
	wantListing(t, r, nil, "pruned") // the epoch has not turned, so old keys linger
	sim.NextEpoch()
	wantListing(t, r, nil, "")
}

func TestAGrantReusesAStorageThatNoEventNames(t *testing.T) {
	r, sim, f := setUp(t, suisim.Options{DubheA: true})
	sim.AddDapp("Chess")
	must(sim.Activate(sim.Dapp(), browser, time.Hour))
	sim.Prune()
	sim.ShiftClock(8 * 24 * time.Hour)
	sim.NextEpoch()
	if s := r.Grant(account, nil); sim.Transactions() != 1 || !slices.Equal(f.Live(), []string{s.Key}) {
		t.Errorf("%v live after %d transactions", f.Live(), sim.Transactions())
	}
}

func TestALongHistoryIsReadOverSeveralListings(t *testing.T) {
	r, sim, f := setUp(t, suisim.Options{})
	must(sim.Activate(sim.AddUntrustedDapp("Buried", false), sui.Address{1}, time.Hour))
	for range 2100 {
		must(sim.Activate(sim.Dapp(), browser, time.Hour))
	}
	wantListing(t, r, []string{browser.String()}, "not all read yet")
	wantListing(t, r.Reopen(), f.Live(), "")
}

func TestAWrongStorageIdIsAGap(t *testing.T) {
	_, sim, f := setUp(t, suisim.Options{})
	f.Account.Settings["storage"] = sim.Dapp().Storage.String()
	wantListing(t, conformance.NewRig(t, f), nil, "not a Dubhe UserStorage of this owner")
}

func TestReadsThatTrailExecution(t *testing.T) {
	r, _, f := setUp(t, suisim.Options{Lag: 200 * time.Millisecond})
	if s := r.Grant(account, nil); s.State != session.Active || len(r.Revoke(s.ID).Dead) != 1 || len(f.Live()) > 0 {
		t.Errorf("granted %+v; %v still live", s, f.Live())
	}
}
