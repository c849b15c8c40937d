package yellowtest

import (
	"testing"
	"time"

	"mayfly/session/provider"
)

// Offsets are how far a node's clock is set from this machine's in the tests of clocks.
var Offsets = []time.Duration{
	10 * time.Minute, -10 * time.Minute,
	3 * time.Hour, -3 * time.Hour,
	30 * 24 * time.Hour, -30 * 24 * time.Hour,
}

// WantOffset checks that a listing gives the node's offset, give or take a slow machine.
func WantOffset(t *testing.T, c *Client, want time.Duration) {
	t.Helper()
	got := Must(c.Provider.List(c.Ctx, provider.Query{}))(t).ClockOffset
	if (got-want).Abs() > time.Minute || want == 0 && got != 0 {
		t.Errorf("ClockOffset = %s, want %s", got, want)
	}
}

// ExpectObserved checks an envelope's fate without sending it.
func (c *Client) ExpectObserved(e provider.Envelope, want provider.Status) {
	c.t.Helper()
	outcome := Must(c.Provider.(provider.Observer).Observe(c.Ctx, e))(c.t)
	if outcome.Status != want {
		c.t.Fatalf("observed %+v, want %s", outcome, want)
	}
}

// WantLifeCycleOnNodesClock lists, grants, cancels and revokes on a node whose clock
// is offset from this machine's. The terms must ask for one hour.
func WantLifeCycleOnNodesClock(t *testing.T, c *Client, offset time.Duration, terms provider.Values) {
	t.Helper()
	WantOffset(t, c, offset)
	key, plan, err := c.PlanGrant(terms)
	grant := c.Sign(Must(plan, err)(t))
	c.Reopen().ExpectObserved(grant, provider.Unsent)
	c.Reopen().Expect(grant, provider.Done)
	s := c.Row(provider.Session{Key: key})
	if s.State != provider.Active || !s.ExpiresAt.Equal(plan.ExpiresAt) || !Near(s.ExpiresAt, offset+time.Hour) {
		t.Errorf("the key is %s until %s, and its review said %s", s.State, s.ExpiresAt, plan.ExpiresAt)
	}

	_, unsent := c.SignGrant(terms)
	c.Run(Must(c.Reopen().Provider.(provider.Canceller).PlanCancel(c.Ctx, unsent))(t).Steps)
	Must(c.Provider.Submit(c.Ctx, unsent))(t)
	c.WantLive(s)

	revoke := c.Reopen().PlanRevoke(s)
	c.Run(revoke.Steps)
	c.WantLive()
	if state := c.Row(s).State; state != provider.Revoked {
		t.Errorf("the revoked key is called %s", state)
	}
	if !plan.Free || !revoke.Free {
		t.Errorf("Free is %t for the grant and %t for the revocation", plan.Free, revoke.Free)
	}
}

// WantNoLapseByALocalJump has this machine's clock jump two hours ahead of the node's
// while a connection is open. advance moves the node's clock.
func WantNoLapseByALocalJump(t *testing.T, c *Client, advance func(time.Duration), terms provider.Values) {
	t.Helper()
	_, grant := c.SignGrant(terms)
	// To the client, a node that falls back is the same as its own clock jumping ahead.
	advance(2 * time.Hour)
	c.List()
	advance(-2 * time.Hour)
	c.ExpectObserved(grant, provider.Unsent)

	advance(2 * time.Hour)
	c.List()
	c.ExpectObserved(grant, provider.Refused)
}
