package injective_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/shopspring/decimal"

	"mayfly/internal/sandbox/injectivesim"
	"mayfly/internal/testkit/relay"
	"mayfly/session"
)

func TestBadTerms(t *testing.T) {
	r := start(t, injectivesim.Options{})
	for want, terms := range map[string]session.Values{
		"say what the key may do": {},
		"smallest unit":           {"allow": "usdc=1.5"},
		"18 decimals":             {"allow": "inj=0.0000000000000000001"},
		"case-sensitive":          {"allow": "INJ=1"},
		"more than zero":          {"allow": "inj=0"},
		"not a denomination":      {"allow": `a"b=1`},
		"would replace --allow":   {"allow": "inj=1", "permission": sendType},
		"is not a permission":     {"permission": "everything"},
		"fees need an amount":     {"permission": "pay-fees"},
	} {
		_, err := r.PlanGrant(r.Ctx, account, terms)
		if _, blamed := errors.AsType[*session.InputError](err); !blamed {
			t.Errorf("%v is not blamed on the input: %v", terms, err)
		}
		wantError(t, err, want)
	}
	_, err := r.PlanGrant(r.Ctx, account, session.Values{"permission": "/new.v1.MsgNew"})
	wantError(t, err, "the chain refuses it: type /new.v1.MsgNew doesn't exist")
}

func TestSpendToTheCap(t *testing.T) {
	r := start(t, injectivesim.Options{})
	key := r.Grant(account, session.Values{"allow": "usdc=100", "fee-allowance": "0.01"})
	r.Do(r.planSpend(key, "60", "usdc"))
	_, err := r.planSpend(key, "41", "usdc")
	wantError(t, err, "more than spend limit")
	r.Do(r.planSpend(key, "40", "usdc"))
	if got, s := r.chain.Balance(r.address(1), "usdc"), r.Show(key.ID); got.IntPart() != 100 || s.State != session.Active || s.Cap != "fees only" {
		t.Errorf("paid %s, and the key is %+v", got, s)
	}
}

func TestAKeyPaysItsOwnFeesAndIsSwept(t *testing.T) {
	r := start(t, injectivesim.Options{})
	_, err := r.planSpend(r.Grant(account, session.Values{"allow": "usdc=5"}), "1", "usdc")
	wantError(t, err, "--fee-allowance")
	key := r.Grant(account, session.Values{"allow": "usdc=5", "fund": "0.1", "fee-allowance": "0.000000001"})
	r.Do(r.planSpend(key, "1", "usdc"))
	if report := r.Revoke(key.ID); len(report.Funded) != 1 {
		t.Fatalf("no sweep is offered: %+v", report)
	}
	r.Do(r.PlanSweep(r.Ctx, key.ID))
	if !r.chain.Balance(key.Key, "inj").IsZero() {
		t.Error("something stayed behind")
	}
	for _, s := range r.Snapshot().Sessions {
		if s.Funds != "" {
			t.Errorf("after the sweep, %s is shown to hold %s", s.Key, s.Funds)
		}
	}
}

func TestAnUnreadBalanceStaysAsLastRead(t *testing.T) {
	r := start(t, injectivesim.Options{})
	key := r.Grant(account, session.Values{"allow": "usdc=5", "fund": "0.1"})
	r.fail("/balances/" + key.Key)
	if report := r.Revoke(key.ID); len(report.Funded) != 1 || report.Funded[0].Funds != "0.1 inj" {
		t.Fatalf("no sweep is offered: %+v", report)
	}
}

func TestThePreviewAgreesWithTheReview(t *testing.T) {
	r := start(t, injectivesim.Options{})
	terms := session.Values{"allow": "inj=1.5", "permission": "spot", "fee-allowance": "0.1"}
	request, err := r.f.Protocol.ParseRequest(terms)
	if err != nil {
		t.Fatal(err)
	}
	preview := r.f.Protocol.Preview(request)
	key := r.Grant(account, terms)
	if len(preview.Powers) != len(key.Permissions) || len(preview.Warnings) == 0 || !slices.Equal(preview.Warnings, key.Warnings) {
		t.Errorf("the preview is %q, and the key %+v", preview, key)
	}
}

