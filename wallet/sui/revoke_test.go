package sui_test

import (
	"fmt"
	"strings"
	"testing"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/sandbox/suisim"
	"mayfly/internal/testkit/conformance"
	"mayfly/session"
	"mayfly/wallet/sui"
)

// bothProtocols grants two Dubhe sessions, the first with gas, and two MemWal keys.
func bothProtocols(t *testing.T) (*conformance.Rig, *suisim.Service, []fixture.Fixture, []session.Session) {
	sim := must(suisim.Start(suisim.Options{}))
	t.Cleanup(sim.Close)
	sim.AddDapp("Chess")
	r := conformance.NewRig(t, sim.Fixtures()...)
	return r, sim, sim.Fixtures(), []session.Session{
		r.Grant("dubhe", session.Values{"app": "Chess", "fund": "1"}), r.Grant("dubhe", session.Values{"app": suisim.DefaultDapp}),
		r.Grant("memwal", nil), r.Grant("memwal", nil),
	}
}

func TestRevokeAllIsOneTransaction(t *testing.T) {
	r, sim, fixtures, _ := bothProtocols(t)
	before := sim.Transactions()
	report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{Freeze: true, Patient: true}))
	if live := append(fixtures[0].Live(), fixtures[1].Live()...); len(live) > 0 || len(report.Dead) != 4 || !report.Finished() {
		t.Errorf("%v are live after %+v", live, report)
	}
	if _, standing := r.List("memwal"); !standing.Frozen || sim.Transactions() != before+1 {
		t.Errorf("frozen %v, in %d transactions", standing.Frozen, sim.Transactions()-before)
	}
}

func TestAKeyThatDiesDuringTheReviewSinksNoOther(t *testing.T) {
	r, _, fixtures, keys := bothProtocols(t)
	change, err := r.PlanRevoke(r.Ctx, []string{keys[0].ID, keys[1].ID, keys[2].ID, keys[3].ID}, nil)
	conformance.NewRig(t, fixtures...).Revoke(keys[0].Key, keys[2].Key)
	if report := r.Do(change, err); len(report.Dead) != 4 || len(fixtures[0].Live())+len(fixtures[1].Live()) > 0 {
		t.Errorf("report: %+v", report)
	}
}

func TestACallThatAbortsIsLeftOutAndExplained(t *testing.T) {
	r, sim, fixtures, _ := bothProtocols(t)
	sim.UpgradeMemWal()
	report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{Patient: true}))
	if len(fixtures[0].Live()) > 0 || len(report.Dead) != 2 || len(report.Alive) != 2 || !strings.Contains(report.Alive[0].Reason, "was upgraded") {
		t.Errorf("report: %+v", report)
	}
}

func TestAnOwnerWithNoGasLeavesItToTheKeysThatHaveSome(t *testing.T) {
	r, sim, fixtures, keys := bothProtocols(t)
	sim.Drain(sui.MustAddress(fixtures[0].Account.Owner))
	report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{Patient: true}))
	if len(report.Dead) != 1 || report.Dead[0].Key != keys[0].Key || strings.Count(fmt.Sprint(report.Alive), "not enough SUI") < 3 {
		t.Errorf("report: %+v", report)
	}
}
