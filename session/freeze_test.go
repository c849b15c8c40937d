package session_test

import (
	"errors"
	"strings"
	"testing"

	"mayfly/internal/testkit/conformance"
	"mayfly/session"
)

func TestAFreezeThatNoListingShowsIsNotConfirmed(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		service.answer = always(session.Outcome{Status: session.Done})
		if _, err := r.Try(r.PlanFreeze(r.Ctx, "a", true)); !errors.Is(err, session.ErrUnsettled) {
			t.Errorf("freezing gave %v", err)
		}
		report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{Freeze: true}))
		if len(report.Alive) != 1 || !strings.Contains(report.Alive[0].Reason, "not frozen") {
			t.Errorf("revoking everything gave %+v", report)
		}
	})
}

func TestAFreezeIsNotFinishedWhileAnUnfreezeCouldLand(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		r.Do(r.PlanFreeze(r.Ctx, "a", true))
		runUnsent(service.capable, r)(r.PlanFreeze(r.Ctx, "a", false))

		_, err := r.Try(r.PlanFreeze(r.Ctx, "a", true))
		wantError(t, err, "could still land")
		report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{Freeze: true}))
		if len(report.Alive) != 1 || !strings.Contains(report.Alive[0].Reason, "could still land") {
			t.Errorf("revoking everything gave %+v", report)
		}
		_, err = r.PlanResend(r.Ctx, "a")
		wantError(t, err, "cannot resend")
	})
}

func TestAnUnfreezeThatWaitedThroughAFreezeIsNotSent(t *testing.T) {
	for name, freeze := range map[string]func(*conformance.Rig){
		"freeze":     func(r *conformance.Rig) { r.Do(r.PlanFreeze(r.Ctx, "a", true)) },
		"revoke all": func(r *conformance.Rig) { r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{Freeze: true})) },
	} {
		t.Run(name, func(t *testing.T) {
			withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
				r.Do(r.PlanFreeze(r.Ctx, "a", true))
				unfreeze := reviewed(t)(r.PlanFreeze(r.Ctx, "a", false))
				err := runWithInterruption(r, unfreeze, func() { freeze(r.Reopen()) })
				wantError(t, err, "another run revoked or froze")
				wantLanded(t, service.capable, session.ActUnfreeze, 0)
			})
		})
	}
}
