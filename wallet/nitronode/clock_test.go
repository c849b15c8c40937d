package nitronode_test

import (
	"testing"
	"time"

	"mayfly/internal/sandbox/nitronodesim"
	"mayfly/session/provider"
	. "mayfly/wallet/internal/yellowtest"
)

var forAnHour = provider.Values{"permission": "usdc", "ttl": "1h"}

func TestKeysFollowTheNodesClock(t *testing.T) {
	for _, offset := range Offsets {
		t.Run(offset.String(), func(t *testing.T) {
			_, c := start(t, nitronodesim.Options{ClockOffset: offset})
			WantLifeCycleOnNodesClock(t, c, offset, forAnHour)

			s := c.Grant(forAnHour)
			extend := Must(c.Reopen().Provider.(provider.Extender).PlanExtend(c.Ctx, s, 5*time.Hour))(t)
			c.Run(extend.Steps)
			if until := c.Row(s).ExpiresAt; !until.Equal(extend.ExpiresAt) || !Near(until, offset+5*time.Hour) {
				t.Errorf("it was extended until %s, and its review said %s", until, extend.ExpiresAt)
			}
		})
	}
}

func TestAJumpOfTheLocalClockLapsesNoGrant(t *testing.T) {
	node, c := start(t, nitronodesim.Options{})
	WantNoLapseByALocalJump(t, c, node.Advance, forAnHour)
}
