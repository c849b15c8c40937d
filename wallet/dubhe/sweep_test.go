package dubhe_test

import (
	"testing"

	"mayfly/internal/sandbox/suisim"
	"mayfly/session"
)

func TestAnEmptyKeyNeedsNoSweepAndASettledOneNoSettling(t *testing.T) {
	r, _, _ := setUp(t, suisim.Options{})
	key := r.Grant(account, session.Values{"fund": ""})

	report, err := r.Try(r.PlanSweep(r.Ctx, key.ID))
	if err != nil || report.Summary != "Nothing to do" {
		t.Errorf("sweep: %q, %v", report.Summary, err)
	}
	report, err = r.Try(r.PlanSettle(r.Ctx, key.ID))
	if err != nil || report.Summary != "Nothing to do" {
		t.Errorf("settle: %q, %v", report.Summary, err)
	}
}
