package injective_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/sandbox/injectivesim"
	"mayfly/session"
	"mayfly/wallet/injective"
)

func TestAGapAndAReviewCarryTheirSteps(t *testing.T) {
	simulate(t, "funded, then stale", injectivesim.Options{}, func(d *direct) {
		plan := d.planGrant(session.Values{"permission": "vote", "fund": "1"})
		if !slices.Contains(plan.Advice, advice.Run(advice.Sweep)) {
			d.Errorf("the plan's steps are %v", plan.Advice)
		}
		d.chain.Replica()(true)
		time.Sleep(time.Hour)
		if listing := d.list(); !slices.Contains(listing.Advice, advice.ChangeSetting("url")) {
			d.Errorf("the gap %q has the steps %v", listing.Gap, listing.Advice)
		}
	})
}

func TestAPreviewCarriesTheFieldsThatItNames(t *testing.T) {
	preview := injective.Protocol().Preview(session.Request{})
	warning := preview.Advice.Render(preview.Warnings[0], func(step advice.Step) string { return "[" + step.Value + "]" })
	if !strings.Contains(warning, "[inj=1.5]") || strings.Contains(warning, "--") {
		t.Errorf("the preview warns %q", warning)
	}
}
