package conformance

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"mayfly/keyring"
	"mayfly/session"
)

func checkLockedKeyring(t *testing.T, tr *trial) {
	key := tr.grant(0)
	options := tr.Options
	options.Keyring.Passphrase = func(context.Context, keyring.Prompt) (string, error) { return "", errors.New("locked") }
	tr.Rig = openRig(t, options)
	if _, err := tr.Try(tr.PlanGrant(tr.Ctx, tr.account, tr.Terms(1))); err == nil {
		t.Error("a key was granted with nowhere to keep it")
	}
	if report, err := tr.Try(tr.PlanRevoke(tr.Ctx, []string{key.ID}, nil)); err == nil && report.Finished() {
		t.Errorf("revoke: %+v", report)
	}
	tr.wantTruthfulRows()
	tr.wantLive(key)
}

// wantOnlyRevocation checks that a Manager whose state file is unusable says so and
// refuses to grant, but still revokes the given key.
func (tr *trial) wantOnlyRevocation(key session.Session) {
	tr.t.Helper()
	tr.Rig = tr.Reopen()
	_, err := tr.Try(tr.PlanGrant(tr.Ctx, tr.account, tr.Terms(1)))
	if err == nil || !strings.Contains(err.Error(), "state.json") {
		tr.t.Errorf("a grant that cannot be recorded gave %v", err)
	}
	tr.wantLive(key)
	if tr.Snapshot().Problem == "" {
		tr.t.Error("the fault is not shown")
	}
	if report := tr.Revoke(key.Key); len(report.Dead) != 1 {
		tr.t.Errorf("the fault stopped a revocation: %+v", report)
	}
	tr.wantLive()
	tr.wantSecret(key.Key)
}

func checkUnwritableState(t *testing.T, tr *trial) {
	key := tr.grant(0)
	// A folder in the way of the temporary file stops even root.
	if err := os.MkdirAll(filepath.Join(tr.Options.Home.StateFile()+".new", "in the way"), 0o700); err != nil {
		t.Fatal(err)
	}
	tr.wantOnlyRevocation(key)
}

func checkTruncatedState(t *testing.T, tr *trial) {
	key := tr.grant(0)
	path := tr.Options.Home.StateFile()
	whole, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	truncated := whole[:len(whole)/2]
	if err := os.WriteFile(path, truncated, 0o600); err != nil {
		t.Fatal(err)
	}
	tr.wantOnlyRevocation(key)
	if after, _ := os.ReadFile(path); !bytes.Equal(after, truncated) {
		t.Error("the damaged file was overwritten")
	}
}

// checkTwoProcesses grants, and then revokes everything, from two Managers on one home at once.
func checkTwoProcesses(t *testing.T, tr *trial) {
	rigs := []*Rig{tr.Reopen(), tr.Reopen()}
	_, err := runConcurrently(rigs, func(r *Rig, n int) (*session.Change, error) {
		return r.PlanGrant(r.Ctx, tr.account, tr.Terms(n))
	})
	live := tr.fixture.Live()
	bothGranted := err == nil && len(live) == 2
	if len(live) == 0 || (!tr.Single && !bothGranted) {
		t.Fatalf("two grants at once left %v live: %v", live, err)
	}
	for _, key := range live {
		tr.wantSecret(key)
		if !tr.Show(key).Local {
			t.Errorf("the record of %s's secret was lost", key)
		}
	}

	reports, err := runConcurrently(rigs, func(r *Rig, _ int) (*session.Change, error) {
		return r.PlanRevokeAll(r.Ctx, session.Everything{Patient: true})
	})
	tr.wantLive()
	eitherFinished := reports[0].Finished() || reports[1].Finished()
	if err != nil || !eitherFinished {
		t.Errorf("two revocations at once: %+v, %v", reports, err)
	}
}

// runConcurrently plans and runs a change on each rig at once. plan is given the rig's index.
func runConcurrently(rigs []*Rig, plan func(r *Rig, n int) (*session.Change, error)) ([]session.Report, error) {
	reports := make([]session.Report, len(rigs))
	errs := make([]error, len(rigs))
	var wg sync.WaitGroup
	for n, r := range rigs {
		wg.Go(func() { reports[n], errs[n] = r.Try(plan(r, n)) })
	}
	wg.Wait()
	return reports, errors.Join(errs...)
}
