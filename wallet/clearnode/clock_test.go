package clearnode_test

import (
	"testing"
	"time"

	"mayfly/internal/sandbox/clearnodesim"
	"mayfly/session/provider"
	. "mayfly/wallet/internal/yellowtest"
)

// withEachOffset runs test against nodes whose clocks are ahead of this machine's and behind it.
func withEachOffset(t *testing.T, test func(*testing.T, *clearnodesim.Service, *Client, time.Duration)) {
	for _, offset := range Offsets {
		t.Run(offset.String(), func(t *testing.T) {
			t.Parallel()
			node := Must(clearnodesim.Start(clearnodesim.Options{ClockOffset: offset}))(t)
			t.Cleanup(node.Close)
			test(t, node, Open(t, node.Fixtures()[0]), offset)
		})
	}
}

func TestKeysFollowTheNodesClock(t *testing.T) {
	withEachOffset(t, func(t *testing.T, _ *clearnodesim.Service, c *Client, offset time.Duration) {
		WantLifeCycleOnNodesClock(t, c, offset, provider.Values{"ttl": "1h"})
	})
}

func TestPaymentsFollowTheNodesClock(t *testing.T) {
	withEachOffset(t, func(t *testing.T, node *clearnodesim.Service, c *Client, _ time.Duration) {
		payment := pay(t, c, c.Grant(provider.Values{"allow": "usdc=100"}), "30")
		c.Reopen().ExpectObserved(payment, provider.Unsent)
		c.Expect(payment, provider.Done)
		node.Restart()
		c.Reopen().Expect(payment, provider.Done)
		wantPaid(t, c, node.Balance(c.Account.Owner, "usdc"), "30")
	})
}

func TestEvictionsFollowTheNodesClock(t *testing.T) {
	withEachOffset(t, func(t *testing.T, node *clearnodesim.Service, c *Client, _ time.Duration) {
		keys, _ := grantAndLoseSecrets(t, c, "a", "b")
		eviction := c.Sign(c.PlanRevoke(keys...))
		c.Expect(eviction, provider.Done)
		c.WantLive()

		node.Close()
		_, err := c.Reopen().Provider.Submit(c.Ctx, eviction)
		WantText(t, err, "may be live until")
	})
}

func TestClocksThatNearlyAgreeHaveNoOffset(t *testing.T) {
	node, c := start(t)
	node.Advance(4 * time.Second)
	WantOffset(t, c, 0)
}

func TestAJumpOfTheLocalClockLapsesNoGrant(t *testing.T) {
	node, c := start(t)
	WantNoLapseByALocalJump(t, c, node.Advance, nil)
}
