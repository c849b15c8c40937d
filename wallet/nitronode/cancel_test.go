package nitronode_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/quick"
	"mayfly/internal/testkit/relay"
	"mayfly/session"
)

// relayed is a Manager that reaches a node through a relay.
type relayed struct {
	*conformance.Rig
	t     *testing.T
	node  fixture.Fixture
	relay *relay.Relay
}

func withRelay(t *testing.T, test func(t *testing.T, w *relayed)) {
	t.Helper()
	quick.Simulated(t, func(t *testing.T) {
		_, f := serve(t, current)
		w := &relayed{t: t, relay: conformance.Relay(t, &f)}
		w.node = f
		w.Rig = conformance.NewRig(t, f)
		test(t, w)
	})
}

// breakAtWrite loses the n-th write from now on, and every request after it.
func (w *relayed) breakAtWrite(n int) {
	writes := 0
	w.relay.SetRule(func(r *relay.Request) relay.Fault {
		if r.Sends() {
			writes++
		}
		if writes >= n {
			return relay.Lose
		}
		return relay.None
	})
}

// interrupt runs a change whose n-th write is lost, and returns the oldest
// unsettled operation.
func (w *relayed) interrupt(n int, plan func() (*session.Change, error)) session.Unsettled {
	w.t.Helper()
	w.breakAtWrite(n)
	report, err := w.Try(plan())
	if err == nil && report.Finished() {
		w.t.Fatalf("it was not interrupted: %+v", report)
	}
	w.relay.SetRule(nil)
	_, standing := w.List(w.node.Account.Name)
	if len(standing.Unsettled) == 0 {
		w.t.Fatalf("nothing is unsettled after %v", err)
	}
	return standing.Unsettled[0]
}

func (w *relayed) interruptGrant(n int, terms session.Values) (session.Unsettled, session.Session) {
	w.t.Helper()
	grant := w.interrupt(n, func() (*session.Change, error) { return w.PlanGrant(w.Ctx, w.node.Account.Name, terms) })
	return grant, w.Snapshot().Sessions[0]
}

// leaveDecoy loses a grant, and then the revocation of the decoy that cancels it.
func (w *relayed) leaveDecoy(terms session.Values) (session.Unsettled, session.Session) {
	w.t.Helper()
	grant, key := w.interruptGrant(1, terms)
	w.interrupt(2, func() (*session.Change, error) { return w.PlanCancel(w.Ctx, grant.ID, false) })
	if len(w.node.Live()) != 1 {
		w.t.Fatal("the decoy did not land")
	}
	return grant, key
}

func TestCancellingHalfAGrantSaysThatTheKeyCanAct(t *testing.T) {
	withRelay(t, func(t *testing.T, w *relayed) {
		grant, key := w.interruptGrant(2, bothKinds)
		_, err := w.Try(w.PlanCancel(w.Ctx, grant.ID, false))
		if err == nil || !strings.Contains(err.Error(), "'mayfly revoke "+key.ID+"'") {
			t.Fatalf("with %v live, the cancellation gave %v", w.node.Live(), err)
		}
		if report := w.Revoke(key.ID); !report.Finished() || len(w.node.Live()) > 0 {
			t.Errorf("%v are live after %+v", w.node.Live(), report)
		}
	})
}

func TestCancellingHalfAnExtensionSaysThatItTookEffect(t *testing.T) {
	withRelay(t, func(t *testing.T, w *relayed) {
		key := w.Grant(w.node.Account.Name, bothKinds)
		extension := w.interrupt(2, func() (*session.Change, error) { return w.PlanExtend(w.Ctx, key.ID, "2d") })
		_, err := w.Try(w.PlanCancel(w.Ctx, extension.ID, false))
		if err == nil || errors.Is(err, session.ErrUnsettled) {
			t.Errorf("the key now lasts until %s, and the cancellation gave %v", w.Show(key.ID).ExpiresAt, err)
		}
	})
}

func TestALiveDecoyKeepsTheOrderToRevokeItsKey(t *testing.T) {
	withRelay(t, func(t *testing.T, w *relayed) {
		_, key := w.interruptGrant(1, usdc)
		w.interrupt(2, func() (*session.Change, error) { return w.PlanRevoke(w.Ctx, []string{key.ID}, nil) })
		if row := w.Show(key.ID); row.State != session.Active || !row.RevokeRequested {
			t.Fatalf("with %v live, the row is %+v", w.node.Live(), row)
		}

		report := w.Revoke(key.ID)
		_, standing := w.List(w.node.Account.Name)
		if !report.Finished() || len(w.node.Live()) > 0 || len(standing.Unsettled) > 0 {
			t.Errorf("%v are live and %+v unsettled after %+v", w.node.Live(), standing.Unsettled, report)
		}
	})
}

func TestCancellingAgainEndsALiveDecoy(t *testing.T) {
	withRelay(t, func(t *testing.T, w *relayed) {
		grant, _ := w.leaveDecoy(usdc)
		w.Do(w.PlanCancel(w.Ctx, grant.ID, false))
		_, standing := w.List(w.node.Account.Name)
		if len(w.node.Live()) > 0 || len(standing.Unsettled) > 0 {
			t.Errorf("%v are live and %+v unsettled", w.node.Live(), standing.Unsettled)
		}
	})
}

func TestARotationDoesNotCopyADecoysScope(t *testing.T) {
	for name, wait := range map[string]time.Duration{"live": 0, "expired": 10 * time.Minute} {
		t.Run(name, func(t *testing.T) {
			withRelay(t, func(t *testing.T, w *relayed) {
				_, key := w.leaveDecoy(bothKinds)
				time.Sleep(wait)
				successor := w.Do(w.PlanRotate(w.Ctx, key.ID, "")).Session
				if successor.Terms.App != "chess" || !slices.Equal(successor.Terms.Permissions, []string{"usdc"}) {
					t.Errorf("the new key has the terms %+v", successor.Terms)
				}
			})
		})
	}
}
