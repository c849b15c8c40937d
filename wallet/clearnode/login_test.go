package clearnode_test

import (
	"errors"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"mayfly/internal/sandbox/clearnodesim"
	"mayfly/internal/sandbox/nitronodesim"
	"mayfly/internal/testkit/conformance"
	"mayfly/keyring"
	"mayfly/session"
	. "mayfly/wallet/internal/yellowtest"
)

func TestEveryLoginLeavesKeysAlone(t *testing.T) {
	_, c := start(t)
	c.Grant(session.Values{"app": "clearnode"})
	c.Grant(session.Values{"app": "Échecs <&> ♞", "allow": "usdc=5"})
	before := c.List()
	var placeholders atomic.Int32
	c.Account.URL = Relay(t, c.Account.URL, func(frame string) string {
		if strings.Contains(frame, `"revoke_session_key"`) {
			placeholders.Add(1)
		}
		return frame
	})
	for _, way := range []struct {
		name                     string
		forget                   func()
		ownerReads, placeholders int
	}{
		{"saved token", func() {}, 0, 0},
		{"remembered key", func() { c.Token = keyring.Secret{} }, 1, 0},
		{"placeholder", func() { c.Token, c.Notes = keyring.Secret{}, nil }, 1, 1},
	} {
		way.forget()
		c.OwnerReads = 0
		c.Reopen().List()
		if after := c.List(); !reflect.DeepEqual(after, before) {
			t.Errorf("%s: rows = %+v, want %+v", way.name, after, before)
		}
		if n := int(placeholders.Swap(0)); c.OwnerReads != way.ownerReads || n != way.placeholders {
			t.Errorf("%s: read the owner key %d times and withdrew %d placeholders", way.name, c.OwnerReads, n)
		}
		c.WantLive(before...)
	}
}

func TestLoginDoesNotBringBackAReplacedKey(t *testing.T) {
	_, c := start(t)
	c.Grant(session.Values{"app": "chess"})
	successor := Open(t, c.Fixture).Grant(session.Values{"app": "chess"})
	c.Token = keyring.Secret{}
	if rows := c.Reopen().List(); len(rows) != 1 {
		t.Fatalf("rows = %+v", rows)
	}
	c.WantLive(successor)
}

func TestAnotherWalletsTokenIsNotUsed(t *testing.T) {
	_, c := start(t)
	key := c.Grant(nil)
	other := c.Fixture
	other.OwnerKey = Must(keyring.Generate(keyring.Secp256k1))(t)
	other.Account.Owner = Must(c.Protocol.Identity.OwnerOf(other.OwnerKey))(t)
	stranger := Open(t, other)
	stranger.List()
	c.Token = stranger.Token
	if s := c.Reopen().Row(key); s.State != session.Active {
		t.Errorf("state = %s", s.State)
	}
}

func TestReconnectsWithoutSigning(t *testing.T) {
	node, c := start(t)
	key := c.Grant(nil)
	c.OwnerReads = 0
	node.Restart()
	if s := c.Row(key); s.State != session.Active || c.OwnerReads != 0 {
		t.Errorf("state = %s after %d reads of the owner key", s.State, c.OwnerReads)
	}
}

func TestLogsInAgainAfterADay(t *testing.T) {
	node, c := start(t)
	short := c.Grant(nil)
	long := c.Grant(session.Values{"ttl": "7d"})
	node.Advance(25 * time.Hour)
	if a, b := c.Row(short).State, c.Row(long).State; a != session.Expired || b != session.Active {
		t.Errorf("states = %s and %s", a, b)
	}
	if s := c.Grant(nil); !Near(s.ExpiresAt, 26*time.Hour) {
		t.Errorf("expiry = %s, want an hour on the node's clock", s.ExpiresAt)
	}
	WantText(t, c.Provider.(session.Diagnoser).Diagnose(c.Ctx), "eth, usdc, ytest.usd", "behind the service")
}

func TestWatchedAddressCannotList(t *testing.T) {
	_, c := start(t)
	if _, err := c.SignWith("").Provider.List(c.Ctx, session.Query{}); !errors.Is(err, session.ErrWatchOnly) {
		t.Errorf("err = %v", err)
	}
	WantText(t, c.Provider.(session.Diagnoser).Diagnose(c.Ctx), "login", "attach the owner key")
}

func TestAPollOpensNoWalletDialog(t *testing.T) {
	_, c := start(t)
	outside := NewWallet(t, c.OwnerKey)
	f := c.Fixture
	f.OwnerKey, f.Account.OwnerKey, f.Account.Signer = keyring.Secret{}, "", outside.URL
	rig := conformance.NewRig(t, f)
	outside.Prompts.Store(0)
	for range 3 {
		if err := rig.Poll(rig.Ctx, f.Account.Name); err != nil {
			t.Fatal(err)
		}
	}
	WantText(t, Must(rig.Standing(f.Account.Name))(t).Error, "wallet")
	if n := outside.Prompts.Load(); n != 0 {
		t.Errorf("%d prompts", n)
	}
	if _, standing := rig.List(f.Account.Name); !standing.Complete() {
		t.Errorf("after a refresh by hand: %s", standing.Trouble())
	}
}

func TestAlteredReplyIsNotBelieved(t *testing.T) {
	_, c := start(t)
	c.Grant(nil)
	c.Account.URL = Relay(t, c.Account.URL, func(frame string) string {
		return strings.Replace(frame, `{"session_keys":`, `{"session_keys":[],"x":`, 1)
	})
	_, err := c.Reopen().Provider.List(c.Ctx, session.Query{})
	WantText(t, err, "the node did not sign")
}

func TestNitronodeIsNamed(t *testing.T) {
	_, c := start(t)
	other := Must(nitronodesim.Start(nitronodesim.Options{}))(t)
	defer other.Close()
	c.Account.URL = other.Fixtures()[0].Account.URL
	_, err := c.Reopen().Provider.List(c.Ctx, session.Query{})
	WantText(t, err, "is a Nitronode", "--protocol nitronode")
}

func TestOtherNodeTakesOver(t *testing.T) {
	_, c := start(t)
	other := Must(clearnodesim.Start(clearnodesim.Options{}))(t)
	defer other.Close()
	OtherNodeTakesOver(t, c, other.Fixtures()[0].Account.URL, nil)
}
