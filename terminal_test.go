//go:build !windows

package main

import (
	"bufio"
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
	"github.com/hinshun/vt10x"
)

// console is a program on a terminal of its own.
type console struct {
	t      testing.TB
	cmd    *exec.Cmd
	keys   *os.File
	screen vt10x.Terminal
	exited chan struct{}
}

func onTerminal(t testing.TB, env []string, cols, rows int, command ...string) *console {
	t.Helper()
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Env = slices.Concat([]string{"TERM=xterm-256color", "PATH=" + os.Getenv("PATH")}, offline, env)
	terminal, err := pty.StartWithSize(cmd, &pty.Winsize{Cols: uint16(cols), Rows: uint16(rows)})
	if err != nil {
		t.Fatal(err)
	}
	c := &console{t: t, cmd: cmd, keys: terminal, screen: vt10x.New(vt10x.WithSize(cols, rows)), exited: make(chan struct{})}
	go c.displayUntilExit()
	t.Cleanup(c.stop)
	return c
}

// displayUntilExit feeds the program's output to the emulated screen.
func (c *console) displayUntilExit() {
	defer close(c.exited)
	output := bufio.NewReader(c.keys)
	for {
		if err := c.screen.Parse(output); err != nil {
			break // The program has closed its terminal.
		}
	}
	_ = c.cmd.Wait()
}

func (c *console) stop() {
	_ = c.cmd.Process.Kill()
	<-c.exited
	_ = c.keys.Close()
}

func (c *console) press(keys string) {
	c.t.Helper()
	if _, err := c.keys.WriteString(keys); err != nil {
		c.t.Fatal(err)
	}
}

// await waits until the screen matches a pattern.
func (c *console) await(pattern string) {
	c.t.Helper()
	wanted := regexp.MustCompile(pattern)
	for began := time.Now(); !wanted.MatchString(c.screen.String()); time.Sleep(time.Millisecond) {
		if time.Since(began) > eventually {
			c.t.Fatalf("no match for %s in:\n%s", pattern, c.screen)
		}
	}
}

func (c *console) wantStatus(want int) {
	c.t.Helper()
	select {
	case <-c.exited:
	case <-time.After(eventually):
		c.t.Fatalf("still running:\n%s", c.screen)
	}
	if got := c.cmd.ProcessState.ExitCode(); got != want {
		c.t.Fatalf("exit status %d, want %d:\n%s", got, want, c.screen)
	}
}

// TestTape plays demo.tape, whose Wait lines are the assertions.
func TestTape(t *testing.T) {
	tape, err := os.ReadFile("demo.tape")
	if err != nil {
		t.Fatal(err)
	}
	for name, size := range map[string][2]int{"80x24": {80, 24}, "140x40": {140, 40}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			user := t.TempDir()
			// A shell reads the tape's first line, and then becomes that command.
			c := onTerminal(t, []string{"HOME=" + user, "TMPDIR=" + user}, size[0], size[1], "sh", "-c", "read line; exec $line")
			for line := range strings.Lines(string(tape)) {
				play(c, strings.TrimSpace(line))
			}
			c.wantStatus(0)
			if left, _ := os.ReadDir(user); len(left) > 0 {
				t.Errorf("the demo left %v behind", left)
			}
		})
	}
}

// tapeKeys has the bytes that a terminal sends for the keys that the tape names.
var tapeKeys = map[string]string{"Enter": "\r", "Tab": "\t", "Down": "\x1b[B", "Right": "\x1b[C", "Space": " ", "Escape": "\x1b"}

// play carries out one line of a VHS tape.
func play(c *console, line string) {
	c.t.Helper()
	verb, argument, _ := strings.Cut(line, " ")
	verb, _, _ = strings.Cut(verb, "@")
	switch verb {
	case "", "#", "Output", "Require", "Set", "Sleep":
		return // These matter only to a recording.
	case "Type":
		c.press(strings.Trim(argument, `"`))
	case "Wait+Screen":
		// A message may wrap, so any run of white space matches a space.
		c.await("(?s)" + strings.ReplaceAll(strings.Trim(argument, "/"), " ", `\s+`))
	default:
		key := tapeKeys[verb]
		times, err := strconv.Atoi(cmp.Or(argument, "1"))
		if key == "" || err != nil {
			c.t.Fatalf("the test cannot play %q", line)
		}
		c.press(strings.Repeat(key, times))
	}
}

