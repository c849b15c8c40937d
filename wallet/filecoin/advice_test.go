package filecoin_test

import (
	"slices"
	"strings"
	"testing"

	"mayfly/internal/advice"
	"mayfly/internal/sandbox/evm"
	"mayfly/session"
)

// wantStep checks that a message mentions a step, and that the step travels with it.
func (r *rig) wantStep(message string, steps advice.Steps, want advice.Step) {
	r.Helper()
	r.wantText(message, want.String())
	if !slices.Contains(steps, want) {
		r.Errorf("%q carries the steps %v; want %q among them", message, steps, want)
	}
}

func TestAGrantsReviewCarriesItsSteps(t *testing.T) {
	r := start(t, evm.Options{})
	_, plan, err := r.planGrant(session.Values{"fund": "0.1"})
	if err != nil {
		t.Fatal(err)
	}
	r.wantStep(strings.Join(plan.Effects, "\n"), plan.Advice, advice.Run(advice.Sweep))
	r.wantStep(strings.Join(plan.Warnings, "\n"), plan.Advice, advice.FlagWith("permission", "full"))
}

func TestAGapCarriesItsStep(t *testing.T) {
	r := start(t, evm.Options{Lookback: 2000, NoExplorer: true})
	r.chain.Skip(5000)
	listing := must(r.provider.List(r.ctx, session.Query{}))
	r.wantStep(listing.Gap, listing.Advice, advice.ChangeSetting("explorer-url"))
}

func TestAFindingCarriesItsStep(t *testing.T) {
	r := start(t, evm.Options{})
	r.Account.Settings["registry"] = someone
	r.reopen()
	finding := r.provider.(session.Diagnoser).Diagnose(r.ctx)[0]
	r.wantStep(finding.Remedy, advice.Steps{finding.Next}, advice.ChangeSetting("registry"))
}
