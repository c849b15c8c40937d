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
			for _, how := range []relay.Fault{relay.Lose, relay.DropReply} {
				for _, dies := range []bool{true, false} {
					if how == relay.Lose && !dies {
						continue // a lone retry is covered by the dropped reply
					}
					for n, struck := 1, true; struck; n++ {
						struck = false
						run(t, fmt.Sprintf("%s at %d, dying %v", how, n, dies), func(t *testing.T) {
							struck = s.ordeal(t, action).interrupt(how, n, dies)
						})
						if n == 1 && !struck && !t.Failed() {
							t.Fatal("no request went through the relay")
						}
					}
				}
			}
		})
	}
	for _, how := range []relay.Fault{relay.Throttle, relay.Fail, relay.HTML, relay.Null, relay.Empty, relay.Hang, relay.Endless, relay.Huge} {
		run(t, string(how), func(t *testing.T) {
			s.ordeal(t, session.ActRevoke).garble(how)
			s.ordeal(t, session.ActGrant).garble(how)
		})
	}
	run(t, "an unsent grant is resent", func(t *testing.T) { s.ordeal(t, session.ActGrant).resent() })
	run(t, "an unsent grant is revoked", func(t *testing.T) { s.ordeal(t, session.ActGrant).cancelled() })
	run(t, "an unsent extension is revoked", func(t *testing.T) { s.ordeal(t, session.ActExtend).superseded() })
	run(t, "a key is revoked while its renewal is reviewed", func(t *testing.T) { staleRenewal(s.trial(t, s.Start(t))) })
	run(t, "an index omits a key and recovers", func(t *testing.T) { omittingIndex(t, s) })
	run(t, "a locked keyring", func(t *testing.T) { lockedKeyring(s.trial(t, s.Start(t))) })
	run(t, "a state file that cannot be written", func(t *testing.T) { unwritableState(s.trial(t, s.Start(t))) })
	run(t, "a state file cut short", func(t *testing.T) { truncatedState(s.trial(t, s.Start(t))) })
	run(t, "two processes at once", func(t *testing.T) { twoProcesses(s.trial(t, s.Start(t))) })
}

// ordeal is one action, tried through a relay.
type ordeal struct {
	*trial
	relay  *relay.Relay
	action session.Action
	old    session.Session
}

// Relay puts one before a fixture's service, until the test ends.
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

func (s Subject) ordeal(t *testing.T, action session.Action) *ordeal {
	t.Helper()
	f := s.Start(t)
	r := Relay(t, &f)
	o := &ordeal{trial: s.trial(t, f), relay: r, action: action}
	if action != session.ActGrant {
		o.old = o.grant(0)
		o.Close()
		o.Rig = o.Reopen()
	}
	return o
}

func (o *ordeal) plan(ctx context.Context) (*session.Change, error) {
	switch o.action {
	case session.ActGrant:
		return o.PlanGrant(ctx, o.name, o.Terms(0))
	case session.ActExtend:
		return o.PlanExtend(ctx, o.old.ID, "2d")
	case session.ActRotate:
		return o.PlanRotate(ctx, o.old.ID, "")
	}
	return o.PlanRevoke(ctx, []string{o.old.ID}, nil)
}

// attempt reports whether the user would have been told that it worked.
func (o *ordeal) attempt(ctx context.Context, planned func()) error {
	o.t.Helper()
	change, err := o.plan(ctx)
	if planned(); err != nil {
		return err
	}
	report, err := change.Run(ctx, nil)
	o.wantTruthful(report)
	if err == nil && !report.Finished() {
		return fmt.Errorf("%s: %+v %+v", report.Summary, report.Alive, report.Unchecked)
	}
	return err
}

// wantTruthful holds a report, and the rows, against the service's own records.
func (x *trial) wantTruthful(report session.Report) {
	x.t.Helper()
	live := x.f.Live()
	for _, v := range report.Dead {
		if slices.Contains(live, v.Key) {
			x.t.Fatalf("a live key was reported dead: %+v", v)
		}
	}
	for _, s := range x.Snapshot().Sessions {
		if !s.State.Live() && slices.Contains(live, s.Key) {
			x.t.Fatalf("a live key is shown as %s: %s", s.State, s.Reason)
		}
		if strings.Contains(s.Reason, "\x1b") {
			x.t.Fatalf("an escape reached a row: %q", s.Reason)
		}
	}
}

