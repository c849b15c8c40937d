package clearnode_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"mayfly/internal/prompt"
	"mayfly/session"
	. "mayfly/wallet/internal/yellowtest"
)

// grantAndLoseSecrets grants a key for each application, and leaves only a wallet to end them.
func grantAndLoseSecrets(t *testing.T, c *Client, applications ...string) (keys []session.Session, outside *Wallet) {
	for _, application := range applications {
		keys = append(keys, c.Grant(session.Values{"app": application}))
	}
	clear(c.Secrets)
	outside = NewWallet(t, c.OwnerKey)
	c.SignWith(outside.URL)
	return keys, outside
}

func TestAWalletChoosesBetweenReplacementAndARootKey(t *testing.T) {
	for name, want := range map[string]struct {
		granted          []string
		revoked, prompts int
		says             string
	}{
		"one is replaced":              {[]string{"a", "b"}, 1, 1, "replaces the key"},
		"a root key is replaced":       {[]string{"clearnode", "b"}, 1, 1, "replaces the key"},
		"many go through a root key":   {[]string{"a", "b", "c", "d"}, 3, 1, "replaces no key"},
		"which evicts a targeted one":  {[]string{"a", "clearnode"}, 2, 1, "replaces the current root key"},
		"but never one that must stay": {[]string{"a", "b", "clearnode"}, 2, 2, "replaces the key"},
	} {
		t.Run(name, func(t *testing.T) {
			_, c := start(t)
			keys, outside := grantAndLoseSecrets(t, c, want.granted...)
			plan := c.PlanRevoke(keys[:want.revoked]...)
			WantText(t, plan.Effects, want.says)
			c.Run(plan.Steps)
			c.WantLive(keys[want.revoked:]...)
			if rows, asked := c.List(), int(outside.Prompts.Load()); len(rows) != len(keys)-want.revoked || asked != want.prompts || plan.Prompts != asked {
				t.Errorf("%d rows after %d prompts, of which the plan foresaw %d", len(rows), asked, plan.Prompts)
			}
		})
	}
}

func TestAnEvictionSparesAKeyThatCameAfterItWasSigned(t *testing.T) {
	for newcomer, granted := range map[string][]string{"clearnode": {"a", "b"}, "a": {"a"}} {
		t.Run(newcomer, func(t *testing.T) {
			_, c := start(t)
			other := Open(t, c.Fixture)
			keys, _ := grantAndLoseSecrets(t, c, granted...)
			e := c.Sign(c.PlanRevoke(keys...))
			late := other.Grant(session.Values{"app": newcomer})
			Must(c.Provider.Submit(c.Ctx, e))(t)
			WantText(t, c.Row(late).State, "active")
		})
	}
}

func TestNoRootKeyIsRegisteredUnaskedOrInVain(t *testing.T) {
	node, c := start(t)
	keys, _ := grantAndLoseSecrets(t, c, "a", "b")
	e := c.Sign(c.PlanRevoke(keys...))
	_, err := c.Provider.Submit(prompt.Unasked(c.Ctx), e)
	WantText(t, err, "not sent in the background", "run 'mayfly revoke'")
	node.Advance(2 * time.Minute)
	WantText(t, c.Expect(e, session.Refused).Detail, "too old")
	c.WantLive(keys...)
}

func TestACrashLeavesTheRootKeyListedAndShortLived(t *testing.T) {
	for _, resumed := range []bool{true, false} {
		t.Run(fmt.Sprint("resumed ", resumed), func(t *testing.T) {
			node, c := start(t)
			keys, _ := grantAndLoseSecrets(t, c, "a", "b")
			e := c.Sign(c.PlanRevoke(keys...))
			var first struct {
				Grants json.RawMessage `json:"grants"`
			}
			Must(0, json.Unmarshal(e, &first))(t)
			c.Expect(Must(json.Marshal(first))(t), session.Done)
			root := c.Reopen().List()[0]
			if !root.Root || time.Until(root.ExpiresAt) > 5*time.Minute || !strings.Contains(string(e), root.Key) {
				t.Fatalf("the newest row is %+v", root)
			}
			if resumed {
				Must(c.Provider.Submit(prompt.Unasked(c.Ctx), e))(t)
				c.WantLive()
			} else {
				node.Advance(5 * time.Minute)
				c.WantLive(keys...)
			}
		})
	}
}

func TestAnOutageNamesTheRootKeyThatMayBeLive(t *testing.T) {
	node, c := start(t)
	keys, _ := grantAndLoseSecrets(t, c, "a", "b")
	e := c.Sign(c.PlanRevoke(keys...))
	node.Close()
	_, sending := c.Reopen().Provider.Submit(c.Ctx, e)
	_, looking := c.Provider.(session.Observer).Observe(c.Ctx, e)
	for _, err := range []error{sending, looking} {
		WantText(t, err, "cannot reach", "its temporary root key 0x", "may be live until")
		if strings.Contains(err.Error(), "another node") {
			t.Error(err)
		}
	}
}
