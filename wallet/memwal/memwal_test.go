package memwal_test

import (
	"encoding/hex"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/sandbox/suisim"
	"mayfly/internal/testkit/conformance"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/sui"
)

const account = "memwal"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func start(t *testing.T, options suisim.Options) *suisim.Service {
	sim := must(suisim.Start(options))
	t.Cleanup(sim.Close)
	return sim
}

func setUp(t *testing.T) (*conformance.Rig, *suisim.Service, fixture.Fixture) {
	t.Parallel()
	sim := start(t, suisim.Options{})
	return conformance.NewRig(t, sim.Fixtures()[1]), sim, sim.Fixtures()[1]
}

// delegate adds a key from elsewhere, a new one unless d names it.
func delegate(t *testing.T, sim *suisim.Service, d suisim.Delegate) string {
	if d.Public == nil {
		d.Public = must(keyring.Generate(keyring.Ed25519)).Public()
	}
	if err := sim.AddDelegate(d); err != nil {
		t.Fatal(err)
	}
	return hex.EncodeToString(d.Public)
}

// wantText looks for words in all that a value prints.
func wantText(t *testing.T, value any, words ...string) {
	t.Helper()
	for _, w := range words {
		if got := fmt.Sprintf("%+v", value); !strings.Contains(got, w) {
			t.Errorf("want %q in %s", w, got)
		}
	}
}

func failure(_ *session.Change, err error) error { return err }

func TestTheFirstGrantCreatesTheAccount(t *testing.T) {
	r, sim, f := setUp(t)
	wantText(t, failure(r.PlanFreeze(r.Ctx, account, true)), "no MemWal account")
	if report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{Freeze: true, Patient: true})); !report.Finished() {
		t.Errorf("with nothing to freeze: %+v", report)
	}
	label := strings.Repeat("é", 32)
	wantText(t, failure(r.PlanGrant(r.Ctx, account, session.Values{"label": label + "x"})), "64 bytes")
	change, err := r.PlanGrant(r.Ctx, account, session.Values{"label": label, "ttl": "1s"})
	wantText(t, change.Review, "Creates the owner's MemWal account", "1 of 20", "public on chain", "No expiry")
	s := r.Do(change, err).Session
	if seen := conformance.NewRig(t, f).Show(s.Key); sim.Transactions() != 2 || seen.Label != label || !s.ExpiresAt.IsZero() || s.RemindAt.IsZero() {
		t.Errorf("%d transactions made %+v, seen as %+v", sim.Transactions(), s, seen)
	}
	_, export, _ := r.Export(r.Ctx, s.ID)
	wantText(t, export.Env, "MEMWAL_PRIVATE_KEY Value:"+export.Raw, "MEMWAL_ACCOUNT_ID Value:0x", "MEMWAL_SERVER_URL Value:"+f.Account.Settings["relayer"],
		"MEMWAL_PACKAGE_ID Value:"+f.Account.Settings["package"], "MEMWAL_REGISTRY_ID Value:"+f.Account.Settings["registry"])
	wantText(t, failure(r.PlanGrant(r.Ctx, account, session.Values{"key": s.Key})), "already lists")
	wantText(t, failure(conformance.NewRig(t, f).PlanGrant(r.Ctx, account, session.Values{"key": export.Raw})), "private key")
	wantText(t, r.Revoke(s.ID).Notes, "30 seconds", "Earlier memories stay readable")
}

func TestPowersAreNotUnderstated(t *testing.T) {
	r, _, _ := setUp(t)
	change, err := r.PlanGrant(r.Ctx, account, nil)
	wantText(t, change.Review, "erase", "without the relayer", "Old memories stay readable")
	wantText(t, r.Show(r.Do(change, err).Session.ID).Permissions, "erase", "Destructive:true")
}

func TestTheCapIsExplainedBeforeItIsHit(t *testing.T) {
	r, sim, _ := setUp(t)
	for range 19 {
		delegate(t, sim, suisim.Delegate{})
	}
	change, err := r.PlanGrant(r.Ctx, account, nil)
	wantText(t, change.Review, "20 of 20", "Near the cap")
	r.Do(change, err)
	_, standing := r.List(account)
	wantText(t, standing.Notes, "20 of 20 keys, full")
	wantText(t, failure(r.PlanGrant(r.Ctx, account, nil)), "revoke one first")
	before := sim.Transactions()
	if report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{Patient: true})); len(report.Dead) != 20 || sim.Transactions() != before+1 {
		t.Errorf("%d died in %d transactions", len(report.Dead), sim.Transactions()-before)
	}
}

