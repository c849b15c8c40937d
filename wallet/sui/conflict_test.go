package sui_test

import (
	"context"
	"encoding/json"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"mayfly/internal/sandbox/suisim"
	"mayfly/internal/testkit/conformance"
	"mayfly/session"
	"mayfly/wallet/sui"
)

// spendCoinAfter makes another program of the owner's spend the gas coin just after the
// replies to one operation, as many times as asked.
func (b *bench) spendCoinAfter(operation string, times int32) {
	var left atomic.Int32
	left.Store(times)
	other := &bench{Client: must(sui.Open(b.sim.Fixtures()[0].Account, b.env)), env: b.env}
	b.rewrite.Store(new(func(request, reply string) string {
		if strings.Contains(request, " "+operation) && left.Add(-1) >= 0 {
			must(other.Submit(b.ctx, must(other.payment(1)(b.ctx))))
		}
		return reply
	}))
}

func TestACoinThatMovesBeforeSigningIsReadAgain(t *testing.T) {
	t.Parallel()
	for _, after := range []string{"Funds", "Simulate"} {
		b := newBench(t, suisim.Options{})
		b.spendCoinAfter(after, 1)
		e, err := b.payment(5e9)(b.ctx)
		if err != nil {
			t.Fatalf("after %s: %v", after, err)
		}
		b.wantOutcome(e, session.Done, "")
		if b.sim.Balance(payee) != 5e9+1 {
			t.Errorf("after %s, %s was paid", after, b.sim.Balance(payee))
		}
	}
}

func TestACoinThatKeepsMovingIsNamedAsTheCause(t *testing.T) {
	t.Parallel()
	b := newBench(t, suisim.Options{})
	b.spendCoinAfter("Funds", 100)
	_, err := b.payment(5e9)(b.ctx)
	wantError(t, err, "used the gas coin first; try again")
	if b.sim.Transactions() > 5 {
		t.Errorf("it tried %d times", b.sim.Transactions())
	}
}

func TestACoinThatMovesStopsNoRevocation(t *testing.T) {
	t.Parallel()
	b := newBench(t, suisim.Options{})
	f := b.sim.Fixtures()[0]
	f.Account = b.account
	r := conformance.NewRig(t, f)
	key := r.Grant(f.Account.Name, session.Values{"app": suisim.DefaultDapp})
	b.spendCoinAfter("Funds", 1)
	change, err := r.PlanRevoke(r.Ctx, []string{key.ID}, nil)
	b.spendCoinAfter("Funds", 1)
	if report := r.Do(change, err); !report.Finished() || len(f.Live()) > 0 {
		t.Errorf("%v are live after %+v", f.Live(), report)
	}
}

// What moved the coin may also have changed what the draft relies on.
func TestADraftIsMadeAgainAfterACoinHasMoved(t *testing.T) {
	t.Parallel()
	b := newBench(t, suisim.Options{})
	b.spendCoinAfter("Funds", 1)
	e, err := b.Step(b.env.Owner, sui.FollowUpLimit, func(context.Context) (sui.Draft, error) {
		if b.sim.Balance(payee) > 0 {
			return sui.Draft{}, nil
		}
		return sui.Draft{Sender: b.Owner, Send: 5e9, To: payee}, nil
	})(b.ctx)
	if e != nil || err != nil {
		t.Errorf("it signed %d bytes, with error %v", len(e), err)
	}
}

func TestACoinThatMovesStopsNoReview(t *testing.T) {
	t.Parallel()
	b := newBench(t, suisim.Options{})
	d := sui.Draft{Sender: b.Owner, Send: 5e9, To: payee}
	b.spendCoinAfter("Funds", 1)
	_, quoting := b.Quote(b.ctx, d)
	b.spendCoinAfter("Funds", 1)
	_, _, planning := b.OwnerPlan(b.ctx, func(context.Context) (sui.Draft, error) { return d, nil })
	if quoting != nil || planning != nil || b.sim.Transactions() != 2 {
		t.Errorf("%v, and %v, after %d transactions", quoting, planning, b.sim.Transactions())
	}
}

// multisig is a browser wallet that signs what was last simulated, and then calls signed.
type multisig struct {
	*env
	simulated atomic.Pointer[string]
	signed    func()
}

func (w *multisig) Ask(_ context.Context, r session.WalletRequest) (json.RawMessage, error) {
	if r.Method == "" {
		return nil, nil
	}
	w.signed()
	return json.RawMessage(`{"signature":"Aw==","bytes":"` + *w.simulated.Load() + `"}`), nil
}

func TestACoinThatMovesOnceAWalletHasSignedIsAClash(t *testing.T) {
	t.Parallel()
	b := newBench(t, suisim.Options{})
	wallet := &multisig{env: b.env, signed: func() { b.spendCoinAfter("Funds", 1) }}
	b.rewrite.Store(new(func(request, reply string) string {
		if tx := regexp.MustCompile(`"value":"([^"]+)"`).FindStringSubmatch(request); tx != nil {
			wallet.simulated.Store(&tx[1])
		}
		return reply
	}))
	b.account.Signer = session.BrowserSigner
	var plan session.Plan
	must(sui.Open(b.account, wallet)).AddStep(&plan, sui.FollowUpLimit, func(context.Context) (sui.Draft, error) {
		return sui.Draft{Sender: b.Owner, Send: 5e9, To: payee}, nil
	})
	e, err := plan.Steps[0](b.ctx)
	if err != nil {
		t.Fatal(err)
	}
	if outcome := must(b.Observe(b.ctx, e)); !outcome.Clashed {
		t.Errorf("outcome: %+v", outcome)
	}
}
