package nitronode_test

import (
	"strings"
	"testing"
	"time"

	"mayfly/internal/sandbox/nitronodesim"
	"mayfly/internal/testkit/quick"
	"mayfly/session"
	. "mayfly/wallet/internal/yellowtest"
)

func grantSeveral(c *Client, count int) (keys []string) {
	for range count {
		keys = append(keys, c.Grant(session.Values{"permission": "usdc", "ttl": "1d"}).Key)
	}
	return keys
}

func TestAFailedPromptCostsOnlyItsKey(t *testing.T) {
	_, c := start(t, current)
	keys := grantSeveral(c, 4)
	rig, browser := InBrowser(t, c.Fixture)
	WantOneKeyLostPerFailure(t, rig, browser, keys)
	WantText(t, browser.Prompts[0].Facts, "This signature revokes")
}

func TestEveryPromptCanFailForItsOwnCause(t *testing.T) {
	_, c := start(t, current)
	keys := grantSeveral(c, 2)
	rig, browser := InBrowser(t, c.Fixture)
	browser.Failures = []error{ErrDecline, ErrDevice}
	report := rig.Revoke(keys...)
	WantText(t, report.Alive, "declined", "the device is locked")
	if len(report.Notes) > 0 {
		t.Errorf("nothing was revoked, but the notes are %q", report.Notes)
	}
}

func TestAKeyWithOneOfTwoRecordsDeclinedIsStillLive(t *testing.T) {
	_, c := start(t, current)
	key := c.Grant(session.Values{"permission": "usdc", "app": "chess"}).Key
	rig, browser := InBrowser(t, c.Fixture)
	browser.Failures = []error{ErrDecline}
	WantText(t, rig.Revoke(key).Alive, key, "declined")
	if report := rig.Revoke(key); !report.Finished() || len(browser.Prompts) != 3 {
		t.Errorf("revoking it twice took %d prompts, and left %v", len(browser.Prompts), c.Live())
	}
}

func TestAContractWalletIsAskedOnceAndToldWhatWorks(t *testing.T) {
	_, c := start(t, current)
	keys := grantSeveral(c, 2)
	rig, browser := InBrowser(t, c.Fixture)
	browser.Signature = "0x" + strings.Repeat("11", 192) + strings.Repeat("6492", 16)
	report := rig.Revoke(keys...)
	if len(report.Alive) != 2 || len(browser.Prompts) != 1 {
		t.Fatalf("after %d prompts, the report is %+v", len(browser.Prompts), report)
	}
	WantText(t, report.Alive[1].Reason, "contract wallet", "--key-file")
}

func TestALegacyRevocationDoesNotExpireBehindOtherPrompts(t *testing.T) {
	quick.Simulated(t, func(t *testing.T) {
		_, f := serve(t, nitronodesim.Options{Release: nitronodesim.V12})
		var keys []string
		for range 4 {
			keys = append(keys, grant12(t, Open(t, f), time.Now().Add(24*time.Hour)).Key)
		}
		rig, browser := InBrowser(t, f)
		browser.Delay = 4 * time.Minute
		if report := rig.Revoke(keys...); !report.Finished() {
			t.Errorf("the report is %+v", report)
		}
	})
}
