package clearnode_test

import (
	"errors"
	"slices"
	"strings"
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
	link := conformance.Relay(t, &f)
	r, name := conformance.NewRig(t, f), f.Account.Name
	grant, err := r.PlanGrant(r.Ctx, name, session.Values{"app": "chess"})
	link.SetRule(conformance.Hold)
	_, _ = r.Try(grant, err)
	link.SetRule(nil)
	newer := r.Grant(name, session.Values{"app": "chess", "label": "Newer"})
	_, err = r.PlanResend(r.Ctx, name)
	WantText(t, err, "would now end "+newer.Title())
}

var payment = session.Payment{Amount: decimal.NewFromInt(30), Asset: "usdc", To: "0x000000000000000000000000000000000000dEaD"}

// heldPayment makes payment with a new key, into a relay that keeps it.
func heldPayment(t *testing.T, f fixture.Fixture) (*conformance.Rig, *relay.Relay, session.Session) {
	t.Parallel()
	link := conformance.Relay(t, &f)
	r := conformance.NewRig(t, f)
	s := r.Grant(f.Account.Name, session.Values{"allow": "usdc=100"})
	link.SetRule(conformance.Hold)
	_, _ = r.Try(r.PlanSpend(r.Ctx, s.ID, payment))
	link.SetRule(nil)
	return r, link, s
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
	r, link, s := heldPayment(t, f)
	link.Deliver(0)
	report := r.Do(r.PlanResend(r.Ctx, f.Account.Name))
	WantText(t, report, "had gone through", "ledger transaction")
	r.Do(r.PlanSpend(r.Ctx, s.ID, payment))
	if node.Balance(payment.To, "usdc").IntPart() != 60 {
		t.Error("once it had been reported, the same payment was still taken for a retry")
	}
}

// faultAtFirstSend applies a fault to the first request that sends, and loses all that follow.
func faultAtFirstSend(fault relay.Fault) relay.Rule {
	applied := false
	return func(request *relay.Request) relay.Fault {
		if applied {
			return relay.Lose
		}
		applied = request.Sends()
		if applied {
			return fault
		}
		return relay.None
	}
}

func TestAKeyIsNotDeadWhileItsCancellationCouldRegisterIt(t *testing.T) {
	t.Parallel()
	_, f := serve(t)
	link := conformance.Relay(t, &f)
	r := conformance.NewRig(t, f)
	r.List("clearnode")
	hold := func(change *session.Change, err error) {
		link.SetRule(faultAtFirstSend(relay.Delay))
		_, _ = r.Try(change, err)
		link.SetRule(nil)
	}
	hold(r.PlanGrant(r.Ctx, "clearnode", session.Values{"app": "go", "label": "first"}))
	hold(r.PlanCancel(r.Ctx, "clearnode", false))
	link.Deliver(0)
	r.Grant("clearnode", session.Values{"app": "go"})
	before := r.Show("first")
	link.Deliver(0)
	if !slices.Contains(f.Live(), before.Key) || !before.State.Live() {
		t.Errorf("it was %s, and then these were live: %v", before.State, f.Live())
	}
}

// interruptCancellation leaves a grant held back, and its cancellation's decoy registered.
func interruptCancellation(t *testing.T) (*conformance.Rig, fixture.Fixture, *relay.Relay) {
	t.Parallel()
	_, f := serve(t)
	link := conformance.Relay(t, &f)
	r := conformance.NewRig(t, f)
	r.List("clearnode")
	link.SetRule(faultAtFirstSend(relay.Delay))
	_, _ = r.Try(r.PlanGrant(r.Ctx, "clearnode", session.Values{"app": "go", "label": "first", "allow": "usdc=100"}))
	link.SetRule(faultAtFirstSend(relay.DropReply))
	_, _ = r.Try(r.PlanCancel(r.Ctx, "clearnode", false))
	link.SetRule(nil)
	if len(f.Live()) != 1 {
		t.Fatalf("no decoy is live: %v", f.Live())
	}
	return r, f, link
}

func TestADecoyIsNotTakenForTheGrantThatItCancels(t *testing.T) {
	r, f, link := interruptCancellation(t)
	_, standing := r.List("clearnode")
	at := slices.IndexFunc(standing.Unsettled, func(u session.Unsettled) bool { return u.Action == session.ActGrant })
	if at < 0 {
		t.Fatal("the grant counts as settled, though its challenge is unspent")
	}
	r.Do(r.PlanCancel(r.Ctx, standing.Unsettled[at].ID, false))
	link.Deliver(0)
	if len(f.Live()) > 0 || r.Show("first").State.Live() {
		t.Errorf("after cancelling again it is %s, and these are live: %v", r.Show("first").State, f.Live())
	}
}

func TestNoGrantFreesACancelledAddress(t *testing.T) {
	r, f, link := interruptCancellation(t)
	decoy := r.Show("first")
	_, err := r.PlanGrant(r.Ctx, "clearnode", session.Values{"app": "mayfly-cancelled-" + strings.ToLower(decoy.Key[2:])})
	WantText(t, err, "reserved for Mayfly's own")
	successor := r.Do(r.PlanRotate(r.Ctx, decoy.ID, "1h")).Session
	link.Deliver(0)
	if !slices.Equal(f.Live(), []string{successor.Key}) {
		t.Errorf("after the rotation to %s these are live: %v", successor.Key, f.Live())
	}
}

func TestItsAddressUnderAnotherApplicationSettlesNoGrant(t *testing.T) {
	t.Parallel()
	_, f := serve(t)
	elsewhere := conformance.NewRig(t, f)
	link := conformance.Relay(t, &f)
	r := conformance.NewRig(t, f)
	r.List("clearnode")
	link.SetRule(faultAtFirstSend(relay.Delay))
	_, _ = r.Try(r.PlanGrant(r.Ctx, "clearnode", session.Values{"app": "go", "label": "first"}))
	link.SetRule(nil)
	elsewhere.Grant("clearnode", session.Values{"app": "chess", "key": r.Show("first").Key})
	if _, standing := r.List("clearnode"); len(standing.Unsettled) != 1 {
		t.Errorf("its challenge is unspent, and these are unsettled: %+v", standing.Unsettled)
	}
}

// A rotation takes its terms from a listing, which no form has checked.
func TestUncheckedTermsTakeNoReservedApplication(t *testing.T) {
	_, c := start(t)
	for _, app := range []string{"mayfly-login", "mayfly-cancelled-x"} {
		_, err := c.Provider.PlanGrant(t.Context(), session.Grant{Request: session.Request{App: app, Key: payment.To}})
		WantText(t, err, "reserved for Mayfly's own")
	}
}
