package memwal_test

import (
	"testing"

	"mayfly/internal/sandbox/suisim"
	"mayfly/internal/testkit/conformance"
	"mayfly/session"
)

func TestAFreezeOutlastsAnUnsentUnfreeze(t *testing.T) {
	for name, freeze := range map[string]func(*conformance.Rig) (*session.Change, error){
		"freeze": func(r *conformance.Rig) (*session.Change, error) { return r.PlanFreeze(r.Ctx, "memwal", true) },
		"revoke all": func(r *conformance.Rig) (*session.Change, error) {
			return r.PlanRevokeAll(r.Ctx, session.Everything{Freeze: true})
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			sim := start(t, suisim.Options{})
			f := sim.Fixtures()[1]
			way := conformance.Relay(t, &f)
			r := conformance.NewRig(t, f)
			r.Grant("memwal", nil)
			r.Do(freeze(r))
			way.SetRule(conformance.Hold)
			_, _ = r.Try(r.PlanFreeze(r.Ctx, "memwal", false))
			way.SetRule(nil)
			report := r.Do(freeze(r))
			way.Deliver(0)
			if !report.Finished() || !sim.Frozen() {
				t.Errorf("frozen: %v, after %+v", sim.Frozen(), report)
			}
		})
	}
}
