package sui_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"mayfly/internal/sandbox/suisim"
	"mayfly/internal/testkit/relay"
	"mayfly/internal/wire"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/sui"
)

// env gives a client its owner's key and a memo.
type env struct {
	session.Env
	owner keyring.Secret
	memo  json.RawMessage
}

func (e *env) Owner(context.Context) (keyring.Secret, error) { return e.owner, nil }
func (e *env) Memo() json.RawMessage                         { return e.memo }
func (e *env) SetMemo(memo json.RawMessage)                  { e.memo = memo }

// bench is a client behind a proxy that can rewrite the endpoint's replies.
type bench struct {
	*sui.Client
	t       *testing.T
	ctx     context.Context
	sim     *suisim.Service
	env     *env
	account session.Account
	rewrite atomic.Pointer[func(request, reply string) string]
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newBench(t *testing.T, options suisim.Options) *bench {
	sim := must(suisim.Start(options))
	t.Cleanup(sim.Close)
	return benchOn(t, sim)
}

func benchOn(t *testing.T, sim *suisim.Service) *bench {
	f := sim.Fixtures()[0]
	b := &bench{t: t, ctx: t.Context(), sim: sim, env: &env{owner: f.OwnerKey}, account: f.Account}
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		request := must(io.ReadAll(r.Body))
		upstream, err := wire.Do(b.ctx, wire.Request{URL: f.Account.URL, Body: request})
		if err != nil {
			// A prefetch can still be on its way when the test ends.
			http.Error(w, err.Error(), http.StatusBadGateway)
			return
		}
		reply := upstream.Body
		if rewrite := b.rewrite.Load(); rewrite != nil {
			reply = []byte((*rewrite)(string(request), string(reply)))
		}
		_, _ = io.Copy(w, bytes.NewReader(reply))
	}))
	t.Cleanup(proxy.Close)
	b.account.URL = proxy.URL
	b.Client = must(sui.Open(b.account, b.env))
	return b
}

// replaceInReplies replaces a pattern in the replies to one operation.
func (b *bench) replaceInReplies(operation, pattern, replacement string) {
	b.rewrite.Store(new(func(request, reply string) string {
		if !strings.Contains(request, " "+operation) {
			return reply
		}
		return regexp.MustCompile(pattern).ReplaceAllString(reply, replacement)
	}))
}

var payee = sui.MustAddress("0xfee")

func (b *bench) payment(amount sui.Mist) session.Step {
	return b.Step(b.env.Owner, sui.FollowUpLimit, func(context.Context) (sui.Draft, error) {
		return sui.Draft{Sender: b.Owner, Send: amount, To: payee}, nil
	})
}

func (b *bench) wantOutcome(e session.Envelope, status session.Status, detail string) session.Outcome {
	b.t.Helper()
	// As a later process would: with nothing but the envelope.
	outcome, err := must(sui.Open(b.account, &env{})).Submit(b.ctx, e)
	if err != nil || outcome.Status != status || !strings.Contains(outcome.Detail, detail) {
		b.t.Fatalf("got %+v, %v; want %s with %q", outcome, err, status, detail)
	}
	return outcome
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got error %v, want one with %q", err, words)
	}
}

func TestSubmitTwicePaysOnce(t *testing.T) {
	for _, options := range []suisim.Options{{}, {AddressBalance: true}, {Lag: 200 * time.Millisecond}} {
		b := newBench(t, options)
		before := b.sim.Balance(b.Owner)
		quote := must(b.Quote(b.ctx, sui.Draft{Sender: b.Owner, Send: 5e9, To: payee}))
		e := must(b.payment(5e9)(b.ctx))
		b.wantOutcome(e, session.Done, "")
		if balances := must(b.Balances(b.ctx, quote.Chain, payee)); balances[payee] != 5e9 {
			t.Errorf("%+v: Done came before reads showed it: %v", options, balances)
		}
		b.wantOutcome(e, session.Done, "")
		fee := before - 5e9 - b.sim.Balance(b.Owner)
		if b.sim.Transactions() != 1 || fee <= 0 || quote.Fee() != "about "+fee.String() {
			t.Errorf("%+v: %d transactions cost %s, quoted %s", options, b.sim.Transactions(), fee, quote.Fee())
		}
	}
}

