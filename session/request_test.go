package session_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/keyring"
	"mayfly/session"
)

// wantUnfinished checks that a key's row, its check and the history all give the
// command that finishes its revocation.
func wantUnfinished(t *testing.T, r *conformance.Rig, id, command string) {
	t.Helper()
	r = r.Reopen()
	key := r.Show(id)
	if !key.RevokeRequested || !key.Urgent(key.ReadAt) || !strings.Contains(strings.Join(key.Warnings, " "), command) {
		t.Errorf("the row is %+v", key)
	}
	answer, err := r.Check(r.Ctx, key, session.Limits{})
	if err != nil || len(answer.No) > 0 || !strings.Contains(strings.Join(answer.Unsure, " "), command) {
		t.Errorf("check gave %+v, %v", answer, err)
	}
	history, _ := r.History()
	if history[0].ID != id || !strings.Contains(history[0].Failure, command) {
		t.Errorf("the history begins with %+v", history[0])
	}
}

func wantNoRequest(t *testing.T, r *conformance.Rig, id string) {
	t.Helper()
	if key := r.Show(id); key.RevokeRequested || len(key.Warnings) > 0 {
		t.Errorf("the row is %+v", key)
	}
}

// withLockedKeyring reopens a rig that cannot sign.
func withLockedKeyring(r *conformance.Rig) *conformance.Rig {
	unlock := r.Options.Keyring.Passphrase
	r.Options.Keyring.Passphrase = func(context.Context, keyring.Prompt) (string, error) { return "", errors.New("declined") }
	locked := r.Reopen()
	r.Options.Keyring.Passphrase = unlock
	return locked
}

func TestARevocationThatWasNeverSignedStaysOnItsKey(t *testing.T) {
	simulated(t, func(t *testing.T, _ *capable, r *conformance.Rig) {
		key := r.Grant("a", nil)
		if _, err := r.PlanRevoke(r.Ctx, []string{key.ID}, nil); err != nil {
			t.Fatal(err)
		}
		wantNoRequest(t, r, key.ID) // A review alone orders nothing.

		withLockedKeyring(r).Revoke(key.ID)
		wantUnfinished(t, r, key.ID, "'mayfly revoke "+key.ID+"'")
		r.Revoke(key.ID)
		wantNoRequest(t, r, key.ID)
	})
}

func TestARevocationIsOnItsKeyBeforeAnythingIsSigned(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		service.Fill(1)
		change, err := r.PlanRevokeAll(r.Ctx, session.Everything{})
		if err != nil {
			t.Fatal(err)
		}
		recorded := false
		_, _ = change.Run(r.Ctx, func(p session.Progress) {
			if p.Stage == "signing" {
				recorded = r.Reopen().Snapshot().Sessions[0].RevokeRequested
			}
		})
		if !recorded {
			t.Error("a process that is killed at its prompt would leave no trace")
		}
	})
}

func TestAKeyFoundDuringARevocationGetsItsOrder(t *testing.T) {
	service, r := start(t)
	service.Fill(1)
	service.OnSubmit = func(pretend.Order) (session.Outcome, error) {
		service.Add(session.Session{Key: pretend.Key(5), Irrevocable: "it is locked"})
		return session.Outcome{}, nil
	}
	r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{}))
	key := r.Show(pretend.Key(5))
	wantUnfinished(t, r, key.ID, "'mayfly revoke "+key.ID+"'")
}

func TestAnUnfinishedPartialRevocationNamesWhatIsLeft(t *testing.T) {
	simulated(t, func(t *testing.T, _ *capable, r *conformance.Rig) {
		key := r.Grant("a", session.Values{"permission": "read write all"})
		locked := withLockedKeyring(r)
		locked.Do(locked.PlanRevoke(r.Ctx, []string{key.ID}, []string{"write"}))
		wantUnfinished(t, r, key.ID, "--permission write --permission all'")
		_, err := r.PlanRotate(r.Ctx, key.ID, "")
		wantError(t, err, "you asked to revoke", "--permission write")

		r.Do(r.PlanRevoke(r.Ctx, []string{key.ID}, []string{"write"}))
		wantUnfinished(t, r, key.ID, key.ID+" --permission all'")
		r.Do(r.PlanRevoke(r.Ctx, []string{key.ID}, []string{"all"}))
		wantNoRequest(t, r, key.ID)
	})
}

