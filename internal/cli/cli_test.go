package cli

import (
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestBadUsageOpensNothing(t *testing.T) {
	complaints := map[string]string{
		"nonsense":                       "unknown command",
		"list --nonsense":                "unknown flag",
		"list extra":                     "usage: mayfly list",
		"grant":                          "usage: mayfly grant ACCOUNT",
		"grant a --ttl 1h --ttl 7d":      "--ttl takes one value",
		"check a b":                      "usage: mayfly check",
		"extend a":                       `"ttl" not set`,
		"spend a 1 usdc":                 `"to" not set`,
		"account":                        "needs one of: add, list",
		"keyring nonsense":               "needs one of: owners",
		"revoke":                         "exactly one way",
		"revoke a --all":                 "exactly one way",
		"revoke a --key-file f":          "not both",
		"revoke --key-file=":             "--key-file is empty",
		"revoke a --freeze":              "only be used with --all",
		"revoke a --account b":           "only be used with --all",
		"revoke --all --permission read": "keys that you name",
		"export":                         "usage: mayfly export",
		"export a --owner b":             "usage: mayfly export",
		"export a --format yaml":         "env, json or raw",
		"exec a env":                     "usage: mayfly exec",
		"exec a --":                      "usage: mayfly exec",
		"exec a --grant b -- env":        "usage: mayfly exec",
		"exec a --ttl 1h -- env":         "only be used with --grant",
		"exec a --dry-run -- env":        "only be used with --grant",
		"scan":                           "give an address",
		"scan 0x1 --revoke":              "--revoke needs --browser",

		"account add a --protocol pretend":                  "say which wallet",
		"account add --protocol pretend --generate":         "usage: mayfly account add",
		"account edit a --generate --browser":               "only one of",
		"account edit a --generate --watch-only":            "--watch-only removes the signer",
		"account edit a --index 1":                          "only be used with --key-file",
		"account edit a --key-file f --index 1 --path m/44": "not both",
	}
	for commandLine, complaint := range complaints {
		t.Run(commandLine, func(t *testing.T) {
			home := newEmptyHome(t)
			home.run(commandLine).
				wantStatus(exitUsage).
				wantStderr(regexp.QuoteMeta(complaint)).
				wantStderr(`See 'mayfly.* --help'`).
				wantEmptyStdout()
			if len(home.opened) > 0 {
				t.Error("a Manager was opened")
			}
		})
	}
}

func TestExitStatusOfACommandThatRan(t *testing.T) {
	home := newHome(t)
	statuses := map[string]int{
		"list":                                    exitOK,
		"grant pretend --ttl 1h --ttl 1h --yes":   exitOK,
		"show nothing":                            exitFailed,
		"grant nobody --yes":                      exitUsage,
		"grant pretend --ttl soon --yes":          exitUsage,
		"check --used-above lots":                 exitUsage,
		"watch --interval often":                  exitUsage,
		"watch --account nobody":                  exitUsage,
		"revoke nothing --permission= --yes":      exitUsage,
		"spend nothing 1,000 usdc --to 0x1 --yes": exitUsage,
		"":     exitUsage, // The dashboard needs a terminal.
		"demo": exitUsage,
	}
	for commandLine, status := range statuses {
		home.run(commandLine).wantStatus(status).wantNowhere("--help")
	}
}

func TestASecretArgumentIsNeverEchoed(t *testing.T) {
	home := newHome(t)
	commandLines := []string{privateKey, "help " + privateKey, "history --limit " + privateKey, "history --limit=" + privateKey}
	for _, commandLine := range commandLines {
		home.run(commandLine).wantStatus(exitUsage).wantStderr(`\(hidden\)`).wantNowhere(privateKey[2:])
	}
}

func TestErrorsCarryNoControlCharacters(t *testing.T) {
	newEmptyHome(t).run("list --\x1b[2J").wantStatus(exitUsage).wantNowhere("\x1b")
}

func TestLostOutputFailsACommand(t *testing.T) {
	home := newHome(t)
	home.succeed("grant pretend --label Chess --yes")
	for _, commandLine := range []string{"list", "list --json", "show Chess", "export Chess", "check", "history", "doctor"} {
		home.command(commandLine).withFailingStdout().run().wantStatus(exitFailed).wantStderr("no space left")
	}
}

func TestEveryCommandHasHelpThatFitsAndAnExample(t *testing.T) {
	home := newEmptyHome(t)
	root := newRootCommand(&dependencies{protocols: home.protocols, managers: &managerFactory{}}, "test")
	forEachCommand(root, func(cmd *cobra.Command) {
		if cmd.Hidden || cmd.Name() == "help" {
			return
		}
		if cmd.Long == "" || !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("%s lacks a description or an example", cmd.CommandPath())
		}
		for line := range strings.Lines(cmd.Long + "\n" + cmd.Example) {
			if len(strings.TrimRight(line, "\n")) > 80 {
				t.Errorf("the help of %s has a long line: %s", cmd.CommandPath(), line)
			}
		}
	})
}

func TestHelpGoesToStdout(t *testing.T) {
	home := newEmptyHome(t)
	home.succeed("help").wantStdout("mayfly demo")
	home.succeed("help account add").wantStdout(`pretend +main, test`)
}

func TestTheBrowserIsOnlyForCommandsThatMaySign(t *testing.T) {
	home := newHome(t)
	mayOpenBrowser := map[string]bool{
		"check":                             false,
		"grant pretend --dry-run":           false,
		"grant pretend --dry-run --browser": true,
		"grant pretend --yes":               true,
	}
	for commandLine, want := range mayOpenBrowser {
		home.succeed(commandLine)
		options := home.opened[len(home.opened)-1]
		if got := options.Browser != nil; got != want {
			t.Errorf("%s may open a browser: %v, want %v", commandLine, got, want)
		}
	}

	home.env[browserPortVariable] = "http"
	home.run("list").wantStatus(exitUsage).wantStderr(browserPortVariable)
	home.succeed("list --browser-port 0")
}
