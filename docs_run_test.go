//go:build !windows

package main

// This file runs the manual's examples on a sandbox.

import (
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/testkit/quick"
	"mayfly/internal/testkit/relay"
)

// manualReader follows one page of the manual on a sandbox.
type manualReader struct {
	t    *testing.T
	page string
	dir  string
	env  []string
	// facts holds the contents of sandbox.json, under names such as FILECOIN_OWNER.
	facts map[string]string
}

func newManualReader(t *testing.T, page string) *manualReader {
	dir := quick.Dir(t)
	env, stop, err := serve(filepath.Join(dir, "home"), true)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(stop)

	facts := map[string]string{}
	for _, variable := range env {
		name, value, _ := strings.Cut(variable, "=")
		facts[name] = value
	}
	env = append(env, "HOME="+dir, "PATH="+os.Getenv("PATH"), "TZ=UTC")
	return &manualReader{t: t, page: page, dir: dir, env: env, facts: facts}
}

// fact returns a value from sandbox.json, such as a protocol's "owner".
func (r *manualReader) fact(protocol, name string) string {
	return r.facts[strings.ToUpper(protocol+"_"+name)]
}

// follow runs one example, and compares its output with what the page shows.
func (r *manualReader) follow(example *manualExample) {
	for _, command := range example.setup {
		r.run(command, 0)
	}
	var output string
	for i, command := range example.commands {
		status := 0
		if i == len(example.commands)-1 {
			status = example.status
		}
		switch {
		case example.interrupted != "":
			output += r.runInterrupted(command, example.interrupted, status)
		case example.endless:
			output += r.runUntilShown(command, example.shown)
		case accountAdd.MatchString(command):
			output += r.addAccount(command, status)
		default:
			output += r.run(r.adaptToSandbox(command), status)
		}
	}
	missing := firstMissingLine(example.shown, output)
	if missing != "" {
		// The output goes straight to stdout, because the test log would indent it.
		fmt.Printf("The example at %s:%d really prints:\n```text\n%s```\n", r.page, example.line, output)
		r.t.Errorf("%s:%d: the real output lacks this line, or has it earlier:\n%s", r.page, example.line, missing)
	}
}

var (
	accountAdd         = regexp.MustCompile(`account add (\S+) --protocol (\S+)`)
	addressPlaceholder = regexp.MustCompile(`\bADDRESS\b`)
	portPlaceholder    = regexp.MustCompile(`\bPORT\b`)
)

// adaptToSandbox fills in the placeholders ADDRESS and PORT from the Filecoin account,
// and keeps a scan off the public networks.
func (r *manualReader) adaptToSandbox(command string) string {
	endpoint, err := url.Parse(r.fact("filecoin", "url"))
	if err != nil {
		r.t.Fatal(err)
	}
	command = addressPlaceholder.ReplaceAllString(command, r.fact("filecoin", "owner"))
	command = portPlaceholder.ReplaceAllString(command, endpoint.Port())
	if !strings.HasPrefix(command, "mayfly scan") {
		return command
	}
	if strings.Contains(command, "--browser") {
		// There is no browser here. The tests in judges/ cover that part.
		command += " --dry-run " + r.fact("memwal", "owner")
	}
	if !strings.Contains(command, "--network") {
		command += " --network " + fixture.Network
	}
	return command
}

// addAccount runs an "account add" as it is written, but in a separate home that is
// never listed, because the account is on a public network. The sandbox's account for
// that protocol then takes its name, so that the page's later examples run.
func (r *manualReader) addAccount(command string, status int) string {
	match := accountAdd.FindStringSubmatch(command)
	name := match[1]
	protocol := match[2]

	writeKeyFiles := "mkdir -p .config/turnkey/keys; echo " + r.fact(protocol, "owner_key") +
		" | tee owner.key >.config/turnkey/keys/default.private"
	r.run(writeKeyFiles, 0)
	command = addressPlaceholder.ReplaceAllString(command, r.fact(protocol, "owner"))
	command = strings.ReplaceAll(command, "ORGANIZATION_ID", r.fact(protocol, "organization"))
	if strings.Contains(command, "--signer") {
		// No wallet listens at that URL.
		return r.run("MAYFLY_HOME=aside; "+command+" --dry-run", status)
	}
	output := r.run("MAYFLY_HOME=aside; "+command, status)
	r.run("mayfly account edit "+protocol+" --name "+name, 0)
	return output
}