// interrupt strikes the n-th request, and reports whether there was one. To die
// is to go on from a copy of the files as they were at that moment.
func (o *ordeal) interrupt(how relay.Fault, n int, dies bool) (struck bool) {
	ctx, cancel := context.WithCancel(o.Ctx)
	defer cancel()
	after := o.Options
	after.Home = session.HomeAt(quick.Dir(o.t))
	o.relay.Spoil(func(request *relay.Request) relay.Fault {
		switch {
		case request.N == n:
			if struck = true; dies {
				copyHome(o.t, o.Options.Home.StateDir, after.Home.StateDir)
			}
			return how
		case request.N > n && dies:
			cancel()
			return relay.Lose
		}
		return relay.None
	})
	err := o.attempt(ctx, func() {})
	o.Close()
	o.relay.Spoil(nil)
	if struck && dies {
		o.Rig, err = open(o.t, after), errors.New("died")
	} else {
		o.Rig = o.Reopen()
	}
	o.recover(err)
	return struck
}

// copyHome takes the state before the keyring, which is written in the other order.
func copyHome(t testing.TB, from, to string) {
	for _, name := range []string{"config.toml", "state.json"} {
		content, err := os.ReadFile(filepath.Join(from, name))
		if err = errors.Join(err, os.WriteFile(filepath.Join(to, name), content, 0o600)); err != nil {
			t.Error(err)
		}
	}
	if err := os.CopyFS(filepath.Join(to, "keyring"), os.DirFS(filepath.Join(from, "keyring"))); err != nil {
		t.Error(err)
	}
}

// garble spoils every reply from the review on, and then a whole listing.
func (o *ordeal) garble(how relay.Fault) {
	err := o.attempt(o.Ctx, func() { o.relay.Spoil(func(*relay.Request) relay.Fault { return how }) })
	if err == nil {
		o.t.Fatalf("the %s was said to have worked", o.action)
	}
	if err := o.Refresh(o.Ctx); err != nil {
		o.t.Fatal(err)
	}
	if standing, _ := o.Standing(o.name); standing.Complete() || strings.Contains(standing.Trouble(), "\x1b") {
		o.t.Fatalf("the account's trouble is %q", standing.Trouble())
	}
	o.wantTruthful(session.Report{})
	if o.old.ID != "" && !slices.ContainsFunc(o.Snapshot().Sessions, func(s session.Session) bool { return s.ID == o.old.ID && s.State.Live() }) {
		o.t.Fatal("the last known row was dropped")
	}
	o.relay.Spoil(nil)
	o.recover(err)
}

// recover does what a user would after a failure: the same command again.
func (o *ordeal) recover(failure error) {
	o.t.Helper()
	o.wantTruthful(session.Report{})
	for _, key := range o.f.Live() {
		o.secretOf(key)
	}
	if failure != nil {
		if err := o.attempt(o.Ctx, func() {}); err != nil {
			o.t.Fatalf("after %q, running it again failed: %v", failure, err)
		}
	}
	rows, standing := o.List(o.name)
	rows = slices.DeleteFunc(rows, func(s session.Session) bool { return s.State != session.Active || s.Permanent || s.Own })
	o.wantLive(rows...)
	if standing.Stuck > 0 {
		o.t.Errorf("%d operations are still unsettled", standing.Stuck)
	}
	if o.action == session.ActRevoke {
		o.wantLive()
		return
	}
	if len(rows) != 1 || !rows[0].Local || rows[0].Key == o.old.Key {
		o.t.Fatalf("want one new key with its secret, have %+v", rows)
	}
	history, _ := o.History()
	grants := slices.DeleteFunc(history, func(e session.Event) bool {
		return e.What != string(session.ActGrant) || e.Failure != "" || e.ID == o.old.ID
	})
	if len(grants) != 1 {
		o.t.Errorf("want one grant in the history, have %+v", grants)
	}
	o.secretOf(rows[0].Key)
}
