package injective_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/sandbox/injectivesim"
	"mayfly/internal/show"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/relay"
	"mayfly/keyring"
	"mayfly/session"
)

type record = injectivesim.Record

const (
	halfLeft             = `{"@type":"/cosmos.bank.v1beta1.SendAuthorization","spend_limit":[{"denom":"inj","amount":"500000000000000000"}],"allow_list":[]}`
	someFees             = `{"@type":"/cosmos.feegrant.v1beta1.BasicAllowance","spend_limit":[{"denom":"inj","amount":"5"}],"expiration":null}`
	unknownAuthorization = `{"@type":"/new.v1.Authorization","spend_limit":7}`
	someCalls            = `{"@type":"/cosmwasm.wasm.v1.ContractExecutionAuthorization","grants":[]}`
	cappedExchange       = `{"@type":"/injective.exchange.v2.GenericExchangeAuthorization","msg":"/injective.exchange.v2.MsgExternalTransfer","spend_limit":[{"denom":"inj","amount":"5"}]}`
)

var smallCap = record{Type: sendType, Listed: halfLeft}

func periodicFees(total string) string {
	return `{"@type":"/cosmos.feegrant.v1beta1.PeriodicAllowance","basic":{"spend_limit":[` + total + `]},"period":"1s","period_spend_limit":[{"denom":"inj","amount":"5"}]}`
}

func someMessages(allowance string) string {
	return `{"@type":"/cosmos.feegrant.v1beta1.AllowedMsgAllowance","allowance":` + allowance + `,"allowed_messages":["` + voteType + `"]}`
}

func TestAReviewDoesNotPassOffACapAsTheKeysLimit(t *testing.T) {
	r := start(t, injectivesim.Options{})
	key := r.address(1)
	r.chain.Plant(record{Key: key, Type: "/cosmos.distribution.v1beta1.MsgFundCommunityPool"})
	rows, _ := r.List(account)
	request, err := r.f.Protocol.ParseRequest(session.Values{"allow": "inj=1", "key": key})
	if err != nil {
		t.Fatal(err)
	}
	opened, err := r.f.Protocol.Open(r.f.Account, &direct{T: t})
	if err != nil {
		t.Fatal(err)
	}
	plan, err := opened.PlanGrant(r.Ctx, session.Grant{Request: request, Existing: rows})
	want := []string{"send-coins: up to 1 inj, which does not limit its other permissions", "donate-coins: no cap"}
	if err != nil || !slices.Equal(plan.Powers, want) || len(plan.Warnings) != 1 {
		t.Errorf("the review has %q and %q, %v", plan.Powers, plan.Warnings, err)
	}
}