func TestATransactionThatCannotRunIsRefused(t *testing.T) {
	b := newBench(t, suisim.Options{})
	winner := must(b.payment(1)(b.ctx))
	loser := must(b.payment(2)(b.ctx))
	b.wantOutcome(winner, session.Done, "")
	b.wantOutcome(loser, session.Refused, "used the gas coin first")

	inTime := must(b.payment(4)(b.ctx))
	b.sim.NextEpoch()
	b.wantOutcome(inTime, session.Done, "")
	late := must(b.payment(8)(b.ctx))
	b.sim.NextEpoch()
	b.sim.NextEpoch()
	b.wantOutcome(late, session.Refused, "expired")
	if got := b.sim.Balance(payee); got != 5 {
		t.Errorf("the payee got %d, want 1 and 4", got)
	}
}

func TestALostCoinIsSignedAgainEvenIfRetentionIsWithheld(t *testing.T) {
	b := newBench(t, suisim.Options{})
	winner := must(b.payment(1)(b.ctx))
	loser := must(b.payment(2)(b.ctx))
	b.wantOutcome(winner, session.Done, "")
	way := must(relay.Start(b.account.URL))
	defer way.Close()
	way.SetRule(func(r *relay.Request) relay.Fault {
		r.Body = bytes.ReplaceAll(r.Body, []byte("availableRange("), []byte("unavailableRange("))
		return relay.None
	})
	b.account.URL = way.URL
	if outcome, err := must(sui.Open(b.account, b.env)).Submit(b.ctx, loser); err != nil || !outcome.Clashed {
		t.Errorf("%+v, %v", outcome, err)
	}
}

func TestAPrunedTransactionIsNotCalledRefused(t *testing.T) {
	b := newBench(t, suisim.Options{})
	e := must(b.payment(1)(b.ctx))
	b.wantOutcome(e, session.Done, "")
	b.sim.Prune()
	if outcome := b.wantOutcome(e, session.Done, ""); !outcome.Uncertain || !strings.Contains(outcome.Receipts[0].Failure, "too short to tell") {
		t.Errorf("receipts: %+v", outcome.Receipts)
	}
}

func TestTheWrongChainIsNeitherSignedForNorSentTo(t *testing.T) {
	b, other := newBench(t, suisim.Options{}), newBench(t, suisim.Options{})
	e := must(b.payment(1)(b.ctx))
	_, err := other.Submit(b.ctx, e)
	wantError(t, err, "wrong chain")

	b.replaceInReplies("", `"chainIdentifier":"\w+"`, `"chainIdentifier":"4btiuiMPvEENsttpZC7CZ53DruC3MAgfznDbASZ7DR6S"`)
	_, err = b.payment(1)(b.ctx)
	wantError(t, err, "serves Sui mainnet")
	b.account.Settings = nil
	_, err = must(sui.Open(b.account, &env{})).Chain(b.ctx)
	wantError(t, err, "set the account's network to mainnet")
}

func TestOddRepliesAreErrors(t *testing.T) {
	objects := func(b *bench) error {
		_, err := b.Objects(b.ctx, sui.Clock.ID)
		return err
	}
	chain := func(b *bench) error {
		_, err := b.Chain(b.ctx)
		return err
	}
	pay := func(b *bench) error {
		_, err := b.payment(1)(b.ctx)
		return err
	}
	for _, c := range []struct {
		name, operation, pattern, replacement, want string
		read                                        func(*bench) error
	}{
		{"a null beside an error", "Objects", `"multiGetObjects":.*`, `"multiGetObjects":[null]},"errors":[{"message":"timed out"}]}`, "timed out", objects},
		{"a short list", "Objects", `"multiGetObjects":.*`, `"multiGetObjects":[]}}`, "left the objects out", objects},
		{"another object", "Objects", `"address":"0x0+6"`, `"address":"0x7"`, "left the objects out", objects},
		{"no chain id", "Objects", `"chainIdentifier":"\w+"`, `"chainIdentifier":""`, "left the checkpoint out", objects},
		{"a replica that fell back", "Objects", `"sequenceNumber":\d+`, `"sequenceNumber":0`, "older data", objects},
		{"no epoch start", "Chain", `"startTimestamp":"[^"]+"`, `"startTimestamp":null`, "epoch", chain},
		{"a cursor that stands still", "Funds", `"more":false`, `"more":true`, "next page", pay},
		{"no page", "Funds", `"more":false`, `"more":null`, "page", pay},
		{"an absurd gas price", "Chain", `"referenceGasPrice":"\d+"`, `"referenceGasPrice":"2000000000"`, "price of gas", pay},
		{"no verdict", "Simulate", `"SUCCESS"`, `null`, "simulation", pay},
		{"a fee above the review's", "Simulate", `"storageCost":\d+`, `"storageCost":900000000`, "fee has risen", pay},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := newBench(t, suisim.Options{})
			must(b.Chain(b.ctx))
			b.replaceInReplies(c.operation, c.pattern, c.replacement)
			wantError(t, c.read(b), c.want)
		})
	}
}

