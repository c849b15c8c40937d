package conformance

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/testkit/quick"
	"mayfly/internal/testkit/relay"
	"mayfly/session"
)

// Faults checks that, whatever goes wrong, no live key lacks its secret, nothing
// is granted twice, and no key that can act is called dead.
func Faults(t *testing.T, s Subject) {
	for _, action := range []session.Action{session.ActGrant, session.ActRotate, session.ActRevoke} {
		t.Run(string(action), func(t *testing.T) {
			t.Parallel()
			for _, how := range interruptions {
				s.interruptEachRequest(t, action, how)
			}
		})
	}
	for _, fault := range badReplies {
		runSimulated(t, string(fault), func(t *testing.T) {
			s.newFaultTrial(t, session.ActRevoke).checkBadReplies(fault)
			s.newFaultTrial(t, session.ActGrant).checkBadReplies(fault)
		})
	}
	runSimulated(t, "an unsent grant is resent", func(t *testing.T) { s.newFaultTrial(t, session.ActGrant).checkResend() })
	runSimulated(t, "an unsent grant is revoked", func(t *testing.T) { s.newFaultTrial(t, session.ActGrant).checkRevokeCancelsGrant() })
	runSimulated(t, "an unsent extension is revoked", func(t *testing.T) { s.newFaultTrial(t, session.ActExtend).checkRevokeCancelsExtension() })
	s.runTrial(t, "a key is revoked while its renewal is reviewed", checkStaleRenewal)
	runSimulated(t, "an index omits a key and recovers", func(t *testing.T) { checkOmittedKey(t, s) })
	s.runTrial(t, "a locked keyring", checkLockedKeyring)
	s.runTrial(t, "a state file that cannot be written", checkUnwritableState)
	s.runTrial(t, "a state file cut short", checkTruncatedState)
	s.runTrial(t, "two processes at once", checkTwoProcesses)
}

// interruption is a fault in one request, at which the process may also crash.
type interruption struct {
	fault   relay.Fault
	crashes bool
}

// interruptions leave out a lost request without a crash. That only causes a retry, which
// the dropped reply covers.
var interruptions = []interruption{
	{fault: relay.Lose, crashes: true},
	{fault: relay.DropReply, crashes: true},
	{fault: relay.DropReply, crashes: false},
}

var badReplies = []relay.Fault{relay.Throttle, relay.Fail, relay.HTML, relay.Null, relay.Empty, relay.Hang, relay.Endless, relay.Huge}

// interruptEachRequest interrupts an action at its first request, then at its second, and
// so on until the action has no more.
func (s Subject) interruptEachRequest(t *testing.T, action session.Action, how interruption) {
	for n := 1; ; n++ {
		interrupted := false
		name := fmt.Sprintf("%s at %d, crashing %v", how.fault, n, how.crashes)
		runSimulated(t, name, func(t *testing.T) {
			interrupted = s.newFaultTrial(t, action).checkInterruption(how, n)
		})
		if interrupted {
			continue
		}
		if n == 1 && !t.Failed() {
			t.Fatal("no request went through the relay")
		}
		return
	}
}

// faultTrial is a trial of one action, through a relay.
type faultTrial struct {
	*trial
	relay  *relay.Relay
	action session.Action
	// oldKey is the key that the action is about, unless that is a grant.
	oldKey session.Session
}

// Relay puts a relay in front of a fixture's service, until the test ends.
func Relay(t *testing.T, f *fixture.Fixture) *relay.Relay {
	t.Helper()
	r, err := relay.Start(f.Account.URL)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.Close)
	f.Account.URL = r.URL
	return r
}

// newFaultTrial starts a service behind a relay, with a key for the action if it needs one.
func (s Subject) newFaultTrial(t *testing.T, action session.Action) *faultTrial {
	t.Helper()
	f := s.Start(t)
	r := Relay(t, &f)
	ft := &faultTrial{trial: s.newTrial(t, f), relay: r, action: action}
	if action != session.ActGrant {
		ft.oldKey = ft.grant(0)
		// The action starts in a new process, without a connection or a login.
		ft.Close()
		ft.Rig = ft.Reopen()
	}
	return ft
}

func (ft *faultTrial) plan(ctx context.Context) (*session.Change, error) {
	switch ft.action {
	case session.ActGrant:
		return ft.PlanGrant(ctx, ft.account, ft.Terms(0))
	case session.ActExtend:
		return ft.PlanExtend(ctx, ft.oldKey.ID, "2d")
	case session.ActRotate:
		return ft.PlanRotate(ctx, ft.oldKey.ID, "")
	default:
		return ft.PlanRevoke(ctx, []string{ft.oldKey.ID}, nil)
	}
}

// attempt plans and runs the action. It returns nil if the user would be told that it worked.
func (ft *faultTrial) attempt(ctx context.Context) error {
	ft.t.Helper()
	change, err := ft.plan(ctx)
	if err != nil {
		return err
	}
	return ft.runChange(ctx, change)
}

// attemptWith is attempt, with a rule that the relay applies from the end of the review on.
func (ft *faultTrial) attemptWith(rule relay.Rule) error {
	ft.t.Helper()
	change, err := ft.plan(ft.Ctx)
	ft.relay.SetRule(rule)
	if err != nil {
		return err
	}
	return ft.runChange(ft.Ctx, change)
}

