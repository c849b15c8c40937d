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
		d := newHarness(t, turnkeysim.Options{})
		way := conformance.Relay(t, &d.Fixture)
		d.reopen()
		key := d.grant(nil)
		target := session.Target{Session: d.row(key)}

		way.Spoil(func(*relay.Request) relay.Fault { return relay.Hang })
		if _, err := d.List(d.ctx, session.Query{Known: d.known, Brief: true}); err == nil {
			t.Fatal("a hanging endpoint was listed")
		}
		began := time.Now()
		plan := must(d.PlanRevoke(d.ctx, session.Revoke{Targets: []session.Target{target}}))
		deletion := must(plan.Steps[0](d.ctx))
		if took := time.Since(began); took > wire.Timeout/2 {
			t.Errorf("signing took %s", took)
		}

		way.Spoil(nil)
		d.submit(deletion, session.Done)
		d.wantLive()
	})
}