func TestAnUnwantedPermissionDoesNotOutliveItsKey(t *testing.T) {
	simulated(t, func(t *testing.T, _ *capable, r *conformance.Rig) {
		key := r.Grant("a", session.Values{"permission": "read write"})
		locked := withLockedKeyring(r)
		locked.Do(locked.PlanRevoke(r.Ctx, []string{key.ID}, []string{"write"}))
		r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{}))
		successor := r.Do(r.PlanRotate(r.Ctx, key.ID, "")).Session
		if !slices.Equal(successor.Terms.Permissions, []string{"read"}) {
			t.Errorf("the new key has %v", successor.Terms.Permissions)
		}
	})
}

func TestTheUserCanKeepAKeyAfterAll(t *testing.T) {
	for name, keep := range map[string]func(*conformance.Rig, string){
		"cancel": func(r *conformance.Rig, id string) { r.Do(r.PlanCancel(r.Ctx, id, false)) },
		"extend": func(r *conformance.Rig, id string) { r.Do(r.PlanExtend(r.Ctx, id, "2h")) },
	} {
		t.Run(name, func(t *testing.T) {
			simulated(t, func(t *testing.T, _ *capable, r *conformance.Rig) {
				key := r.Grant("a", nil)
				withLockedKeyring(r).Revoke(key.ID)
				keep(r, key.ID)
				wantNoRequest(t, r, key.ID)
			})
		})
	}
}

func TestATemporaryKeyThatOutlivesItsCommandIsFlagged(t *testing.T) {
	simulated(t, func(t *testing.T, _ *capable, r *conformance.Rig) {
		command := r.Reopen()
		key := command.Do(command.PlanTemporaryGrant(r.Ctx, "a", nil)).Session
		wantNoRequest(t, r, key.ID)
		command.Close()
		wantUnfinished(t, r, key.ID, "'mayfly revoke "+key.ID+"'")
	})
}

func TestARotationThatStopsAfterItsGrantFlagsTheOldKey(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		old := r.Grant("a", nil)
		service.loseReply = anyRequest
		_, _ = r.Try(r.PlanRotate(r.Ctx, old.ID, ""))
		service.loseReply = nil
		r.List("a")
		wantUnfinished(t, r, old.ID, "'mayfly revoke "+old.ID+"'")
	})
}

func TestAKeyThatComesBackIsFlagged(t *testing.T) {
	for name, bringBack := range map[string]func(*testing.T, *capable, *conformance.Rig) session.Session{
		"after a revocation": func(_ *testing.T, service *capable, r *conformance.Rig) session.Session {
			key := r.Grant("a", nil)
			r.Revoke(key.ID)
			service.Add(session.Session{Key: key.Key})
			return key
		},
		"after a cancellation": func(_ *testing.T, service *capable, r *conformance.Rig) session.Session {
			service.loseRequest = anyRequest
			report, _ := r.Try(r.PlanGrant(r.Ctx, "a", nil))
			_, _ = r.Try(r.PlanCancel(r.Ctx, "a", false))
			service.Add(session.Session{Key: report.Session.Key})
			return *report.Session
		},
	} {
		t.Run(name, func(t *testing.T) {
			simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
				key := r.Show(bringBack(t, service, r).ID)
				history, _ := r.History()
				if !key.New || !key.Returned || len(key.Warnings) != 1 || history[0].What != "appeared" {
					t.Errorf("the row is %+v, and the history %+v", key, history)
				}
			})
		})
	}
}
