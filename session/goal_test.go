package session_test

import (
	"context"
	"strings"
	"testing"

	"mayfly/internal/testkit/conformance"
	"mayfly/session"
)

func TestAPaymentSucceedsOnlyOnAClearAnswer(t *testing.T) {
	for want, outcome := range map[string]session.Outcome{
		"reverted":       {Status: session.Done, Receipts: []session.Receipt{{ID: "0x1", Failure: "reverted"}}},
		"not understood": {Status: "maybe"},
	} {
		t.Run(want, func(t *testing.T) {
			withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
				r.Grant("a", session.Values{"label": "rent"})
				service.answer = always(outcome)
				_, err := r.Try(planRent(r))
				wantError(t, err, want)
			})
		})
	}
}

func TestAGrantWithNothingValidToSendFails(t *testing.T) {
	for want, envelope := range map[string]session.Envelope{
		"nothing was left to grant": nil,
		"cannot be recorded":        session.Envelope("{"),
	} {
		t.Run(want, func(t *testing.T) {
			withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
				sign := func(ctx context.Context) (session.Envelope, error) { return envelope, ctx.Err() }
				service.editGrant = func(plan *session.Plan) { plan.Steps = []session.Step{sign} }
				_, err := r.Try(r.PlanGrant(r.Ctx, "a", nil))
				wantError(t, err, want)
			})
		})
	}
}

func TestARotationKeepsTheOldKeyIfTheNewOneIsDeadOnArrival(t *testing.T) {
	for state, want := range map[session.State]string{
		session.Revoked: "the key does not work",
		session.Expired: "the new key is already expired",
	} {
		t.Run(string(state), func(t *testing.T) {
			withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
				old := r.Grant("a", nil)
				service.answer = func(sent request) (session.Outcome, error) {
					if sent.Action != session.ActGrant {
						return session.Outcome{}, nil
					}
					service.Add(session.Session{Key: sent.Put.Key, State: state})
					return session.Outcome{Status: session.Done}, nil
				}
				_, err := r.Try(r.PlanRotate(r.Ctx, old.ID, ""))
				wantError(t, err, want)
				wantLanded(t, service.capable, session.ActRevoke, 0)
			})
		})
	}
}

func TestAGrantThatCannotBeReadBackSaysWhy(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		grant := reviewed(t)(r.PlanGrant(r.Ctx, "a", nil))
		service.OnList = down
		_, err := grant.Run(r.Ctx, nil)
		wantError(t, err, "not confirmed", "could not be read back: down")
	})
}

func TestAResentGrantThatNoListingShowsIsNotConfirmed(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		runUnsent(service.capable, r)(r.PlanGrant(r.Ctx, "a", nil))
		resend := reviewed(t)(r.PlanResend(r.Ctx, "a"))
		service.answer = always(session.Outcome{Status: session.Done})
		_, err := resend.Run(r.Ctx, nil)
		wantError(t, err, "does not show it yet")
	})
}

func TestAResentRevocationThatChangesNothingIsUnfinished(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		key := r.Grant("a", nil)
		runUnsent(service.capable, r)(r.PlanRevoke(r.Ctx, []string{key.ID}, nil))
		resend := reviewed(t)(r.PlanResend(r.Ctx, "a"))
		service.answer = always(session.Outcome{Status: session.Done})
		if report := r.Do(resend, nil); len(report.Alive) != 1 {
			t.Errorf("%+v", report)
		}
	})
}

func TestAResentPartialRevocationIsUnfinishedWhileThePowerIsKept(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		key := r.Grant("a", session.Values{"permission": "write all"})
		runUnsent(service, r)(r.PlanRevoke(r.Ctx, []string{key.ID}, []string{"write"}))
		report := r.Do(r.PlanResend(r.Ctx, "a"))
		if len(report.Alive) != 1 || !strings.Contains(report.Alive[0].Reason, "--permission all") {
			t.Errorf("%+v", report)
		}
	})
}

func TestAPaymentThatLandsDuringTheReviewIsNotCalledCancelled(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		r.Grant("a", session.Values{"label": "rent"})
		runUnsent(service.capable, r)(planRent(r))
		cancel := reviewed(t)(r.PlanCancel(r.Ctx, "a", false))
		service.answer = always(session.Outcome{Status: session.Done})
		_, err := cancel.Run(r.Ctx, nil)
		wantError(t, err, "too late")
	})
}

func TestCancelDoesNotGuessAmongSeveralOperations(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		runUnsent(service, r)(r.PlanGrant(r.Ctx, "a", session.Values{"label": "Chess"}))
		runUnsent(service, r)(r.PlanGrant(r.Ctx, "a", session.Values{"label": "Go"}))
		_, err := r.PlanCancel(r.Ctx, "a", true)
		wantError(t, err, "several unsettled operations")
	})
}

func TestARenamedAccountCanBeNamedAtOnceInAnotherProcess(t *testing.T) {
	service, r := start(t)
	service.Fill(1)
	edit(t, r.Reopen(), "a", func(a *session.Account) { a.Name = "b" })
	report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{Accounts: []string{"b"}}))
	if len(report.Dead) != 1 || report.Dead[0].Account != "b" {
		t.Errorf("%+v", report)
	}
}
