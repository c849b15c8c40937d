package session_test

import (
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/session"
)

// The first question after the review gets no answer, so only the listing that follows
// learns what became of the request.
func TestCancelIsTooLateForWhatItsLastListingFindsDone(t *testing.T) {
	plans := map[string]func(*conformance.Rig, session.Session) (*session.Change, error){
		"grant": func(r *conformance.Rig, _ session.Session) (*session.Change, error) {
			return r.PlanGrant(r.Ctx, "a", session.Values{"label": "Second"})
		},
		"extension": func(r *conformance.Rig, key session.Session) (*session.Change, error) {
			return r.PlanExtend(r.Ctx, key.ID, "2d")
		},
	}
	for name, plan := range plans {
		t.Run(name, func(t *testing.T) {
			withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
				key := r.Grant("a", session.Values{"label": "First"})
				runUnsent(service.capable, r)(plan(r, key))
				cancel := reviewed(t)(r.PlanCancel(r.Ctx, "a", false))

				service.answer = func(late request) (session.Outcome, error) {
					service.Add(*late.Put)
					service.answer = always(session.Outcome{Status: session.Done})
					return session.Outcome{}, errLost
				}
				report, err := cancel.Run(r.Ctx, nil)
				if err == nil || !strings.Contains(err.Error(), "too late") {
					t.Errorf("the cancellation gave %q, %v", report.Summary, err)
				}
			})
		})
	}
}

func TestCancelDoesNotVouchForAPaymentWhoseOutcomeIsLost(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		key := r.Grant("a", session.Values{"label": "First"})
		payment := session.Payment{Amount: decimal.NewFromInt(30), Asset: "usdc", To: pretend.Key(9)}
		runUnsent(service, r)(r.PlanSpend(r.Ctx, key.ID, payment))
		cancel := reviewed(t)(r.PlanCancel(r.Ctx, "a", false))

		service.historyPruned = true
		report, err := cancel.Run(r.Ctx, nil)
		if err == nil || !strings.Contains(err.Error(), "may have gone through") {
			t.Errorf("the cancellation gave %q, %v", report.Summary, err)
		}
	})
}