func TestRenewalWidensNothing(t *testing.T) {
	r := start(t, injectivesim.Options{})
	key := r.Grant(account, session.Values{"allow": "usdc=100", "permission": "vote", "fee-allowance": "0.01"})
	extend, err := r.PlanExtend(r.Ctx, key.ID, "1d")
	r.Do(r.planSpend(key, "70", "usdc")) // while the review is open
	r.Do(extend, err)
	_, err = r.planSpend(key, "31", "usdc")
	wantError(t, err, "more than spend limit")

	extend, err = r.PlanExtend(r.Ctx, key.ID, "2d")
	r.chain.Plant(record{Key: key.Key, Type: grantType})
	_, err = r.Try(extend, err)
	wantError(t, err, "changed or revoked after the review")

	r.Do(r.PlanRevoke(r.Ctx, []string{key.ID}, []string{"pay-fees", "grant-keys"}))
	if next := r.Do(r.PlanRotate(r.Ctx, key.ID, "")).Session; !slices.Equal(names(*next), []string{"send-coins", "vote"}) {
		t.Errorf("the new key has %v", names(*next))
	}

	narrow := `{"@type":"/cosmos.bank.v1beta1.SendAuthorization","spend_limit":[{"denom":"inj","amount":"5"}],"allow_list":["` + r.address(1) + `"]}`
	r.chain.Plant(record{Key: r.address(2), Type: sendType, Listed: narrow})
	_, err = r.PlanRotate(r.Ctx, r.address(2), "")
	wantError(t, err, "cannot repeat")
}

func TestAnUnsentGrantLapses(t *testing.T) {
	r := start(t, injectivesim.Options{})
	c, err := r.PlanGrant(r.Ctx, account, capped)
	r.interruptAtBroadcast(relay.Delay, c, err)
	r.chain.Skip(250)
	if rows, _ := r.List(account); rows[0].State != session.Pending {
		t.Fatalf("while it can land, it is %s", rows[0].State)
	}
	r.chain.Skip(50)
	rows, standing := r.List(account)
	r.relay.Deliver(0)
	if rows[0].State != session.Revoked || standing.Stuck > 0 || len(r.f.Live()) > 0 {
		t.Errorf("past its timeout it is %s, and %v are live", rows[0].State, r.f.Live())
	}
}

func TestAnUnsentPaymentIsCancelled(t *testing.T) {
	r := start(t, injectivesim.Options{})
	c, err := r.planSpend(r.Grant(account, capped), "1", "usdc")
	r.interruptAtBroadcast(relay.Delay, c, err)
	r.Do(r.PlanCancel(r.Ctx, account, false))
	r.relay.Deliver(0)
	if !r.chain.Balance(r.address(1), "usdc").IsZero() {
		t.Error("it was paid")
	}
}

func TestWithoutAnIndex(t *testing.T) {
	r := start(t, injectivesim.Options{NoIndex: true})
	r.relay.SetRule(func(*relay.Request) relay.Fault { r.chain.Skip(5); return relay.None })
	key := r.Grant(account, capped)
	for range 2 {
		if _, err := r.Try(r.planSpend(key, "1", "usdc")); !errors.Is(err, session.ErrUnsettled) {
			t.Errorf("a payment of unknown fate gave %v", err)
		}
	}
	if got := r.chain.Balance(r.address(1), "usdc"); got.IntPart() != 1 {
		t.Errorf("paid %s", got)
	}
	r.wantAllDead(r.Revoke(key.ID), 1)
}

func TestARetryKnowsItsPayeeInHexForm(t *testing.T) {
	r := start(t, injectivesim.Options{})
	key := r.Grant(account, session.Values{"allow": "usdc=100", "fee-allowance": "0.01"})
	c, err := r.PlanSpend(r.Ctx, key.ID, session.Payment{Amount: decimal.NewFromInt(5), Asset: "usdc", To: r.f.Protocol.Identity.InWallet(r.address(1))})
	r.interruptAtBroadcast(relay.DropReply, c, err)
	r.Do(r.planSpend(key, "5", "usdc"))
	if paid := r.chain.Balance(r.address(1), "usdc"); paid.IntPart() != 5 {
		t.Errorf("paid %s", paid)
	}
}
