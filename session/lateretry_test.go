package session_test

import (
	"slices"
	"testing"
	"time"

	"mayfly/internal/testkit/conformance"
	"mayfly/session"
)

func TestARetryDoesNotReportAKeyThatExpiredDuringItsReview(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		terms := session.Values{"label": "Chess", "ttl": "30m"}
		key := *runUnreported(r)(r.PlanGrant(r.Ctx, "a", terms)).Session
		retry := reviewed(t)(r.PlanGrant(r.Ctx, "a", terms))

		time.Sleep(time.Hour)
		service.Drop(key.Key)
		if report, err := retry.Run(r.Ctx, nil); err == nil {
			t.Fatalf("%s, and the key is %s", report.Summary, report.Session.State)
		}
		if fresh := r.Grant("a", terms); fresh.State != session.Active {
			t.Errorf("running it again gave %+v", fresh)
		}
	})
}

func TestRotatingALabelOnNewTermsReplacesItsLiveKey(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		r.Grant("a", session.Values{"label": "Chess", "ttl": "30m"})
		runUnreported(r)(r.PlanRotate(r.Ctx, "Chess", ""))

		successor := r.Do(r.PlanRotate(r.Ctx, "Chess", "2h")).Session
		if live := service.Live(); !slices.Equal(live, []string{successor.Key}) {
			t.Errorf("%v are live, want only %s", live, successor.Key)
		}
	})
}
