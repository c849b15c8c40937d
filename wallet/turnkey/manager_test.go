package turnkey_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync/atomic"
	"testing"

	"mayfly/internal/sandbox/turnkeysim"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/quick"
	"mayfly/keyring"
	"mayfly/session"
)

const account = "turnkey"

// sessions leaves out long-lived keys and dead ones.
func sessions(r *conformance.Rig) []session.Session {
	rows, _ := r.List(account)
	return slices.DeleteFunc(rows, func(s session.Session) bool { return s.Permanent || !s.State.Live() })
}

// wantOneUsable checks that the only session is here, and that its secret works.
func (h *harness) wantOneUsable(r *conformance.Rig) {
	h.Helper()
	rows := sessions(r)
	if len(rows) != 1 || rows[0].State != session.Active || !rows[0].Local || !rows[0].Here {
		h.Fatalf("listed %+v", rows)
	}
	h.wantLive(rows[0].Key)
	if answer, err := r.Check(r.Ctx, rows[0], session.Limits{Probe: true}); err != nil || len(answer.No)+len(answer.Unsure) > 0 {
		h.Errorf("using it gave %+v, %v", answer, err)
	}
}

func wantUnsettled(t *testing.T, r *conformance.Rig, terms session.Values) {
	t.Helper()
	if _, err := r.Try(r.PlanGrant(r.Ctx, account, terms)); !errors.Is(err, session.ErrUnsettled) {
		t.Fatalf("the grant gave %v", err)
	}
}

func TestLaterRunFetchesAnIssuedSecret(t *testing.T) {
	for route, request := range map[string]string{"read-write": "create_read_write_session", "read-only": "create_read_only_session"} {
		t.Run(route, func(t *testing.T) {
			quick.Simulated(t, func(t *testing.T) {
				h := newHarness(t, turnkeysim.Options{})
				var mended atomic.Bool
				h.relay(func(w http.ResponseWriter, name string, pass func(http.ResponseWriter)) {
					if name == request && !mended.Load() {
						w = httptest.NewRecorder()
					}
					pass(w)
				})
				r := conformance.NewRig(t, h.Fixture)
				wantUnsettled(t, r, session.Values{"route": route})
				if len(h.Live()) != 1 {
					t.Fatalf("the service has %q", h.Live())
				}
				mended.Store(true)
				h.wantOneUsable(r.Reopen())
			})
		})
	}
}

func TestLaterRunPicksUpAnApproval(t *testing.T) {
	for _, route := range routes {
		t.Run(route, func(t *testing.T) {
			h := newHarness(t, turnkeysim.Options{})
			h.sim.SetConsensus(true)
			r := conformance.NewRig(t, h.Fixture)
			wantUnsettled(t, r, session.Values{"route": route})
			rows := sessions(r.Reopen())
			if len(rows) != 1 || rows[0].State != session.Pending {
				t.Fatalf("listed %+v", rows)
			}
			wantPhrases(t, rows[0].Reason+rows[0].Underway, h.sim.Approve()[0])
			h.wantOneUsable(r.Reopen())
		})
	}
}

func TestEmergencyRejectsWhatWaits(t *testing.T) {
	for _, route := range routes {
		t.Run(route, func(t *testing.T) {
			h := newHarness(t, turnkeysim.Options{})
			r := conformance.NewRig(t, h.Fixture)
			r.Grant(account, nil)
			must(h.sim.AddLongLivedKey("backup", keyring.P256))
			h.sim.SetConsensus(true)
			wantUnsettled(t, r, session.Values{"route": route})
			h.sim.SetConsensus(false)

			report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{Patient: true}))
			if len(report.Dead) != 2 || len(report.Alive) != 1 || report.Alive[0].Label != "backup" {
				t.Errorf("reported %+v", report)
			}
			h.sim.Approve()
			h.wantLive()
		})
	}
}

func TestRotateAndRevokeWithNoOwnerKey(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	r := conformance.NewRig(t, h.Fixture)
	old := r.Grant(account, nil)
	must(r.SaveAccount(r.Ctx, account, h.Account, keyring.Secret{}))
	r = r.Reopen()
	if standing := must(r.Standing(account)); !standing.WatchOnly() {
		t.Fatal("the account kept its owner key")
	}
	rotated := r.Do(r.PlanRotate(r.Ctx, old.ID, ""))
	if !rotated.Finished() {
		t.Errorf("rotating reported %+v", rotated)
	}
	h.wantOneUsable(r)
	if report := r.Revoke(rotated.Session.ID); len(report.Dead) != 1 || !report.Finished() {
		t.Errorf("revoking reported %+v", report)
	}
	h.wantLive()
}
