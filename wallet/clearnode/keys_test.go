package clearnode_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet"
	"mayfly/wallet/clearnode"
	. "mayfly/wallet/internal/yellowtest"
)

func TestGrantIsListedAsAsked(t *testing.T) {
	_, c := start(t)
	s := c.Grant(session.Values{"app": "Chess", "scope": "app.create", "allow": "USDC=100.0, eth=0.5", "ttl": "2h"})
	WantText(t, s.Allowances, "[{usdc 100 0 false} {eth 0.5 0 false}]")
	if s.Label != "Chess" || s.Terms.Options["scope"] != "app.create" || s.Terms.TTL != 2*time.Hour || !Near(s.ExpiresAt, 2*time.Hour) {
		t.Errorf("row = %+v", s)
	}
	WantText(t, c.Provider.Export(s, c.Secrets[s.Key]).Env,
		"{PRIVATE_KEY "+wallet.EVMSecretText(c.Secrets[s.Key])+"}", "{WALLET_ADDRESS "+c.Account.Owner+"}", "{CLEARNODE_APPLICATION Chess}")
	WantText(t, Must(c.Provider.(session.Suggester).Suggest(c.Ctx, "allow"))(t), "[{eth  false} {usdc  false} {ytest.usd  false}]")
}

func TestDefaultGrantHasNoAllowanceAndReplacesNothing(t *testing.T) {
	_, c := start(t)
	first := c.Grant(nil)
	second := c.Grant(nil)
	if first.Root || first.Cap != "no transfers" || !Near(first.ExpiresAt, time.Hour) {
		t.Errorf("row = %+v", first)
	}
	c.WantLive(first, second)
}

func TestPowersBeyondTheAllowanceAreNamed(t *testing.T) {
	node, c := start(t)
	for _, terms := range []session.Values{nil, {"allow": "usdc=1"}} {
		_, plan, _ := c.PlanGrant(terms)
		WantText(t, plan.Powers, "pay out", "channels")
		WantText(t, plan.Warnings, "transfers and deposits")
		s := c.Grant(terms)
		WantText(t, s.Permissions, "app-sessions", "channels")
		WantText(t, s.Warnings, "transfers and deposits", "lock")
		before, key := node.Balance(c.Account.Owner, "usdc"), Must(wallet.NewLocal(c.Secrets[s.Key]))(t)
		Must(0, clearnode.Call(c.Ctx, c.Provider, key, "resize_channel", `{"resize_amount":"-5000000"}`))(t)
		WantText(t, before.Sub(node.Balance(c.Account.Owner, "usdc")), "5")
	}
}

func TestARevokedAppThatStaysConnectedReadsOn(t *testing.T) {
	node, c := start(t)
	s := c.Grant(nil)
	revocation := c.PlanRevoke(s)
	WantText(t, revocation.Notes, "as long as it stays connected")
	c.Run(revocation.Steps)
	for range 3 {
		node.Advance(20 * time.Hour)
		key := Must(wallet.NewLocal(c.Secrets[s.Key]))(t)
		Must(0, clearnode.Call(c.Ctx, c.Provider, key, "get_assets", `{}`))(t) // sets the clock
		Must(0, clearnode.Call(c.Ctx, c.Provider, key, "get_ledger_balances", `{}`))(t)
	}
}

func TestBadTermsAreNamed(t *testing.T) {
	_, c := start(t)
	active, secret := c.Grant(nil), wallet.EVMSecretText(c.OwnerKey)
	for _, bad := range []struct{ field, value, says string }{
		{"allow", "doge=1", "eth, usdc, ytest.usd"},
		{"allow", secret + "=1", "no such asset"},
		{"app", "mayfly-login", "choose another"},
		{"app", secret, "private key"},
		{"scope", "a\x1b[2Jb", "plain text"},
		{"key", active.Key, "already active"},
		{"key", c.Account.Owner, "own address"},
		{"permission", "x", "--allow"},
	} {
		_, _, err := c.PlanGrant(session.Values{bad.field: bad.value})
		if input, ok := errors.AsType[*session.InputError](err); !ok || input.Field != bad.field || strings.Contains(err.Error(), secret) {
			t.Errorf("%s: err = %v", bad.field, err)
		}
		WantText(t, err, bad.says)
	}
}

func TestReviewNamesTheReplacedKey(t *testing.T) {
	_, c := start(t)
	old := c.Grant(session.Values{"app": "chess", "allow": "usdc=10"})
	key, plan, err := c.PlanGrant(session.Values{"app": "chess"})
	if err != nil || !slices.Equal(plan.Displaces, []string{old.ID}) {
		t.Fatalf("displaces %v, %v", plan.Displaces, err)
	}
	WantText(t, plan.Effects, old.Key)
	c.Run(plan.Steps)
	c.WantLive(session.Session{Key: key})
	ended := c.Row(old)
	WantText(t, []any{ended.State, ended.Reason}, "revoked", "replaced")
}

func TestGrantDoesNotReplaceAnUnreviewedKey(t *testing.T) {
	_, c := start(t)
	_, plan, err := c.PlanGrant(session.Values{"app": "chess"})
	newcomer := c.Grant(session.Values{"app": "chess"})
	_, err = Must(plan, err)(t).Steps[0](c.Ctx)
	WantText(t, err, "after the review")
	c.WantLive(newcomer)
}

func TestRepeatedGrantNeverReturns(t *testing.T) {
	_, c := start(t)
	first, e := c.SignGrant(session.Values{"app": "chess"})
	c.Expect(e, session.Done)
	c.Reopen().Expect(e, session.Done)
	c.WantLive(first)
	second := c.Grant(session.Values{"app": "chess"})
	c.Expect(e, session.Refused)
	c.WantLive(second)
}

