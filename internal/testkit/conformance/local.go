package conformance

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"mayfly/keyring"
	"mayfly/session"
)

// These are the faults of the user's own machine.

func lockedKeyring(x *trial) {
	s := x.grant(0)
	o := x.Options
	o.Keyring.Passphrase = func(context.Context, keyring.Prompt) (string, error) { return "", errors.New("locked") }
	x.Rig = open(x.t, o)
	if _, err := x.Try(x.PlanGrant(x.Ctx, x.name, x.Terms(1))); err == nil {
		x.t.Error("a key was granted with nowhere to keep it")
	}
	if report, err := x.Try(x.PlanRevoke(x.Ctx, []string{s.ID}, nil)); err == nil && report.Finished() {
		x.t.Errorf("revoke: %+v", report)
	}
	x.wantTruthful(session.Report{})
	x.wantLive(s)
}

// wantOnlyRevocation checks a Manager whose state file is of no use.
func (x *trial) wantOnlyRevocation(s session.Session) {
	x.t.Helper()
	x.Rig = x.Reopen()
	if _, err := x.Try(x.PlanGrant(x.Ctx, x.name, x.Terms(1))); err == nil || !strings.Contains(err.Error(), "state.json") {
		x.t.Errorf("a grant that cannot be recorded gave %v", err)
	}
	x.wantLive(s)
	if x.Snapshot().Problem == "" {
		x.t.Error("the fault is not shown")
	}
	if report := x.Revoke(s.Key); len(report.Dead) != 1 {
		x.t.Errorf("the fault stopped a revocation: %+v", report)
	}
	x.wantLive()
	x.secretOf(s.Key)
}

func unwritableState(x *trial) {
	s := x.grant(0)
	// A folder in the way of the temporary file stops even root.
	if err := os.MkdirAll(filepath.Join(x.Options.Home.StateFile()+".new", "in the way"), 0o700); err != nil {
		x.t.Fatal(err)
	}
	x.wantOnlyRevocation(s)
}

func truncatedState(x *trial) {
	s, path := x.grant(0), x.Options.Home.StateFile()
	whole, err := os.ReadFile(path)
	cut := whole[:len(whole)/2]
	if err = errors.Join(err, os.WriteFile(path, cut, 0o600)); err != nil {
		x.t.Fatal(err)
	}
	x.wantOnlyRevocation(s)
	if now, _ := os.ReadFile(path); !bytes.Equal(now, cut) {
		x.t.Error("the damaged file was overwritten")
	}
}

func twoProcesses(x *trial) {
	rigs := []*Rig{x.Reopen(), x.Reopen()}
	both := func(do func(r *Rig, n int) (session.Report, error)) (reports [2]session.Report, errs [2]error) {
		var wg sync.WaitGroup
		for n, r := range rigs {
			wg.Go(func() { reports[n], errs[n] = do(r, n) })
		}
		wg.Wait()
		return reports, errs
	}
	_, errs := both(func(r *Rig, n int) (session.Report, error) { return r.Try(r.PlanGrant(r.Ctx, x.name, x.Terms(n))) })
	live := x.f.Live()
	if err := errors.Join(errs[:]...); len(live) == 0 || !x.Single && (err != nil || len(live) != 2) {
		x.t.Fatalf("two grants at once left %v live: %v", live, err)
	}
	for _, key := range live {
		if x.secretOf(key); !x.Show(key).Local {
			x.t.Errorf("the record of %s's secret was lost", key)
		}
	}
	reports, errs := both(func(r *Rig, _ int) (session.Report, error) {
		return r.Try(r.PlanRevokeAll(r.Ctx, session.Everything{Patient: true}))
	})
	x.wantLive()
	if err := errors.Join(errs[:]...); err != nil || !reports[0].Finished() && !reports[1].Finished() {
		x.t.Errorf("two revocations at once: %+v, %v", reports, err)
	}
}