// runChange runs a change and checks its report. An unfinished report is an error.
func (ft *faultTrial) runChange(ctx context.Context, change *session.Change) error {
	ft.t.Helper()
	report, err := change.Run(ctx, nil)
	ft.wantTruthfulReport(report)
	if err == nil && !report.Finished() {
		return fmt.Errorf("%s: %+v %+v", report.Summary, report.Alive, report.Unchecked)
	}
	return err
}

// checkInterruption interrupts the action's n-th request, and checks that the user can
// recover. It reports whether there was such a request.
//
// A crash is simulated by copying the home at that moment, losing every later request, and
// continuing from the copy.
func (ft *faultTrial) checkInterruption(how interruption, n int) bool {
	ctx, cancel := context.WithCancel(ft.Ctx)
	defer cancel()
	afterCrash := ft.Options
	afterCrash.Home = session.HomeAt(quick.Dir(ft.t))

	interrupted := false
	ft.relay.SetRule(func(request *relay.Request) relay.Fault {
		if request.N == n {
			interrupted = true
			if how.crashes {
				copyHome(ft.t, ft.Options.Home.StateDir, afterCrash.Home.StateDir)
			}
			return how.fault
		}
		if request.N > n && how.crashes {
			cancel()
			return relay.Lose
		}
		return relay.None
	})
	err := ft.attempt(ctx)
	ft.Close()
	ft.relay.SetRule(nil)

	if interrupted && how.crashes {
		ft.Rig = openRig(ft.t, afterCrash)
		err = errors.New("the process crashed")
	} else {
		ft.Rig = ft.Reopen()
	}
	ft.wantRecovery(err)
	return interrupted
}

// copyHome copies a home that is in use. Mayfly writes the keyring before the state, so
// copying in the other order never gives a state whose secret is missing.
func copyHome(t testing.TB, from, to string) {
	for _, name := range []string{"config.toml", "state.json"} {
		content, readErr := os.ReadFile(filepath.Join(from, name))
		writeErr := os.WriteFile(filepath.Join(to, name), content, 0o600)
		if err := errors.Join(readErr, writeErr); err != nil {
			t.Error(err)
		}
	}
	if err := os.CopyFS(filepath.Join(to, "keyring"), os.DirFS(filepath.Join(from, "keyring"))); err != nil {
		t.Error(err)
	}
}

// checkBadReplies applies a fault to every request after the review, and then to a whole listing.
func (ft *faultTrial) checkBadReplies(fault relay.Fault) {
	failure := ft.attemptWith(func(*relay.Request) relay.Fault { return fault })
	if failure == nil {
		ft.t.Fatalf("the %s was said to have worked", ft.action)
	}
	if err := ft.Refresh(ft.Ctx); err != nil {
		ft.t.Fatal(err)
	}
	standing, _ := ft.Standing(ft.account) // The account exists.
	if standing.Complete() || strings.Contains(standing.Trouble(), "\x1b") {
		ft.t.Fatalf("the account's trouble is %q", standing.Trouble())
	}
	ft.wantTruthfulRows()
	isOldKeyLive := func(row session.Session) bool { return row.ID == ft.oldKey.ID && row.State.Live() }
	if ft.oldKey.ID != "" && !slices.ContainsFunc(ft.Snapshot().Sessions, isOldKeyLive) {
		ft.t.Fatal("the last known row was dropped")
	}
	ft.relay.SetRule(nil)
	ft.wantRecovery(failure)
}

// wantRecovery repeats the command if it failed, as a user would, and checks that it has
// then taken effect exactly once.
func (ft *faultTrial) wantRecovery(failure error) {
	ft.t.Helper()
	ft.wantTruthfulRows()
	for _, key := range ft.fixture.Live() {
		ft.wantSecret(key)
	}
	if failure != nil {
		if err := ft.attempt(ft.Ctx); err != nil {
			ft.t.Fatalf("after %q, running it again failed: %v", failure, err)
		}
	}

	rows, standing := ft.List(ft.account)
	active := slices.DeleteFunc(rows, func(row session.Session) bool { return row.State != session.Active || row.Permanent || row.Own })
	ft.wantLive(active...)
	if standing.Stuck > 0 {
		ft.t.Errorf("%d operations are still unsettled", standing.Stuck)
	}
	if ft.action == session.ActRevoke {
		ft.wantLive()
	} else {
		ft.wantOneNewKey(active)
	}
}

// wantOneNewKey checks that the only active key is a new one, granted once, with its secret.
func (ft *faultTrial) wantOneNewKey(active []session.Session) {
	ft.t.Helper()
	if len(active) != 1 || !active[0].Local || active[0].Key == ft.oldKey.Key {
		ft.t.Fatalf("want one new key with its secret, have %+v", active)
	}
	history, _ := ft.History() // An error leaves it empty.
	var grants []session.Event
	for _, event := range history {
		if event.What == string(session.ActGrant) && event.Failure == "" && event.ID != ft.oldKey.ID {
			grants = append(grants, event)
		}
	}
	if len(grants) != 1 {
		ft.t.Errorf("want one grant in the history, have %+v", grants)
	}
	ft.wantSecret(active[0].Key)
}
