package cli

import (
	"testing"
	"time"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/testkit/pretend"
	"mayfly/session"
)

func TestCheckVerdicts(t *testing.T) {
	home := newHome(t)
	unknown := session.Session{Key: pretend.Key(2), Label: "Murky", State: session.Unknown, Reason: "the node is behind"}
	home.service.Add(keyElsewhere(1, "Chess", time.Hour, 45), unknown)

	cases := []struct {
		commandLine string
		status      int
		stdout      string
	}{
		{commandLine: "check Chess", status: exitOK, stdout: `\Aok      pretend: Chess `},
		{commandLine: "check Chess --used-above 45% --expires-within 30m", status: exitOK, stdout: `\Aok `},
		{commandLine: "check Chess --used-above 44.9", status: exitCheckFailed, stdout: `\Ano      .*45 of 100`},
		{commandLine: "check Chess --expires-within 2h", status: exitCheckFailed, stdout: `\Ano `},
		{commandLine: "check Chess --permission read,write", status: exitCheckFailed, stdout: `\Ano .*"write"`},
		{commandLine: "check Murky", status: exitIncomplete, stdout: `\Aunsure  .*the node is behind`},
		{commandLine: "check", status: exitIncomplete, stdout: `(?m)^ok `},
		// One failure outweighs any doubt.
		{commandLine: "check --used-above 10", status: exitCheckFailed, stdout: `(?m)^unsure `},
	}
	for _, c := range cases {
		home.run(c.commandLine).wantStatus(c.status).wantStdout(c.stdout)
	}
	home.command("check Chess --permission", "sign raw payloads").run().wantStatus(exitOK)
}

func TestCheckAsJSON(t *testing.T) {
	home := newHome(t)
	home.service.Add(keyElsewhere(1, "Fresh", time.Hour, 0), keyElsewhere(2, "Spent", time.Hour, 90))

	check := decode[jsonout.Check](home.run("check --used-above 80 --json").wantStatus(exitCheckFailed))
	if check.OK || len(check.Sessions) != 2 {
		t.Fatalf("the check is %+v", check)
	}
	for _, key := range check.Sessions {
		wantOK := key.Label == "Fresh"
		if key.OK != wantOK || (len(key.No) == 0) != wantOK {
			t.Errorf("%s has ok %v and no %q", key.Label, key.OK, key.No)
		}
	}
}

func TestCheckPassesNothingThatItCouldNotRead(t *testing.T) {
	newEmptyHome(t).run("check").wantStatus(exitIncomplete).wantStderr("nothing was checked")

	home := newHome(t)
	home.succeed("check").wantStderr("No live sessions")
	home.failListings()
	home.run("check").wantStatus(exitIncomplete).wantStderr("could not be read").wantNowhere("No live sessions")
	home.run("check --json").wantStatus(exitIncomplete).wantStdout(`"ok": false`)
}