func TestAStalledEndpointIsAGap(t *testing.T) {
	b := newBench(t, suisim.Options{})
	if gap := must(b.Chain(b.ctx)).Gap(); gap != "" {
		t.Errorf("a fresh endpoint has the gap %q", gap)
	}
	b.replaceInReplies("Chain", `"timestamp":"\d+`, `"timestamp":"2020`)
	if must(b.Chain(b.ctx)).Gap() == "" {
		t.Error("data from years ago passed as complete")
	}
}

func TestLargeReadsStayInsideTheLimits(t *testing.T) {
	b := newBench(t, suisim.Options{})
	ids := make([]sui.Address, 130)
	for i := range ids {
		ids[i] = sui.Address{1, byte(i)}
		b.sim.Fund(ids[i], 0, 1e9)
		b.sim.Fund(b.Owner, 1e9, 0)
	}
	if found := must(b.Objects(b.ctx, append(ids, sui.Clock.ID)...)); len(found) != 1 {
		t.Errorf("found %d objects, want the clock alone", len(found))
	}
	if balances := must(b.Balances(b.ctx, must(b.Chain(b.ctx)), ids...)); len(balances) != len(ids) {
		t.Errorf("read %d balances of %d", len(balances), len(ids))
	}
	b.wantOutcome(must(b.payment(229e9)(b.ctx)), session.Done, "") // takes every page of coins
}

func TestGasComesFromWhicheverSourceCanPay(t *testing.T) {
	for _, c := range []struct {
		coin, balance sui.Mist
		source        string
	}{{2e9, 2e9, "from the address balance"}, {2e9, 1e9 + 1.5e6, "from coins"}, {2e9, 0, "from coins"}, {6e8, 6e8, ""}} {
		b := newBench(t, suisim.Options{})
		b.sim.Drain(b.Owner)
		b.sim.Fund(b.Owner, c.coin, c.balance)
		q, err := b.Quote(b.ctx, sui.Draft{Sender: b.Owner, Send: 1e9, To: payee})
		if c.source == "" && !errors.Is(err, sui.ErrNoGas) || c.source != "" && (err != nil || !strings.Contains(q.Payload(), c.source)) {
			t.Errorf("%+v: %v\n%s", c, err, q.Payload())
		}
	}
}

func TestAFailureOnChainIsRefusedWithItsCause(t *testing.T) {
	b := newBench(t, suisim.Options{})
	settings := b.sim.Fixtures()[1].Account.Settings
	id := sui.MustAddress(settings["registry"])
	create := sui.Call{
		Package: sui.MustAddress(settings["package"]), Module: "account", Function: "create_account",
		Args:   []sui.Input{must(b.Objects(b.ctx, id))[id].Write(), sui.Clock.Read()},
		Aborts: sui.Aborts{"account#3": "it exists"},
	}
	e := must(b.Step(b.env.Owner, sui.FollowUpLimit, func(context.Context) (sui.Draft, error) {
		return sui.Draft{Sender: b.Owner, Calls: []sui.Call{create}}, nil
	})(b.ctx))
	if err := b.sim.AddDelegate(suisim.Delegate{Public: make([]byte, 32)}); err != nil {
		t.Fatal(err)
	}
	b.wantOutcome(e, session.Refused, "it exists (gas was charged)")
}
