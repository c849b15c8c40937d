package nitronode_test

import (
	"encoding/json"
	"errors"
	"reflect"
	"testing"
	"time"

	"mayfly/internal/sandbox/nitronodesim"
	"mayfly/session/provider"
	. "mayfly/wallet/internal/yellowtest"
)

var bothKinds = provider.Values{"permission": "usdc", "app": "chess", "ttl": "1h"}

// firstKindOnly cuts an envelope down to its channel state, as if the link broke after that.
func firstKindOnly(t *testing.T, e provider.Envelope) provider.Envelope {
	var parts struct {
		Node   string            `json:"node"`
		States []json.RawMessage `json:"states"`
	}
	Must(0, json.Unmarshal(e, &parts))(t)
	parts.States = parts.States[:1]
	return Must(json.Marshal(parts))(t)
}

func wantOutdated(t *testing.T, c *Client, e provider.Envelope, want bool) {
	t.Helper()
	err := c.Provider.(provider.Rechecker).Recheck(c.Ctx, e)
	_, outdated := errors.AsType[*provider.OutdatedError](err)
	if outdated != want || !outdated && err != nil {
		t.Errorf("Recheck gave %v; want it outdated: %t", err, want)
	}
}

func signExtension(t *testing.T, c *Client, s provider.Session) provider.Envelope {
	return c.Sign(Must(c.Provider.(provider.Extender).PlanExtend(c.Ctx, s, 5*time.Hour))(t))
}

func TestTheRestOfAGrantDoesNotReviveARevokedKey(t *testing.T) {
	_, c := start(t, nitronodesim.Options{})
	pending, grant := c.SignGrant(bothKinds)
	wantOutdated(t, c, grant, false)
	c.Expect(firstKindOnly(t, grant), provider.Done)
	wantOutdated(t, c, grant, false)

	c.Run(c.PlanRevoke(c.Row(pending)).Steps)
	c.WantLive()
	wantOutdated(t, c, grant, true)
}

func TestALateExtensionDoesNotReviveAKeyByItsExpiredKind(t *testing.T) {
	node, c := start(t, nitronodesim.Options{})
	s := c.Grant(bothKinds)
	c.Expect(firstKindOnly(t, signExtension(t, c, s)), provider.Done)
	late := signExtension(t, c, s)
	node.Advance(2 * time.Hour)
	wantOutdated(t, c, late, false)

	// The app kind has expired, so only the channel kind is revoked.
	c.Run(c.PlanRevoke(c.Row(s)).Steps)
	c.WantLive()
	wantOutdated(t, c, late, true)
}

func TestALateExtensionOfALiveKindIsStillSent(t *testing.T) {
	_, c := start(t, nitronodesim.Options{})
	s := c.Grant(bothKinds)
	late := signExtension(t, c, s)
	c.Expect(firstKindOnly(t, c.Sign(c.PlanRevoke(s))), provider.Done)
	wantOutdated(t, c, late, false)

	c.Expect(late, provider.Done)
	if terms := c.Row(s).Terms; !reflect.DeepEqual(terms, provider.Request{App: "chess"}) {
		t.Errorf("with its assets revoked, the key's terms are %+v", terms)
	}
}