func TestGrantLostInARestartIsRefused(t *testing.T) {
	node, c := start(t)
	_, e := c.SignGrant(nil)
	node.Restart()
	WantText(t, c.Expect(e, session.Refused).Detail, "grant again")
	c.WantLive()
}

func TestRevokedAddressCannotBeGrantedAgain(t *testing.T) {
	_, c := start(t)
	s := c.Grant(nil)
	c.Run(c.PlanRevoke(s).Steps)
	_, e := c.SignGrant(session.Values{"key": s.Key})
	WantText(t, c.Expect(e, session.Refused).Detail, "already exists but is expired")
}

// grantAsTyped registers an address without making its spelling canonical.
func grantAsTyped(t *testing.T, c *Client, spelling, application string) {
	g := session.Grant{Request: session.Request{Key: spelling, App: application, TTL: time.Hour}}
	c.Run(Must(c.Provider.PlanGrant(c.Ctx, g))(t).Steps)
}

func TestEverySpellingIsRevoked(t *testing.T) {
	_, c := start(t)
	key := Must(c.Protocol.Identity.KeyOf(Must(keyring.Generate(keyring.Secp256k1))(t)))(t)
	grantAsTyped(t, c, strings.ToLower(key), "lower")
	odd := c.Row(session.Session{Key: key})
	WantText(t, odd.Warnings, "Cannot sign")

	plan := c.PlanRevoke(odd)
	grantAsTyped(t, c, key, "proper")
	if rows := c.List(); len(rows) != 1 || rows[0].Label != "proper" || len(rows[0].Warnings) != 1 {
		t.Errorf("rows = %+v", rows)
	}
	e := c.Sign(plan)
	c.Expect(e, session.Done)
	c.WantLive()
	if again := c.Expect(e, session.Done); again.Receipts != nil {
		t.Errorf("a repeat reports %+v", again.Receipts)
	}
}

func TestStaleRevocationIsNotCalledDone(t *testing.T) {
	node, c := start(t)
	s := c.Grant(nil)
	e := c.Sign(c.PlanRevoke(s))
	node.Advance(61 * time.Second)
	WantText(t, c.Expect(e, session.Refused).Detail, "revoke again")
	c.WantLive(s)
}

func TestUnsettledGrantCannotLandAfterItsRevocation(t *testing.T) {
	_, c := start(t)
	pending, grant := c.SignGrant(nil)
	c.Run(Must(c.Provider.PlanRevoke(c.Ctx, session.Revoke{Targets: []session.Target{{Session: pending, Grant: grant}}}))(t).Steps)
	c.Expect(grant, session.Refused)
	c.WantLive()
}

func TestKeyRevokesItself(t *testing.T) {
	_, c := start(t)
	held := c.Grant(nil)
	elsewhere := c.Grant(nil)
	delete(c.Secrets, elsewhere.Key)
	plan := c.SignWith("").PlanRevoke(held, elsewhere)
	WantText(t, plan.Skipped, elsewhere.ID, "watch-only")
	c.Run(plan.Steps)
	c.WantLive(elsewhere)
}

func TestHeldRootKeyRevokesTheOthersAndThenItself(t *testing.T) {
	_, c := start(t)
	root := c.Grant(session.Values{"app": "clearnode"})
	elsewhere := c.Grant(nil)
	delete(c.Secrets, elsewhere.Key)
	plan := c.SignWith("").PlanRevoke(root, elsewhere)
	WantText(t, plan.Effects, "root key")
	c.Run(plan.Steps)
	c.WantLive()
}

func TestOutsideSignerLogsInAndGrants(t *testing.T) {
	_, c := start(t)
	outside := NewWallet(t, c.OwnerKey)
	s := c.SignWith(outside.URL).Grant(session.Values{"app": "it's chess", "allow": "usdc=1"})
	if rows, prompts := c.List(), outside.Prompts.Load(); len(rows) != 1 || prompts != 2 {
		t.Errorf("%d rows after %d prompts; want 1, after a login and a grant", len(rows), prompts)
	}
	c.Run(c.PlanRevoke(s).Steps)
	if outside.Prompts.Load() != 2 {
		t.Error("a key that could revoke itself took a prompt")
	}
	c.WantLive()
}

func TestWalletThatIsAnothersKeyIsToldTheWayOut(t *testing.T) {
	_, c := start(t)
	s := c.Grant(session.Values{"app": "chess"})
	other := c.Fixture
	other.OwnerKey = Must(keyring.Generate(keyring.Secp256k1))(t)
	other.Account.Owner = Must(c.Protocol.Identity.OwnerOf(other.OwnerKey))(t)
	Open(t, other).Grant(session.Values{"key": c.Account.Owner})

	outcome := c.Expect(c.Sign(c.PlanRevoke(s)), session.Refused)
	WantText(t, outcome.Detail, "invalid signature", "--app 'chess'")
	WantText(t, outcome.Advice, "--app 'chess'")
	c.WantLive(c.Grant(session.Values{"app": "chess"}))
}

func TestKeyRevokesItselfWhenTheOwnerKeyHasGone(t *testing.T) {
	_, c := start(t)
	held := c.Grant(nil)
	elsewhere := c.Grant(nil)
	delete(c.Secrets, elsewhere.Key)
	c.OwnerKey = keyring.Secret{}
	c.Run(c.PlanRevoke(held, elsewhere).Steps)
	c.WantLive(elsewhere)
	if _, err := c.PlanRevoke(elsewhere).Steps[0](c.Ctx); !errors.Is(err, keyring.ErrNotFound) {
		t.Errorf("err = %v", err)
	}
}
