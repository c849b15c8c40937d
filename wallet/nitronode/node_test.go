package nitronode_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"mayfly/internal/sandbox/clearnodesim"
	"mayfly/internal/sandbox/nitronodesim"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet"
	. "mayfly/wallet/internal/yellowtest"
)

// grantMany uses a connection for each key, to stay clear of the rate limit.
func grantMany(c *Client, n int) []session.Session {
	for range n {
		_, e := c.Reopen().SignGrant(usdc)
		c.Expect(e, session.Done)
	}
	return c.List()
}

func TestManyKeysWithinTheRateLimit(t *testing.T) {
	node, c := start(t, current)
	rows := grantMany(c, 31)
	c.WantLive(rows...)
	c.Run(c.PlanRevoke(rows...).Steps)
	c.WantLive()
	ended := c.List(rows...)
	for _, s := range ended {
		if s.State != session.Revoked {
			t.Errorf("%s is %s", s.Key, s.State)
		}
	}
	if len(ended) != 31 || node.HangUps() != 0 {
		t.Errorf("%d rows, %d hang-ups", len(ended), node.HangUps())
	}
}

func TestIdleConnectionAnswersPings(t *testing.T) {
	node, c := start(t, nitronodesim.Options{PingEvery: time.Second})
	c.List()
	deaf, _, err := websocket.Dial(c.Ctx, c.Account.URL, nil) //nolint:bodyclose // Dial closes it
	defer Must(deaf, err)(t).CloseNow()                       //nolint:errcheck // the node hangs up first
	for node.HangUps() == 0 {
		time.Sleep(50 * time.Millisecond)
	}
	c.List()
	if node.HangUps() != 1 {
		t.Errorf("%d hang-ups, want only the connection that does not read", node.HangUps())
	}
}

func TestKeyIsNotLostBetweenPages(t *testing.T) {
	_, c := start(t, current)
	rows := grantMany(c, 11)
	doomed := c.Grant(usdc) // the newest, so on the first page
	other, revocation := Open(t, c.Fixture), c.Sign(c.PlanRevoke(doomed))
	var done atomic.Bool
	c.Account.URL = Relay(t, c.Account.URL, func(frame string) string {
		if strings.Contains(frame, `"total_count":12`) && !done.Swap(true) {
			if _, err := other.Provider.Submit(other.Ctx, revocation); err != nil {
				t.Error(err)
			}
		}
		return frame
	})
	c.WantLive(c.Reopen().List()...)
	c.WantLive(rows...)
}

func TestOddListIsAnError(t *testing.T) {
	_, c := start(t, current)
	c.Grant(usdc)
	url := c.Account.URL
	for _, edit := range [][2]string{
		{`"states":`, `"states":null,"x":`}, {`"states":`, `"states":[],"x":`}, {`"metadata":`, `"x":`}, {`"total_count":`, `"x":`},
		{`"total_count":1`, `"total_count":0`}, {`"expires_at":`, `"x":`}, {`"version":`, `"x":`}, {`"user_address":`, `"x":`},
	} {
		c.Account.URL = Relay(t, url, func(frame string) string { return strings.Replace(frame, edit[0], edit[1], 1) })
		if listing, err := c.Reopen().Provider.List(c.Ctx, session.Query{}); err == nil {
			t.Errorf("with %s for %s: %+v", edit[1], edit[0], listing)
		}
	}
}

func TestExpiryIsByTheNodesClock(t *testing.T) {
	node, c := start(t, current)
	node.Advance(-3 * time.Hour)
	s := c.Grant(usdc)
	if s.State != session.Active || !Near(s.ExpiresAt, -2*time.Hour) {
		t.Errorf("row = %+v", s)
	}
	WantText(t, c.Provider.(session.Diagnoser).Diagnose(c.Ctx), "v1.4.1", "ahead of the service")
	node.Advance(2 * time.Hour)
	WantText(t, c.Row(s).State, "expired")
	suspects := session.Query{Suspects: []string{s.Key, common.Address{1}.Hex()}}
	if rows := Must(c.Provider.List(c.Ctx, suspects))(t).Sessions; len(rows) != 1 || rows[0].State != session.Expired {
		t.Errorf("rows = %+v", rows)
	}
}

func TestNode13RevokesOnlyKeysThatAreHere(t *testing.T) {
	_, c := start(t, nitronodesim.Options{Release: nitronodesim.V13})
	held := c.Grant(both)
	lost := c.Grant(usdc)
	delete(c.Secrets, lost.Key)
	WantText(t, c.Row(lost).Irrevocable, "v1.3.1", "own secret")
	plan := c.PlanRevoke(held, c.Row(lost))
	WantText(t, plan.Skipped, lost.ID)
	c.Run(plan.Steps)
	c.WantLive(lost)
	WantText(t, c.Row(held).State, "revoked")
}

func TestUnstampedNode13(t *testing.T) {
	_, c := start(t, nitronodesim.Options{Release: nitronodesim.V13, Version: "v1.0.0"})
	held := c.Grant(usdc)
	lost := c.Grant(usdc)
	delete(c.Secrets, lost.Key)
	WantText(t, c.Expect(c.Sign(c.PlanRevoke(held, lost)), session.Done).Receipts, lost.Key, "older than v1.4")
	c.WantLive(lost)
}