// runInterrupted presses Ctrl+C when the command submits its signed request to an
// account's service. The request arrives once the command has exited, as it does when
// a reader pauses the sandbox and resumes it.
func (r *manualReader) runInterrupted(command, account string, status int) string {
	link, err := relay.Start(r.fact(account, "url"))
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(link.Close)
	r.run("mayfly account edit "+account+" --url "+link.URL, 0)

	// The relay stalls until the command has exited. If it dropped the connection
	// sooner, the command would report that instead of the interruption.
	var submitted atomic.Bool
	exited := make(chan struct{})
	link.SetRule(func(request *relay.Request) relay.Fault {
		if !request.Sends() {
			return relay.None
		}
		submitted.Store(true)
		select {
		case <-exited:
		case <-r.t.Context().Done():
		}
		return relay.Delay
	})
	shell := r.start(command)
	waitFor(submitted.Load)
	shell.interrupt()
	output := r.wait(shell, status)
	close(exited)

	waitFor(func() bool { return link.Held() > 0 })
	if link.Held() == 0 {
		r.t.Fatalf("%s\nsubmitted nothing to %s:\n%s", command, account, output)
	}
	link.SetRule(nil)
	link.Deliver(0)
	return output
}

// runUntilShown presses Ctrl+C once the command has printed the shown lines.
func (r *manualReader) runUntilShown(command string, shown []string) string {
	shell := r.start(command)
	waitFor(func() bool { return firstMissingLine(shown, shell.output()) == "" })
	shell.interrupt()
	return r.wait(shell, 0)
}

// waitFor returns when the condition holds, or when it clearly never will. The caller's
// own checks then report what went wrong.
func waitFor(condition func() bool) {
	deadline := time.Now().Add(eventually / 4)
	for !condition() && time.Now().Before(deadline) {
		time.Sleep(10 * time.Millisecond)
	}
}

// shellPrelude adds --yes to the commands that ask for confirmation, in place of the
// reader's answer. Its trap lets the shell outlive Ctrl+C and report mayfly's status.
const shellPrelude = `
trap : INT
mayfly() {
	case "$1 $2" in
	"account remove" | "account freeze" | "account unfreeze")
		command mayfly "$@" --yes ;;
	grant* | extend* | rotate* | revoke* | resend* | cancel* | exec* | spend* | sweep* | settle* | forget* | scan*)
		verb=$1
		shift
		command mayfly "$verb" --yes "$@" ;;
	*)
		command mayfly "$@" ;;
	esac
}
`

// exampleShell is a running command. Its stdout and stderr share one file, so that
// their lines are in the order in which a terminal would show them.
type exampleShell struct {
	command    string
	cmd        *exec.Cmd
	outputPath string
}

func (s *exampleShell) output() string {
	content, _ := os.ReadFile(s.outputPath)
	return string(content)
}

// interrupt signals the whole process group, as Ctrl+C does.
func (s *exampleShell) interrupt() {
	_ = syscall.Kill(-s.cmd.Process.Pid, syscall.SIGINT)
}

func (r *manualReader) start(command string) *exampleShell {
	output, err := os.CreateTemp(r.dir, "output")
	if err != nil {
		r.t.Fatal(err)
	}
	defer output.Close()

	cmd := exec.Command("sh", "-ec", shellPrelude+command)
	cmd.Dir = r.dir
	cmd.Env = r.env
	cmd.Stdout = output
	cmd.Stderr = output
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if err := cmd.Start(); err != nil {
		r.t.Fatal(err)
	}
	return &exampleShell{command: command, cmd: cmd, outputPath: output.Name()}
}

// wait returns a command's output. Any other exit status than the wanted one ends the
// page's test, because its later examples depend on this one.
func (r *manualReader) wait(shell *exampleShell, want int) string {
	_ = shell.cmd.Wait() // The exit status is checked below.
	got := shell.cmd.ProcessState.ExitCode()
	if got != want {
		r.t.Fatalf("%s\nexit status %d, want %d:\n%s", shell.command, got, want, shell.output())
	}
	return shell.output()
}

func (r *manualReader) run(command string, status int) string {
	return r.wait(r.start(command), status)
}