func TestFreezingBothGenerations(t *testing.T) {
	r, sim, f := setUp(t)
	kept, doomed := r.Grant(account, session.Values{"label": "keeper"}), r.Grant(account, session.Values{"label": "doomed"})
	old, oldKept := delegate(t, sim, suisim.Delegate{Legacy: true}), delegate(t, sim, suisim.Delegate{Legacy: true, Label: "antique"})
	r.Do(r.PlanFreeze(r.Ctx, account, true))
	wantText(t, must(r.Check(r.Ctx, r.Show(kept.ID), session.Limits{Probe: true})), "it is suspended", "relayer refuses")
	wantText(t, failure(r.PlanGrant(r.Ctx, account, nil)), "unfreeze")

	if report := r.Revoke(doomed.ID, old); len(report.Dead) != 2 || len(f.Live()) != 2 || r.Show(oldKept).State != session.Suspended {
		t.Fatalf("revoking while frozen: %+v; the other old key is %s", report, r.Show(oldKept).State)
	}
	change, err := r.PlanFreeze(r.Ctx, account, false)
	wantText(t, change.Review, "keeper", "antique")
	if strings.Contains(fmt.Sprint(change.Review), "doomed") {
		t.Error("a revoked key is said to come back")
	}
	r.Do(change, err)
	wantText(t, must(r.Check(r.Ctx, r.Show(kept.ID), session.Limits{Probe: true})), "No:[] Unsure:[]", "relayer accepts")
}

func TestQuarantine(t *testing.T) {
	r, sim, f := setUp(t)
	s := r.Grant(account, nil)
	if err := sim.Quarantine(true); err != nil {
		t.Fatal(err)
	}
	rows, standing := r.List(account)
	wantText(t, rows, "State:suspended", "Account quarantined")
	wantText(t, standing.Notes, "quarantined")
	wantText(t, failure(r.PlanFreeze(r.Ctx, account, false)), "only its operator")
	r.Revoke(s.ID)
	if len(f.Live()) > 0 {
		t.Error("the key was not revoked")
	}
}

func TestAKeyCopiedToBothGenerations(t *testing.T) {
	r, sim, f := setUp(t)
	s := r.Grant(account, nil)
	delegate(t, sim, suisim.Delegate{Public: must(hex.DecodeString(s.Key)), Label: strings.Repeat("x", 99), Legacy: true, Address: sui.Address{1}})
	rows, _ := r.List(account)
	wantText(t, rows, "Old generation", "Address mismatch")
	change, err := r.PlanRevoke(r.Ctx, []string{s.ID}, nil)
	wantText(t, change.Review, "A copy stays")
	r.Do(change, err)
	if len(f.Live()) != 1 {
		t.Fatalf("%v are live, want the copy", f.Live())
	}
	if fresh := r.Do(r.PlanRotate(r.Ctx, s.Key, "")).Session; fresh.Slot != s.Slot || len(f.Live()) != 1 || f.Live()[0] != fresh.Key {
		t.Errorf("rotating the copy gave %+v, with %v live", fresh, f.Live())
	}
}

func TestWrongIds(t *testing.T) {
	r, sim, f := setUp(t)
	s, settings := r.Grant(account, nil), f.Account.Settings
	legacy := settings["legacy-registry"]

	settings["legacy-registry"] = sim.Dapp().Storage.String()
	rows, standing := conformance.NewRig(t, f).List(account)
	wantText(t, standing.Gap, "no MemWal registry")
	if len(rows) != 1 {
		t.Errorf("one bad registry hid the other's keys: %+v", rows)
	}

	settings["legacy-registry"], settings["registry"], settings["package"] = settings["registry"], legacy, ""
	swapped := conformance.NewRig(t, f)
	wantText(t, failure(swapped.PlanGrant(r.Ctx, account, nil)), "first generation")
	wantText(t, swapped.Doctor(r.Ctx), "the relayer serves registry "+s.Slot)
	swapped.Revoke(s.Key)
	if len(f.Live()) > 0 {
		t.Error("the generation was not told by the chain")
	}
}

func TestAnUpgradeIsFollowedOnlyWhenNamed(t *testing.T) {
	r, sim, f := setUp(t)
	s, newer := r.Grant(account, nil), sim.UpgradeMemWal().String()
	wantText(t, r.Revoke(s.ID).Alive, "was upgraded")
	wantText(t, r.Doctor(r.Ctx), newer)
	f.Account.Settings["package"] = newer
	conformance.NewRig(t, f).Revoke(s.Key)
	if len(f.Live()) > 0 {
		t.Error("the key was not revoked")
	}
}

func TestARelayerThatCannotTellIsNotARefusal(t *testing.T) {
	r, sim, f := setUp(t)
	s := r.Grant(account, nil)
	sim.ShiftClock(10 * time.Minute)
	wantText(t, must(r.Check(r.Ctx, s, session.Limits{Probe: true})), "No:[]", "network time")

	down := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("x-auth-error", "AUTH_UPSTREAM_UNAVAILABLE")
		w.WriteHeader(http.StatusServiceUnavailable)
	}))
	defer down.Close()
	f.Account.Settings["relayer"] = down.URL
	r = conformance.NewRig(t, f)
	wantText(t, must(r.Check(r.Ctx, r.Grant(account, nil), session.Limits{Probe: true})), "No:[]", "cannot reach Sui")
}