func TestUnstampedNode14(t *testing.T) {
	_, c := start(t, nitronodesim.Options{Version: "v1.0.0"})
	held := c.Grant(usdc)
	lost := c.Grant(usdc)
	delete(c.Secrets, lost.Key)
	c.Run(c.PlanRevoke(held, c.Row(lost)).Steps)
	c.WantLive()
}

// grant12 grants a key of both kinds, in the bytes that v1.2 signs.
func grant12(t *testing.T, c *Client, expiry time.Time) session.Session {
	key := Must(wallet.NewLocal(Must(keyring.Generate(keyring.Secp256k1))(t)))(t).Address()
	id := common.Hash{7}
	app := fmt.Sprintf("%064x%064x%064x%064x%064x%064x%064x%064x%x", common.FromHex(c.Account.Owner), key[:], 1, 6*32, 7*32, expiry.Unix(), 0, 1, id)
	meta := fmt.Sprintf("%064x%064x%064x%064x%064x%064x%x%056x", 1, 3*32, expiry.Unix(), 1, 32, 4, "usdc", 0)
	for scope, message := range map[string][]byte{
		`"kind":"app_sessions.v1.","app_session_ids":["` + id.Hex() + `"]`: crypto.Keccak256(common.FromHex(app)),
		`"kind":"channels.v1.","assets":["usdc"]`:                          append(common.LeftPadBytes(key[:], 32), crypto.Keccak256(common.FromHex(meta))...),
	} {
		sig := Must(Must(wallet.NewLocal(c.OwnerKey))(t).SignText(c.Ctx, message))(t)
		c.Expect(json.RawMessage(fmt.Sprintf(`{"states":[{%s,"user_address":%q,"session_key":%q,"version":"1","expires_at":"%d","user_sig":"0x%x"}]}`,
			scope, c.Account.Owner, key.Hex(), expiry.Unix(), sig)), session.Done)
	}
	return c.Row(session.Session{Key: key.Hex()})
}

func TestNode12ListsAndRevokes(t *testing.T) {
	node, c := start(t, nitronodesim.Options{Release: nitronodesim.V12})
	short, long := grant12(t, c, time.Now().Add(time.Minute)), grant12(t, c, time.Now().Add(time.Hour))
	node.Advance(61 * time.Second)
	c.WantLive(long)
	WantText(t, c.Row(short).State, "expired")
	revocation := c.Sign(c.PlanRevoke(long))
	c.Expect(revocation, session.Done)
	c.Reopen().Expect(revocation, session.Done)
	c.WantLive()
	WantText(t, c.Row(long).State, "revoked")
	node.Advance(2 * time.Hour)
	WantText(t, c.Row(long).State, "revoked")
	_, _, err := c.PlanGrant(usdc)
	WantText(t, err, "v1.2.0", "v1.4 or later")
	WantText(t, c.Provider.(session.Diagnoser).Diagnose(c.Ctx), "v1.4 or later")
}

func TestAKeyFromBefore13ExpiresLikeAnyOther(t *testing.T) {
	node, c := start(t, nitronodesim.Options{Release: nitronodesim.V12})
	s := grant12(t, c, time.Now().Add(time.Minute))
	node.Upgrade(nitronodesim.V14)
	node.Advance(61 * time.Second)
	WantText(t, c.Reopen().Row(s).State, "expired")
}

func TestAGrantOffMainnetIsSaidToBeReplayable(t *testing.T) {
	_, c := start(t, current)
	_, plan, _ := c.PlanGrant(usdc)
	WantText(t, plan.Warnings, "replay", "mainnet", "separate test wallet")
	s, grant := c.SignGrant(usdc)
	c.Expect(grant, session.Done)
	revocation := c.PlanRevoke(c.Row(s))
	WantText(t, revocation.Notes, "this node only")
	c.Run(revocation.Steps)

	// Anyone can read these states, and they name no node.
	var published struct {
		States json.RawMessage `json:"states"`
	}
	Must(0, json.Unmarshal(grant, &published))(t)
	_, other := serve(t, current)
	c.Account.URL, c.Account.Network = other.Account.URL, "mainnet"
	c = c.Reopen()
	c.Expect(Must(json.Marshal(published))(t), session.Done)
	WantText(t, c.Row(s).State, "active")
	_, plan, _ = c.PlanGrant(usdc)
	if strings.Contains(fmt.Sprint(plan.Warnings), "replay") {
		t.Errorf("on mainnet: %v", plan.Warnings)
	}
}

func TestClearnodeIsNamed(t *testing.T) {
	_, c := start(t, current)
	other := Must(clearnodesim.Start(clearnodesim.Options{}))(t)
	defer other.Close()
	c.Account.URL = other.Fixtures()[0].Account.URL
	_, err := c.Reopen().Provider.List(c.Ctx, session.Query{})
	WantText(t, err, "is a Clearnode", "--protocol clearnode")
}

func TestOtherNodeTakesOver(t *testing.T) {
	_, c := start(t, current)
	other := Must(nitronodesim.Start(current))(t)
	defer other.Close()
	OtherNodeTakesOver(t, c, other.Fixtures()[0].Account.URL, usdc)
}

func TestAGrantGoesOnlyToTheNodeThatWasReviewed(t *testing.T) {
	_, c := start(t, current)
	_, other := serve(t, current)
	WantOnlyReviewedNode(t, c, other.Account.URL, usdc)
}