func TestPowersAreNotUnderstated(t *testing.T) {
	r := start(t, injectivesim.Options{PageSize: 3})
	cases := []struct {
		records     []record
		root        bool
		flag, usage string
	}{
		{[]record{{Type: sendType}}, true, "Uncapped", "unlimited"},
		{[]record{{Type: grantType}, {Type: sendType, Listed: halfLeft}}, true, "Root key", "unlimited"},
		{[]record{{Type: "/cosmos.authz.v1beta1.MsgExec"}}, true, "Root key", "unlimited"},
		{[]record{{Type: "/injective.wasmx.v1.MsgExecuteContractCompat"}}, true, "Uncapped", "unlimited"},
		{[]record{{Type: "x", Listed: `{"@type":"/injective.exchange.v2.GenericExchangeAuthorization","msg":"/injective.exchange.v2.MsgExternalTransfer","spend_limit":[]}`}}, true, "Uncapped", "unlimited"},
		{[]record{{}}, true, "Uncapped fees, Fees only", "unlimited"},
		{[]record{{Listed: someFees}}, false, "Fees only", "fees only"},
		{[]record{{Type: sendType, Listed: halfLeft}}, false, "", "0.5 inj left"},
		{[]record{{Type: "/injective.exchange.v2.MsgBatchUpdateOrders"}}, false, "Uncapped trading", "no cap"},
		{[]record{{Type: "x", Listed: `{"@type":"/cosmwasm.wasm.v1.ContractExecutionAuthorization","grants":[]}`}}, false, "Moves funds", "see its grants"},
		{[]record{{Type: "/new.v1.MsgNew"}}, true, "Unknown message", "unlimited"},
		{[]record{{Type: "x", Listed: unknownAuthorization}}, true, "Unknown grant", "unlimited"},
		{[]record{{Type: voteType}}, false, "", "no cap"},
		{[]record{smallCap, {Type: voteType}}, false, "", "0.5 inj left"},
		{[]record{smallCap, {Type: "/new.v1.MsgNew"}}, true, "Unknown message", "unlimited"},
		{[]record{smallCap, {Type: "x", Listed: unknownAuthorization}}, true, "Unknown grant", "unlimited"},
		{[]record{smallCap, {Type: "/cosmos.distribution.v1beta1.MsgFundCommunityPool"}}, true, "Uncapped", "unlimited"},
		{[]record{smallCap, {Type: "/cosmos.authz.v1beta1.MsgExecCompat"}}, true, "Root key", "unlimited"},
		{[]record{smallCap, {Type: "/injective.exchange.v2.MsgLiquidatePosition"}}, false, "Uncapped trading", "no cap"},
		{[]record{smallCap, {Type: "/cosmos.staking.v1beta1.MsgDelegate"}}, false, "Uncapped staking", "no cap"},
		{[]record{smallCap, {Type: "/injective.oracle.v1beta1.MsgRelayPythPrices"}}, false, "Uses your roles", "no cap"},
		{[]record{smallCap, {Type: "x", Listed: someCalls}}, false, "Moves funds", "see its grants"},
		{[]record{smallCap, {Type: "x", Listed: cappedExchange}}, true, "Uncapped", "unlimited"},
		{[]record{smallCap, {Listed: periodicFees("")}}, true, "Uncapped fees", "unlimited"},
		{[]record{smallCap, {Listed: someMessages(periodicFees(""))}}, true, "Uncapped fees", "unlimited"},
		{[]record{smallCap, {Listed: periodicFees(`{"denom":"inj","amount":"9"}`)}}, false, "", "0.5 inj left"},
	}
	for i, c := range cases {
		for _, planted := range c.records {
			planted.Key = r.address(i)
			r.chain.Plant(planted)
		}
	}
	rows, _ := r.List(account)
	for i, c := range cases {
		at := slices.IndexFunc(rows, func(s session.Session) bool { return s.Key == r.address(i) })
		if at < 0 {
			t.Fatalf("%+v is not listed", c.records)
		}
		s := rows[at]
		if flag := strings.Join(show.Flags(&s), ", "); s.State != session.Active || s.Root != c.root || flag != c.flag || show.Usage(&s) != c.usage {
			t.Errorf("%+v is %s, root %v, %q, %q", c.records, s.State, s.Root, flag, show.Usage(&s))
		}
	}
}

func TestEachPowerHasItsOwnExpiry(t *testing.T) {
	r := start(t, injectivesim.Options{})
	key := r.address(1)
	soon := time.Now().Add(time.Hour).Truncate(time.Second)
	r.chain.Plant(
		record{Key: key, Type: voteType, Expires: soon}, record{Key: key, Type: sendType, Expires: soon.Add(time.Hour)},
		record{Key: key, Type: grantType, Expires: soon.Add(-2 * time.Hour)}, // not yet swept
	)
	s := r.Show(key)
	if !slices.Equal(names(s), []string{"send-coins", "vote"}) || !s.Permissions[1].ExpiresAt.Equal(soon) || !s.ExpiresAt.Equal(soon.Add(time.Hour)) {
		t.Errorf("listed %+v", s)
	}
	r.chain.Plant(record{Key: key, Listed: someFees})
	if !r.Show(key).ExpiresAt.IsZero() {
		t.Error("a key whose fee allowance never ends has an expiry")
	}
}

