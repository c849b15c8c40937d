package main

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"mayfly/internal/sandbox"
	"mayfly/internal/testkit/quick"
	"mayfly/internal/testkit/relay"
	"mayfly/session"
)

// The test binary doubles as mayfly, on the PATH of every test here.
func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"mayfly": main}) }

// offline sends whatever is not loopback to a closed port, so that a mistake in a
// test cannot reach a public endpoint.
var offline = []string{"HTTPS_PROXY=http://127.0.0.1:1", "HTTP_PROXY=http://127.0.0.1:1", "NO_PROXY=", "no_proxy="}

// serve starts a sandbox, and returns the variables that point mayfly at it.
// sandbox.json's facts are among them, as FILECOIN_OWNER_KEY and so on, if facts is set.
func serve(dir string, facts bool) (env []string, stop func(), err error) {
	s, err := sandbox.Start(context.Background(), dir)
	if err != nil {
		return nil, nil, err
	}
	env = append([]string{"MAYFLY_HOME=" + dir, "MAYFLY_KEYRING=file", "MAYFLY_PASSPHRASE=" + sandbox.Passphrase, "GORACE=atexit_sleep_ms=0"}, offline...)
	var services map[string]session.Values
	raw, err := os.ReadFile(filepath.Join(dir, "sandbox.json"))
	if err = errors.Join(err, json.Unmarshal(raw, &services)); facts {
		for protocol, values := range services {
			for name, value := range values {
				env = append(env, strings.ToUpper(protocol+"_"+name)+"="+value)
			}
		}
	}
	return env, s.Close, err
}

func TestCommands(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Dir: "testdata/scripts", WorkdirRoot: quick.Dir(t), RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			vars, stop, err := serve(filepath.Join(env.WorkDir, "home"), true)
			if env.Vars = append(env.Vars, vars...); stop != nil {
				env.Defer(stop)
			}
			return err
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": status, "capture": capture, "expand": expand, "await": await, "relay": relayTo, "released": released},
	})
}

// status N COMMAND... runs a command that must exit with N.
func status(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		exit, ok := errors.AsType[*exec.ExitError](err)
		if !ok {
			ts.Fatalf("%v", err)
		}
		got = exit.ExitCode()
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}

// capture NAME REGEXP sets a variable to the first group of a match in stdout.
func capture(ts *testscript.TestScript, _ bool, args []string) {
	match := regexp.MustCompile(args[1]).FindStringSubmatch(ts.ReadFile("stdout"))
	if match == nil {
		ts.Fatalf("no match for %s", args[1])
	}
	ts.Setenv(args[0], match[1])
}

// expand FILE replaces the variables in a file.
func expand(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(os.Expand(ts.ReadFile(args[0]), ts.Getenv)), 0o600))
}

// released FOLDER TO copies one of the repository's homes, with its endpoints on a
// closed port: the ports that it was recorded with may now be another test's.
func released(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(os.CopyFS(ts.MkAbs(args[1]), os.DirFS(args[0])))
	endpoint := regexp.MustCompile(`127\.0\.0\.1:\d+`)
	for _, name := range []string{"config.toml", "state.json"} {
		path := ts.MkAbs(filepath.Join(args[1], name))
		ts.Check(os.WriteFile(path, []byte(endpoint.ReplaceAllString(ts.ReadFile(path), "127.0.0.1:1")), 0o600))
	}
}

// relay URL sets $RELAY to a way there that loses whatever would change the
// service, for as long as the file "down" exists.
func relayTo(ts *testscript.TestScript, _ bool, args []string) {
	r, err := relay.Start(args[0])
	ts.Check(err)
	ts.Defer(r.Close)
	ts.Setenv("RELAY", r.URL)
	down := ts.MkAbs("down")
	r.Spoil(func(request *relay.Request) relay.Fault {
		if _, err := os.Stat(down); err == nil && request.Sends() {
			return relay.Lose
		}
		return relay.None
	})
}

// eventually is far longer than anything awaited takes, even on a busy machine.
const eventually = 2 * time.Minute

// await REGEXP FILE waits for a background command to write something.
func await(ts *testscript.TestScript, _ bool, args []string) {
	for began := time.Now(); ; time.Sleep(20 * time.Millisecond) {
		content, _ := os.ReadFile(ts.MkAbs(args[1]))
		if regexp.MustCompile(args[0]).Match(content) {
			return
		}
		if time.Since(began) > eventually {
			ts.Fatalf("no match for %s in:\n%s", args[0], content)
		}
	}
}
