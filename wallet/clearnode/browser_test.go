package clearnode_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"mayfly/internal/prompt"
	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/testkit/quick"
	"mayfly/session"
	. "mayfly/wallet/internal/yellowtest"
)

func grantToEach(c *Client, applications ...string) (keys []string) {
	for _, application := range applications {
		keys = append(keys, c.Grant(session.Values{"app": application, "ttl": "1d"}).Key)
	}
	return keys
}

func TestAFailedReplacementCostsOnlyItsKey(t *testing.T) {
	_, c := start(t)
	grantToEach(c, "clearnode") // A root key that stays rules out a temporary one.
	keys := grantToEach(c, "a", "b", "c", "d")
	rig, browser := InBrowser(t, c.Fixture)
	WantOneKeyLostPerFailure(t, rig, browser, keys)
}

func TestARefusedReplacementCostsOnlyItsKey(t *testing.T) {
	node, c := start(t)
	keys, _ := grantAndLoseSecrets(t, c, "a", "b", "clearnode")
	plan := c.PlanRevoke(keys[:2]...)
	stale := c.Sign(plan)
	node.Advance(6 * time.Minute)
	WantText(t, c.Expect(stale, session.Done).Receipts, "too old")
}

func TestAChallengeIsFetchedWhenItsTurnComes(t *testing.T) {
	quick.Simulated(t, func(t *testing.T) {
		var fixtures []fixture.Fixture
		for _, applications := range [][]string{{"a"}, {"a", "b"}, {"a"}} {
			_, f := serve(t)
			grantToEach(Open(t, f), applications...)
			fixtures = append(fixtures, f)
		}
		rig, browser := InBrowser(t, fixtures...)
		browser.Delay = 3 * time.Minute
		Must(0, rig.LogIn(rig.Ctx))(t)
		report := rig.Do(rig.PlanRevokeAll(rig.Ctx, session.Everything{}))
		if !report.Finished() || len(report.Dead) != 4 || len(browser.Prompts) != 6 {
			t.Errorf("after %d prompts, the report is %+v", len(browser.Prompts), report)
		}
	})
}

func TestADeclinedLoginIsNotRepeatedWithinACommand(t *testing.T) {
	_, c := start(t)
	rig, browser := InBrowser(t, c.Fixture)
	browser.Failures = []error{ErrDecline}
	rig.Ctx = prompt.WithoutRepeats(rig.Ctx)
	Must(0, rig.LogIn(rig.Ctx))(t)
	report := rig.Do(rig.PlanRevokeAll(rig.Ctx, session.Everything{}))
	WantText(t, report.Unchecked, "without a login", "declined")
	if len(browser.Prompts) != 1 {
		t.Errorf("the wallet was asked %d times", len(browser.Prompts))
	}
}

func TestTheRootKeysPromptLeadsWithItsPurposeAndStatesTheRiskOnce(t *testing.T) {
	_, c := start(t)
	keys := grantToEach(c, "a", "b")
	rig, browser := InBrowser(t, c.Fixture)
	rig.Revoke(keys...)
	shown := browser.Prompts[len(browser.Prompts)-1]
	if !strings.HasPrefix(shown.Facts[0], "One signature revokes") || strings.Count(fmt.Sprint(shown), "spend everything") != 1 {
		t.Errorf("the prompt is %+v", shown)
	}
}
