package sui_test

import (
	"slices"
	"strings"
	"testing"

	"mayfly/internal/advice"
	"mayfly/internal/sandbox/suisim"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// Abort messages are plain text, so the client has to attach the steps that they mention.
func TestAnAbortCarriesTheStepThatItMentions(t *testing.T) {
	doctor := advice.Run(advice.Doctor)
	for name, protocol := range map[string]int{"Dubhe": onDubhe, "MemWal": onMemWal} {
		t.Run(name, func(t *testing.T) {
			h := newHarness(t, protocol, suisim.Options{})
			key := h.grant(nil)
			signed := h.sign(h.planRevoke(key))
			h.sim.UpgradeDubhe()
			h.sim.UpgradeMemWal()

			_, err := h.PlanRevoke(t.Context(), provider.Revoke{Targets: []provider.Target{{Session: key}}})
			wantError(t, err, doctor.String())
			if !slices.Contains(advice.Of(err), doctor) {
				t.Errorf("the simulation's error carries %v", advice.Of(err))
			}

			outcome := must(h.Submit(t.Context(), signed))
			if !strings.Contains(outcome.Detail, doctor.String()) || !slices.Contains(outcome.Advice, doctor) {
				t.Errorf("the outcome is %+v", outcome)
			}
		})
	}
}

func TestDoctorCarriesTheStepForAForeignPackage(t *testing.T) {
	h := newHarness(t, onMemWal, suisim.Options{})
	legacy := sui.MustAddress(h.Account.Settings["legacy-registry"])
	registry := must(benchOn(t, h.sim).Objects(t.Context(), legacy))[legacy]
	foreign, _ := registry.Type.Is("account::AccountRegistry")
	h.Account.Settings["package"] = foreign.String()

	findings := openHarness(t, h.sim, h.Fixture).Provider.(provider.Diagnoser).Diagnose(t.Context())
	carriesStep := func(f provider.Finding) bool { return f.Next == advice.ChangeSetting("package") }
	if !slices.ContainsFunc(findings, carriesStep) {
		t.Errorf("the findings are %+v", findings)
	}
}
