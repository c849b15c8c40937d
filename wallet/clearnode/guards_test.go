package clearnode_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"mayfly/session/provider"
	"mayfly/wallet/clearnode"
	"mayfly/wallet/internal/yellow"
	. "mayfly/wallet/internal/yellowtest"
)

func TestMainnetUnderAnotherNameIsMarked(t *testing.T) {
	_, f := serve(t)
	c := Open(t, f)
	WantMainnetMarked(t, c, nil, func() { clearnode.MoveMainnet(t, f.Account.URL) })
	WantText(t, Must(planPayment(c, c.Grant(nil), "1", "usdc", payee))(t).Warnings, "MAINNET")
}

func TestACancellationIsNotSentUnasked(t *testing.T) {
	_, c := start(t)
	WantNoDecoyUnasked(t, c, nil)
}

func TestAGrantThatHasLandedIsNotCancelled(t *testing.T) {
	_, c := start(t)
	s, grant := c.SignGrant(nil)
	cancel := Must(c.Provider.(provider.Canceller).PlanCancel(c.Ctx, grant))(t)
	c.Expect(grant, provider.Done)
	c.Run(cancel.Steps)
	c.WantLive(s)
}

func TestALifetimeThatRanOutInTheReviewIsNotSigned(t *testing.T) {
	node, c := start(t)
	_, plan, err := c.PlanGrant(provider.Values{"ttl": "1h"})
	node.Advance(2 * time.Hour)
	_, err = Must(plan, err)(t).Steps[0](c.Ctx)
	WantText(t, err, "ran out during the review")
}

func TestAConfigurationThatTheNodeDidNotSignIsRefused(t *testing.T) {
	_, c := start(t)
	c.Account.URL = Relay(t, c.Account.URL, func(frame string) string {
		return strings.Replace(frame, `"broker_address"`, `"x":0,"broker_address"`, 1)
	})
	_, err := c.Reopen().Provider.List(c.Ctx, provider.Query{})
	WantText(t, err, "no configuration signed")
}

func TestAPaymentIsSignedOnlyForTheReviewedNode(t *testing.T) {
	_, c := start(t)
	_, other := serve(t)
	move := c.Movable(other.Account.URL)
	plan := Must(planPayment(c, c.Grant(provider.Values{"allow": "usdc=100"}), "1", "usdc", payee))(t)
	move()
	if _, err := plan.Steps[0](c.Ctx); !errors.Is(err, yellow.ErrOtherNode) {
		t.Errorf("signing gave %v", err)
	}
}
