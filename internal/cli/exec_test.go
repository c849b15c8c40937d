//go:build unix

package cli

import (
	"testing"

	"mayfly/internal/testkit/pretend"
	"mayfly/session"
)

func TestAChildGetsTheSessionKeyAndNoOtherSecret(t *testing.T) {
	home := newHome(t)
	home.succeed("grant pretend --label Chess --yes")
	home.env["HARMLESS"] = "kept"
	home.env["CONFIG"] = `{"key":"0x` + home.ownerKey + `"}`
	home.env[keystorePasswordVariable] = "hunter2"

	home.succeed("exec Chess -- env").
		wantStdout(`(?m)^KEY=[0-9a-f]{64}$`).
		wantStdout(`(?m)^HARMLESS=kept$`).
		wantStderr("CONFIG holds an owner key").
		wantNowhere(home.ownerKey).
		wantNowhere(passphraseVariable).
		wantNowhere("hunter2")
	home.wantLiveKeys(1)
}

func TestATemporaryKeyIsRevokedWhenTheCommandFails(t *testing.T) {
	home := newHome(t)
	home.command("exec --grant pretend --label Brief --yes -- sh -c", "echo ran; exit 7").run().
		wantStatus(7).
		wantStdout(`\Aran\n\z`).
		wantStderr("Confirmed dead")
	home.wantLiveKeys(0)
	home.succeed("show Brief --json").wantStdout(`"local": false`)
}

func TestATemporaryKeyThatSurvivesTurnsSuccessIntoIncomplete(t *testing.T) {
	home := newHome(t)
	home.service.OnSubmit = func(order pretend.Order) (session.Outcome, error) {
		if len(order.Revoke) > 0 {
			return session.Outcome{Status: session.Refused, Detail: "not today"}, nil
		}
		return session.Outcome{}, nil
	}
	home.run("exec --grant pretend --yes -- true").wantStatus(exitIncomplete).wantStderr("may still be live; run 'mayfly revoke")
	home.wantLiveKeys(1)
}

func TestAMissingProgramCostsNoGrant(t *testing.T) {
	home := newHome(t)
	home.run("exec --grant pretend --yes -- no-such-program").wantStatus(exitFailed)
	home.succeed("list --all").wantEmptyStdout()
}
