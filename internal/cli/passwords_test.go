package cli

import (
	"strings"
	"testing"
)

func TestANewPassphraseIsTypedTwice(t *testing.T) {
	home := newEmptyHome(t)
	delete(home.env, passphraseVariable)

	add := home.command(addAccount+"--generate").onTerminal("", "first", "typo", "second", "second").run()
	add.wantStatus(exitOK).wantQuestions(5).wantStderr("Back it up")
	notices := strings.Join(add.console.notices, "\n")
	if !strings.Contains(notices, "cannot be empty") || !strings.Contains(notices, "did not match") {
		t.Errorf("the notices were:\n%s", notices)
	}
	home.command("export --owner mine").onTerminal("first", "second").run().wantStatus(exitOK).wantQuestions(2)
}

func TestAScriptIsToldWhichVariableUnlocksTheKeyring(t *testing.T) {
	home := newHome(t)
	home.env[passphraseVariable] = "wrong"
	home.command("export --owner pretend").onTerminal("open sesame").run().
		wantStatus(exitFailed).
		wantStderr("in " + passphraseVariable).
		wantQuestions(0)

	delete(home.env, passphraseVariable)
	home.run("export --owner pretend").wantStatus(exitFailed).wantStderr("set " + passphraseVariable).wantQuestions(0)
}
