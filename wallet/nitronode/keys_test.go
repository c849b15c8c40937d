package nitronode_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/sandbox/nitronodesim"
	"mayfly/session"
	"mayfly/wallet"
	. "mayfly/wallet/internal/yellowtest"
)

var (
	current = nitronodesim.Options{}
	usdc    = session.Values{"permission": "usdc"}
	both    = session.Values{"permission": "USDC, eth, usdc", "app": "chess go", "app-session": "0x" + strings.Repeat("AB", 32)}
)

func planExtend(t *testing.T, c *Client, s session.Session) session.Plan {
	return Must(c.Provider.(session.Extender).PlanExtend(c.Ctx, s, 24*time.Hour))(t)
}

func TestBothKindsAreGrantedAndRevokedTogether(t *testing.T) {
	_, c := start(t, current)
	pending, grant := c.SignGrant(both)
	c.Expect(grant, session.Done)
	c.Expect(grant, session.Done)
	s := c.Row(pending)
	WantText(t, s.Permissions, "{eth ", "{usdc ", "{app:chess ", "{app:go ", "{app-session:0xabab")
	WantText(t, s.Details, "channel key, version 1", "app key, version 1")
	WantText(t, c.Provider.Export(s, c.Secrets[s.Key]).Env,
		"{PRIVATE_KEY "+wallet.EVMSecretText(c.Secrets[s.Key])+"}", "{SESSION_KEY_METADATA_HASH 0x", "{SESSION_KEY_AUTH_SIG 0x")

	delete(c.Secrets, s.Key)
	revocation := c.Sign(c.PlanRevoke(s))
	for _, e := range []session.Envelope{revocation, revocation, grant} {
		if failures := c.Expect(e, session.Done).Receipts; failures != nil {
			t.Error(failures)
		}
		c.WantLive()
	}
	if ended := c.Row(s); ended.State != session.Revoked || ended.Label != s.Label || !ended.ExpiresAt.Equal(s.ExpiresAt) {
		t.Errorf("row = %+v", ended)
	}
}

func TestReviewSaysNoCap(t *testing.T) {
	_, c := start(t, current)
	_, plan, err := c.PlanGrant(usdc)
	WantText(t, []any{err, plan.Powers, plan.Warnings}, "any amount of usdc", "no cap", "No cap:")
	WantText(t, Must(c.Provider.(session.Suggester).Suggest(c.Ctx, "permission"))(t), "[{eth  false} {usdc  false} {ytest.usd  false}]")
}

func TestBadTermsAreNamed(t *testing.T) {
	_, c := start(t, current)
	secret := wallet.EVMSecretText(c.OwnerKey)
	for _, bad := range []struct{ field, value, says string }{
		{"permission", "", "name an asset"},
		{"permission", "doge", "eth, usdc, ytest.usd"},
		{"allow", "usdc=1", "no cap"},
		{"key", c.Account.Owner, "sign its own grant"},
		{"app", "Chess", "lower-case"},
		{"app", secret, "private keys"},
		{"app-session", "0x12", "64 hex digits"},
		{"app-session", secret, "private keys"},
	} {
		_, _, err := c.PlanGrant(session.Values{bad.field: bad.value})
		if input, ok := errors.AsType[*session.InputError](err); !ok || input.Field != bad.field || strings.Contains(err.Error(), secret) {
			t.Errorf("%s: err = %v", bad.field, err)
		}
		WantText(t, err, bad.says)
	}
}

func TestAnEmptyGrantCarriesItsAdviceAsAStep(t *testing.T) {
	_, c := start(t, current)
	_, _, err := c.PlanGrant(nil)
	WantText(t, advice.Of(err), "--app")
}

func TestHalfAGrantIsNotRefused(t *testing.T) {
	_, c := start(t, current)
	s, e := c.SignGrant(session.Values{"permission": "usdc", "app": "a b c d e f g h i j k"})
	WantText(t, c.Expect(e, session.Done).Receipts, "refused the app key: application_ids array exceeds")
	c.WantLive(s)
}

func TestKeyLimit(t *testing.T) {
	_, c := start(t, nitronodesim.Options{MaxKeys: 2})
	s := c.Grant(both)
	_, e := c.SignGrant(usdc)
	WantText(t, c.Expect(e, session.Refused).Detail, "limit of 2", "revoke a key first")
	c.WantLive(s)
}

func TestExtendKeepsTheScope(t *testing.T) {
	_, c := start(t, current)
	s := c.Grant(both)
	e := c.Sign(planExtend(t, c, s))
	c.Expect(e, session.Done)
	c.Expect(e, session.Done)
	got := c.Row(s)
	for _, p := range got.Permissions {
		if !Near(p.ExpiresAt, 24*time.Hour) || len(got.Permissions) != len(s.Permissions) {
			t.Errorf("permissions = %v", got.Permissions)
		}
	}
	delete(c.Secrets, s.Key)
	if _, err := c.Provider.(session.Extender).PlanExtend(c.Ctx, s, time.Hour); !errors.Is(err, session.ErrNoSecret) {
		t.Errorf("err = %v", err)
	}
}

func TestExtendCannotUndoARevocation(t *testing.T) {
	_, c := start(t, current)
	s := c.Grant(usdc)
	plan := planExtend(t, c, s)
	c.Run(c.PlanRevoke(s).Steps)
	WantText(t, c.Expect(c.Sign(plan), session.Refused).Detail, "expected version 3, got 2")
	c.WantLive()
}

func TestRevokeRetriesOnAVersionClash(t *testing.T) {
	_, c := start(t, current)
	s := c.Grant(usdc)
	overtaken := func(step session.Step) session.Envelope {
		e := Must(step(c.Ctx))(t)
		c.Run(planExtend(t, c, s).Steps)
		return e
	}
	steps := c.PlanRevoke(s).Steps
	c.Expect(overtaken(steps[0]), session.Done)
	c.Expect(overtaken(steps[1]), session.Done)
	WantText(t, c.Expect(overtaken(steps[2]), session.Refused).Detail, "try again")
	c.WantLive(s)

	steps = c.PlanRevoke(s).Steps
	c.Expect(overtaken(steps[0]), session.Done)
	c.Run(steps[1:])
	c.WantLive()
}

func TestUnsettledGrantCannotLandAfterItsRevocation(t *testing.T) {
	_, c := start(t, current)
	pending, grant := c.SignGrant(both)
	c.Run(Must(c.Provider.PlanRevoke(c.Ctx, session.Revoke{Targets: []session.Target{{Session: pending, Grant: grant}}}))(t).Steps)
	c.Expect(grant, session.Done)
	c.WantLive()
}

func TestWatchedAddressListsButCannotRevoke(t *testing.T) {
	_, c := start(t, current)
	s := c.Grant(usdc)
	s = c.SignWith("").Row(s)
	if _, err := c.Provider.PlanRevoke(c.Ctx, session.Revoke{Targets: []session.Target{{Session: s}}}); !errors.Is(err, session.ErrWatchOnly) {
		t.Errorf("err = %v", err)
	}
}

func TestOutsideSigner(t *testing.T) {
	_, c := start(t, current)
	outside := NewWallet(t, c.OwnerKey)
	s := c.SignWith(outside.URL).Grant(both)
	c.Run(c.PlanRevoke(s).Steps)
	c.WantLive()
	if n := outside.Prompts.Load(); n != 4 {
		t.Errorf("%d prompts, want one for each kind and each change", n)
	}
}