func TestUsageIsShownOnlyWhereItIsKnown(t *testing.T) {
	r := start(t, injectivesim.Options{})
	key := r.Grant(account, session.Values{"allow": "inj=2", "fee-allowance": "1"})
	r.Do(r.planSpend(key, "0.5", "inj"))
	r.Do(r.PlanExtend(r.Ctx, key.ID, "1d"))
	if s := r.Reopen().Show(key.ID); show.Usage(&s) != "0.5/2 inj" || s.Terms.Options["fee-allowance"] != "1" {
		t.Errorf("here it shows %q, terms %+v", show.Usage(&s), s.Terms)
	}
	other := conformance.NewRig(t, r.f)
	s := other.Show(key.Key)
	answer, err := other.Check(r.Ctx, s, session.Limits{UsedAbove: new(decimal.NewFromInt(10))})
	if show.Usage(&s) != "1.5 inj left" || err != nil || len(answer.Unsure) != 1 {
		t.Errorf("elsewhere it shows %q, and check says %+v, %v", show.Usage(&s), answer, err)
	}
	other.Grant(account, session.Values{"key": key.Key, "allow": "inj=1", "ttl": "3h"})
	if s := r.Show(key.ID); show.Usage(&s) != "1 inj left" {
		t.Errorf("granted anew elsewhere, it shows %q", show.Usage(&s))
	}
}

func TestPagesAreOfOneHeight(t *testing.T) {
	r := start(t, injectivesim.Options{PageSize: 1})
	keys := []string{r.address(1), r.address(2), r.address(3)}
	r.chain.Plant(record{Key: keys[1], Type: voteType}, record{Key: keys[2], Type: grantType})
	pages := 0
	r.relay.SetRule(func(request *relay.Request) relay.Fault {
		if strings.Contains(request.Path, "/granter/") {
			pages++
			if pages == 2 { // the root key hops to a page that has been read
				r.chain.Plant(record{Key: keys[0], Type: grantType})
				r.chain.Drop(keys[2], grantType)
			}
		}
		return relay.None
	})
	if rows, standing := r.List(account); len(rows) != 2 || !standing.Complete() {
		t.Errorf("listed %d keys, trouble %q", len(rows), standing.Trouble())
	}
}

func TestALaggingNodeConfirmsNothing(t *testing.T) {
	r := start(t, injectivesim.Options{})
	lag := r.chain.Replica()
	key := r.Grant(account, capped)
	lag(true)
	later := r.Reopen()
	later.Ctx = r.Ctx
	if rows, standing := later.List(account); !strings.Contains(standing.Trouble(), "behind block") || !rows[0].State.Live() {
		t.Errorf("%s is %s, trouble %q", key.ID, rows[0].State, standing.Trouble())
	}
}

func TestChainIDs(t *testing.T) {
	r := start(t, injectivesim.Options{})
	for _, c := range []struct{ network, id, want string }{
		{"mainnet", injectivesim.ChainID, "mainnet is injective-1"},
		{"mine", "injective-1", "is mainnet"},
		{"mine", "", "needs its chain id"},
		{"mine", "1776", "such as injective-777"},
	} {
		a := r.f.Account
		a.Name = "other"
		a.Network = c.network
		a.Settings = session.Values{"chain-id": c.id}
		_, err := r.SaveAccount(r.Ctx, "", a, keyring.Secret{})
		wantError(t, err, c.want)
	}
	r.f.Account.Network = "testnet"
	r.f.Account.Settings = nil
	if _, standing := conformance.NewRig(t, r.f).List(account); !strings.Contains(standing.Trouble(), "serves the chain injective-777, but testnet is injective-888") {
		t.Errorf("trouble %q", standing.Trouble())
	}
}

func TestTermsAreTheKeysPresentPowers(t *testing.T) {
	simulate(t, "after partial revocations", injectivesim.Options{}, func(d *direct) {
		d.run(d.planGrant(session.Values{"allow": "usdc=5", "permission": voteType + " stake", "fee-allowance": "0.01"}))
		if terms := d.row().Terms; len(terms.Allow) != 1 || len(terms.Permissions) != 2 || terms.Options["fee-allowance"] != "0.01" {
			d.Errorf("at first the terms are %+v", terms)
		}
		d.revoke("send-coins", "stake", "pay-fees")
		terms := d.row().Terms
		if len(terms.Allow) != 0 || !slices.Equal(terms.Permissions, []string{voteType}) {
			d.Errorf("the terms are %+v", terms)
		}
		// The core would replace empty options with those that were first asked for.
		if fees, stated := terms.Options["fee-allowance"]; !stated || fees != "" {
			d.Errorf("the options are %v", terms.Options)
		}
	})
}
