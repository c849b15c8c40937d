package nitronode_test

import (
	"strings"
	"testing"
	"time"

	"mayfly/session/provider"
	. "mayfly/wallet/internal/yellowtest"
	"mayfly/wallet/nitronode"
)

func TestMainnetUnderAnotherNameIsMarked(t *testing.T) {
	_, f := serve(t, current)
	WantMainnetMarked(t, Open(t, f), usdc, func() { nitronode.MoveMainnet(t, f.Account.URL) })
}

func TestACancellationIsNotSentUnasked(t *testing.T) {
	_, c := start(t, current)
	WantNoDecoyUnasked(t, c, usdc)
}

func TestAnOlderVersionOfAKeyIsNotBelieved(t *testing.T) {
	_, c := start(t, current)
	s := c.Grant(usdc)
	c.Expect(signExtension(t, c, s), provider.Done)
	s = c.Row(s)
	c.Account.URL = Relay(t, c.Account.URL, func(frame string) string {
		return strings.Replace(frame, `"version":"2"`, `"version":"1"`, 1)
	})
	_, err := c.Reopen().Provider.List(c.Ctx, provider.Query{Known: []provider.Session{s}})
	WantText(t, err, "older version")
}

func TestALifetimeThatRanOutInTheReviewIsNotSigned(t *testing.T) {
	_, c := start(t, current)
	// The node would take an extension into the past for a revocation.
	plan := Must(c.Provider.(provider.Extender).PlanExtend(c.Ctx, c.Grant(usdc), -time.Minute))(t)
	_, err := plan.Steps[0](c.Ctx)
	WantText(t, err, "ran out during the review")
}

func TestACancelledExtensionCannotReviveAnExpiredKey(t *testing.T) {
	node, c := start(t, current)
	extension := signExtension(t, c, c.Grant(forAnHour))
	node.Advance(2 * time.Hour)
	c.Run(Must(c.Provider.(provider.Canceller).PlanCancel(c.Ctx, extension))(t).Steps)
	c.Expect(extension, provider.Refused)
	c.WantLive()
}
