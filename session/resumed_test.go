package session_test

import (
	"strings"
	"testing"

	"mayfly/internal/testkit/conformance"
	"mayfly/session"
)

func TestARefusedEarlierPaymentNamesItsOwnKeyAndTheNextStep(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		oldKey := r.Grant("a", session.Values{"label": "rent"})
		runUnsent(service.capable, r)(planRent(r))
		r.Do(r.PlanRotate(r.Ctx, oldKey.ID, ""))

		retry := reviewed(t)(planRent(r))
		if !strings.Contains(retry.Review.Title, oldKey.ID) {
			t.Errorf("the review is headed %q, but %s signed the payment", retry.Review.Title, oldKey.ID)
		}
		service.answer = always(session.Outcome{Status: session.Refused, Detail: "invalid signature"})
		_, err := retry.Run(r.Ctx, nil)
		wantError(t, err, "earlier attempt", oldKey.ID, "invalid signature", "made no payment", "to sign a new one")

		service.answer = nil
		r.Do(planRent(r))
		wantLanded(t, service.capable, session.ActSpend, 1)
	})
}

func TestAReportedSweepRetiresAnOlderUnreportedOne(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		key := r.Grant("a", nil)
		runUnreported(r)(r.PlanSweep(r.Ctx, key.ID))
		service.Add(session.Session{Key: key.Key, Funds: "1 ETH"})
		r.Do(r.PlanSweep(r.Ctx, key.ID))
		service.Add(session.Session{Key: key.Key})

		report := r.Do(r.PlanSweep(r.Ctx, key.ID))
		if strings.Contains(strings.Join(report.Notes, " "), "an earlier run") {
			t.Errorf("the first sweep was reported as the third: %+v", report.Notes)
		}
	})
}

func TestAKeyWhoseFundingIsUnsettledIsNotCalledEmpty(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		service.loseRequest = anyRequest
		pending, _ := r.Try(r.PlanGrant(r.Ctx, "a", session.Values{"fund": "1"}))
		_, err := r.Try(r.PlanSweep(r.Ctx, pending.Session.ID))
		wantError(t, err, "may yet get some")
	})
}
