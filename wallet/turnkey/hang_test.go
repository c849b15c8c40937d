package turnkey_test

import (
	"testing"
	"time"

	"mayfly/internal/sandbox/turnkeysim"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/quick"
	"mayfly/internal/testkit/relay"
	"mayfly/internal/wire"
	"mayfly/session"
)

func TestARevocationIsSignedSoonOnceTheEndpointHasTimedOut(t *testing.T) {
	quick.Simulated(t, func(t *testing.T) {
		h := newHarness(t, turnkeysim.Options{})
		way := conformance.Relay(t, &h.Fixture)
		h.reopen()
		key := h.grant(nil)
		target := session.Target{Session: h.row(key)}

		way.SetRule(func(*relay.Request) relay.Fault { return relay.Hang })
		if _, err := h.List(h.ctx, session.Query{Known: h.known, Brief: true}); err == nil {
			t.Fatal("a hanging endpoint was listed")
		}
		began := time.Now()
		plan := must(h.PlanRevoke(h.ctx, session.Revoke{Targets: []session.Target{target}}))
		deletion := must(plan.Steps[0](h.ctx))
		if took := time.Since(began); took > wire.Timeout/2 {
			t.Errorf("signing took %s", took)
		}

		way.SetRule(nil)
		h.submit(deletion, session.Done)
		h.wantLive()
	})
}