// sandboxFor starts a sandbox, and returns the environment that points Mayfly at it.
func sandboxFor(t testing.TB) []string {
	t.Helper()
	env, stop, err := serve(filepath.Join(t.TempDir(), "home"), false)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(stop)
	return env
}

func withoutPassphrase(env []string) []string {
	return slices.DeleteFunc(slices.Clone(env), func(v string) bool { return strings.HasPrefix(v, "MAYFLY_PASSPHRASE=") })
}

func TestTheCommandLineAsksOnTheTerminal(t *testing.T) {
	t.Parallel()
	env := sandboxFor(t)
	for answer, want := range map[string]int{"\r": 1, "\x03": 1, "\x1b[200~y\r\x1b[201~": 1, "y\r": 0} {
		c := onTerminal(t, env, 80, 40, "mayfly", "grant", "filecoin")
		c.press("y\r") // typed before the review, so it does not count
		c.await(`\[y/N\]`)
		c.press(answer)
		c.wantStatus(want)
	}

	c := onTerminal(t, withoutPassphrase(env), 80, 40, "mayfly", "revoke", "--all", "--account", "filecoin", "--yes")
	c.await("passphrase:")
	c.press("hunter2\r")
	c.await(`Wrong passphrase\.\s+Keyring passphrase:`)
	c.press("sandbox\r")
	c.wantStatus(0)
	if screen := c.screen.String(); strings.Contains(screen, "hunter2") || !strings.Contains(screen, "1 key confirmed dead") {
		t.Errorf("screen:\n%s", screen)
	}
}

func TestFirstRunLeadsToTheDemo(t *testing.T) {
	t.Parallel()
	home := filepath.Join(t.TempDir(), "home")
	c := onTerminal(t, []string{"MAYFLY_HOME=" + home, "TMPDIR=" + t.TempDir()}, 80, 24, "mayfly")
	c.await("Try the demo")
	c.press("j\r")
	c.await("lingering")
	c.press("q")
	c.wantStatus(0)
	if _, err := os.Stat(home); err == nil {
		t.Error("the user's home was created")
	}
}

// The terminal is kept from a query before main by a change to TERM, and put in
// another mode for each prompt. Neither must last.
func TestAChildGetsTheTerminalAsItWas(t *testing.T) {
	t.Parallel()
	const script = `MODE=$(stty -g) exec mayfly exec --grant turnkey -- sh -c 'echo TERM=$TERM; [ $(stty -g) = $MODE ] && echo mode kept; echo ready; exec sleep 600'`
	c := onTerminal(t, withoutPassphrase(sandboxFor(t)), 80, 60, "sh", "-c", script)
	c.await("passphrase:")
	c.press("sandbox\r")
	c.await(`\[y/N\]`)
	c.press("y\r")
	c.await("ready")
	if !regexp.MustCompile(`TERM=xterm-256color\s+mode kept`).MatchString(c.screen.String()) {
		t.Errorf("screen:\n%s", c.screen)
	}
	c.press("\x03")
	c.wantStatus(130)
	c.await("Confirmed dead")
}

func TestTheDashboardHandsOverItsTerminalAndTakesItBack(t *testing.T) {
	t.Parallel()
	env := append(sandboxFor(t), "SHELL=sh")
	c := onTerminal(t, env, 80, 24, "sh", "-mc", "mayfly grant filecoin --label Lent --yes && mayfly; echo suspended; read line; fg")
	c.await(`▸ Lent`)
	c.press("!")
	c.await("Command")
	c.press("echo got ${SESSION_ADDRESS%${SESSION_ADDRESS#0x}} pass=$MAYFLY_PASSPHRASE.; exec sleep 600\r")
	c.await(`got 0x pass=\.`)
	c.press("\x03") // ends the program, and not the dashboard
	c.await("Press enter")
	c.press("\r")
	c.await("exit status 130")
	c.press("\x1a")
	c.await("suspended")
	c.press("\r")
	c.await(`▸ Lent`)
	c.press("q")
	c.wantStatus(0)
}
