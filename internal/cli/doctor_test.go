package cli

import (
	"context"
	"slices"
	"testing"

	"mayfly/internal/cli/jsonout"
	"mayfly/session"
)

// diagnosingProvider adds fixed findings to a provider.
type diagnosingProvider struct {
	session.Provider
	findings []session.Finding
}

func (p diagnosingProvider) Diagnose(context.Context) []session.Finding { return p.findings }

func TestDoctorCountsTheFailedChecks(t *testing.T) {
	home := newHome(t)
	home.succeed("doctor").wantStdout(`  ok    keyring`).wantNowhere("FAIL")
	home.succeed("doctor --json").wantNowhere(`"ok": false`)

	findings := []session.Finding{
		{Check: "endpoint", Detail: "answers"},
		{Check: "gas", Detail: "none left", Remedy: "send some"},
		{Check: "clock", Detail: "an hour fast", Remedy: "set it"},
	}
	open := home.protocols[0].Open
	home.protocols[0].Open = func(account session.Account, env session.Env) (session.Provider, error) {
		provider, err := open(account, env)
		return diagnosingProvider{Provider: provider, findings: findings}, err
	}

	home.run("doctor").
		wantStatus(exitFailed).
		wantStdout(`  FAIL  gas: none left\n        Remedy: send some\n`).
		wantStderr("mayfly: 2 checks failed")

	doctor := decode[jsonout.Doctor](home.run("doctor --json").wantStatus(exitFailed))
	var failed []string
	for _, finding := range doctor.Findings {
		if !finding.OK {
			failed = append(failed, finding.Check)
		}
	}
	if doctor.OK || !slices.Equal(failed, []string{"gas", "clock"}) {
		t.Errorf("the doctor says %+v", doctor)
	}
}
