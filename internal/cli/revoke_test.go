package cli

import (
	"strings"
	"testing"
	"time"

	"mayfly/internal/cli/jsonout"
)

func TestRevokeReportsTheDead(t *testing.T) {
	home := newHome(t)
	home.service.Add(keyElsewhere(1, "One", time.Hour, 0), keyElsewhere(2, "Two", time.Hour, 0), keyElsewhere(3, "Three", time.Hour, 0))

	home.succeed("revoke One --yes").wantStdout("1 key confirmed dead")
	home.wantLiveKeys(2)

	report := decode[jsonout.Report](home.succeed("revoke --all --yes --json"))
	if !report.Complete || len(report.Dead) != 2 || report.Alive == nil {
		t.Errorf("the report is %+v", report)
	}
	home.wantLiveKeys(0)
}

func TestAKeyThatSurvivesMakesARevocationIncomplete(t *testing.T) {
	home := newHome(t)
	home.service.Add(keyElsewhere(1, "One", time.Hour, 0))
	home.succeed("account edit pretend --watch-only")

	home.run("revoke One --yes").wantStatus(exitIncomplete).wantStdout("Still able to act")
	home.succeed("list").wantStderr(`Not revoked(?s:.*)mayfly cancel`)
	home.wantLiveKeys(1)
}

func TestALeakOnStdinIsConfirmedOnTheTerminal(t *testing.T) {
	home := newHome(t)
	home.succeed("grant pretend --label Leaked --yes")
	home.succeed("grant pretend --label Safe --yes")
	secret := strings.TrimSpace(home.succeed("export Leaked --format raw").stdout.String())

	home.command("revoke --key-file -").onTerminal("y").withStdin("KEY=" + secret + "\n").run().
		wantStatus(exitOK).
		wantQuestions(1).
		wantStdout(`Confirmed dead:\s+pretend: Leaked`).
		wantNowhere(secret)
	home.wantLiveKeys(1)
}

func TestALeakWithNoMatchIsNoAllClear(t *testing.T) {
	home := newHome(t)
	home.succeed("grant pretend --yes")
	leak := home.writeFile("leak.env", "KEY="+privateKey)
	for _, flag := range []string{"--yes", "--dry-run"} {
		home.command("revoke "+flag+" --key-file", leak).run().wantStatus(exitIncomplete)
	}
	home.wantLiveKeys(1)
}
