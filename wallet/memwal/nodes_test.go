package memwal_test

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"
	"time"

	"mayfly/internal/sandbox/suisim"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/relay"
	"mayfly/session"
)

// These tests imitate faults of real endpoints and relayers that the stand-in lacks by default.

// withhold makes the endpoint refuse every request that asks for a field.
func withhold(way *relay.Relay, field string) {
	way.SetRule(func(request *relay.Request) relay.Fault {
		request.Body = bytes.ReplaceAll(request.Body, []byte(field), []byte("unavailable"+field))
		return relay.None
	})
}

func TestAFailedOptionalReadStopsNoListing(t *testing.T) {
	_, sim, f := setUp(t)
	key := delegate(t, sim, suisim.Delegate{})
	withhold(conformance.Relay(t, &f), "epoch {")
	f.Account.Settings["relayer"] = "http://127.0.0.1:1"
	if rows, standing := conformance.NewRig(t, f).List(account); len(rows) != 1 || rows[0].Key != key || !standing.Complete() {
		t.Errorf("listed %+v, with trouble %q", rows, standing.Trouble())
	}
}

func TestAFailedOptionalReadStopsNoRevocation(t *testing.T) {
	for _, field := range []string{"packageVersions(", "simulateTransaction("} {
		t.Run(field, func(t *testing.T) {
			_, sim, f := setUp(t)
			key := delegate(t, sim, suisim.Delegate{})
			withhold(conformance.Relay(t, &f), field)
			f.Account.Settings["relayer"] = "http://127.0.0.1:1"
			if report := conformance.NewRig(t, f).Revoke(key); !report.Finished() || len(f.Live()) > 0 {
				t.Errorf("%+v", report)
			}
		})
	}
}

func TestAnAccountOnceAbsentIsLookedForAgain(t *testing.T) {
	r, sim, _ := setUp(t)
	if rows, standing := r.List(account); len(rows) > 0 || !standing.Complete() {
		t.Fatalf("listed %+v, with trouble %q", rows, standing.Trouble())
	}
	delegate(t, sim, suisim.Delegate{})
	delegate(t, sim, suisim.Delegate{Legacy: true})
	if rows, _ := r.Reopen().List(account); len(rows) != 2 {
		t.Errorf("listed %+v", rows)
	}
}

func TestAnUnreadRegistryStopsNoFreezeOfAnother(t *testing.T) {
	_, sim, f := setUp(t)
	delegate(t, sim, suisim.Delegate{})
	f.Account.Settings["legacy-registry"] = sim.Dapp().Storage.String()
	r := conformance.NewRig(t, f)
	change := must(r.PlanFreeze(r.Ctx, account, true))
	wantText(t, change.Review, "Not frozen", "no MemWal registry")
	_, err := r.Try(change, nil)
	if _, standing := r.List(account); !sim.Frozen() || standing.Frozen || err == nil {
		t.Errorf("the account that could be read is frozen: %t; all are said to be: %t, %v", sim.Frozen(), standing.Frozen, err)
	}
	r.Do(r.PlanFreeze(r.Ctx, account, false))
	if sim.Frozen() {
		t.Error("it could not be unfrozen again")
	}
}

func TestABareRefusalWithClocksApartIsNoAnswer(t *testing.T) {
	_, _, f := setUp(t)
	// Its clock is an hour from that of any request, so signing again does not help.
	older := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		signedAt := time.Unix(must(strconv.ParseInt(request.Header.Get("x-timestamp"), 10, 64)), 0)
		w.Header().Set("Date", signedAt.Add(time.Hour).UTC().Format(http.TimeFormat))
		w.WriteHeader(http.StatusUnauthorized)
	}))
	defer older.Close()
	f.Account.Settings["relayer"] = older.URL
	r := conformance.NewRig(t, f)
	wantText(t, must(r.Check(r.Ctx, r.Grant(account, nil), session.Limits{Probe: true})), "No:[]", "network time")
}
