package clearnode_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/shopspring/decimal"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/relay"
	"mayfly/session"
	. "mayfly/wallet/internal/yellowtest"
)

func TestAResendDisplacesNoKeyThatItsReviewDidNotName(t *testing.T) {
	t.Parallel()
	_, f := serve(t)
	way := conformance.Relay(t, &f)
	r, name := conformance.NewRig(t, f), f.Account.Name
	grant, err := r.PlanGrant(r.Ctx, name, session.Values{"app": "chess"})
	way.Spoil(conformance.Hold)
	_, _ = r.Try(grant, err)
	way.Spoil(nil)
	newer := r.Grant(name, session.Values{"app": "chess", "label": "Newer"})
	_, err = r.PlanResend(r.Ctx, name)
	WantText(t, err, "would now end "+newer.Title())
}

var payment = session.Payment{Amount: decimal.NewFromInt(30), Asset: "usdc", To: "0x000000000000000000000000000000000000dEaD"}

// heldPayment makes payment with a new key, into a relay that keeps it.
func heldPayment(t *testing.T, f fixture.Fixture) (*conformance.Rig, *relay.Relay, session.Session) {
	t.Parallel()
	way := conformance.Relay(t, &f)
	r := conformance.NewRig(t, f)
	s := r.Grant(f.Account.Name, session.Values{"allow": "usdc=100"})
	way.Spoil(conformance.Hold)
	_, _ = r.Try(r.PlanSpend(r.Ctx, s.ID, payment))
	way.Spoil(nil)
	return r, way, s
}

func TestAPaymentThatCouldStillLandIsNotMadeAgain(t *testing.T) {
	_, f := serve(t)
	r, _, s := heldPayment(t, f)
	if _, err := r.Try(r.PlanCancel(r.Ctx, f.Account.Name, false)); !errors.Is(err, session.ErrUnsettled) {
		t.Errorf("cancel: %v", err)
	}
	_, err := r.PlanSpend(r.Ctx, s.ID, payment)
	WantText(t, err, "could still land and pay")
}

func TestAGrantGoesOnlyToTheNodeThatWasReviewed(t *testing.T) {
	_, c := start(t)
	_, other := serve(t)
	WantOnlyReviewedNode(t, c, other.Account.URL, nil)
}

func TestResendReportsAPaymentThatHadGoneThrough(t *testing.T) {
	node, f := serve(t)
	r, way, s := heldPayment(t, f)
	way.Deliver(0)
	report := r.Do(r.PlanResend(r.Ctx, f.Account.Name))
	WantText(t, report, "had gone through", "ledger transaction")
	if r.Do(r.PlanSpend(r.Ctx, s.ID, payment)); node.Balance(payment.To, "usdc").IntPart() != 60 {
		t.Error("once it had been reported, the same payment was still taken for a retry")
	}
}

func TestAKeyIsNotDeadWhileItsCancellationCouldRegisterIt(t *testing.T) {
	_, f := serve(t)
	way := conformance.Relay(t, &f)
	r := conformance.NewRig(t, f)
	r.List("clearnode")
	hold := func(change *session.Change, err error) {
		held := false
		way.Spoil(func(request *relay.Request) relay.Fault {
			switch {
			case held:
				return relay.Lose
			case request.Sends():
				held = true
				return relay.Delay
			}
			return relay.None
		})
		_, _ = r.Try(change, err)
		way.Spoil(nil)
	}
	hold(r.PlanGrant(r.Ctx, "clearnode", session.Values{"app": "go", "label": "first"}))
	hold(r.PlanCancel(r.Ctx, "clearnode", false))
	way.Deliver(0)
	r.Grant("clearnode", session.Values{"app": "go"})
	before := r.Show("first")
	if way.Deliver(0); !slices.Contains(f.Live(), before.Key) || !before.State.Live() {
		t.Errorf("it was %s, and then these were live: %v", before.State, f.Live())
	}
}
