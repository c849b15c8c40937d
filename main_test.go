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
)

// TestMain lets the test binary double as mayfly, on the PATH of every test in this package.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"mayfly": main})
}

// offline sends every request that is not for loopback to a closed port, so that a
// mistake in a test cannot reach a public endpoint.
var offline = []string{"HTTPS_PROXY=http://127.0.0.1:1", "HTTP_PROXY=http://127.0.0.1:1", "NO_PROXY=", "no_proxy="}

// eventually is the limit of every wait. It is far longer than anything takes, even on a busy machine.
const eventually = 2 * time.Minute

// serve starts a sandbox in dir, and returns the environment variables that point
// mayfly at it. With withFacts, they include those of sandboxFacts.
func serve(dir string, withFacts bool) (env []string, stop func(), err error) {
	services, err := sandbox.Start(context.Background(), dir)
	if err != nil {
		return nil, nil, err
	}
	env = []string{
		"MAYFLY_HOME=" + dir,
		"MAYFLY_KEYRING=file",
		"MAYFLY_PASSPHRASE=" + sandbox.Passphrase,
		"GORACE=atexit_sleep_ms=0", // By default the race detector delays every exit by a second.
	}
	env = append(env, offline...)

	facts, err := sandboxFacts(dir)
	if err != nil {
		services.Close()
		return nil, nil, err
	}
	if withFacts {
		env = append(env, facts...)
	}
	return env, services.Close, nil
}

// sandboxFacts returns the contents of sandbox.json as environment variables, such as
// FILECOIN_OWNER_KEY.
func sandboxFacts(dir string) ([]string, error) {
	content, err := os.ReadFile(filepath.Join(dir, "sandbox.json"))
	if err != nil {
		return nil, err
	}
	var factsByProtocol map[string]map[string]string
	if err := json.Unmarshal(content, &factsByProtocol); err != nil {
		return nil, err
	}
	var variables []string
	for protocol, facts := range factsByProtocol {
		for name, value := range facts {
			variables = append(variables, strings.ToUpper(protocol+"_"+name)+"="+value)
		}
	}
	return variables, nil
}

// TestCommands runs each script in testdata/scripts with real processes, on a sandbox of its own.
func TestCommands(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/scripts",
		WorkdirRoot:         quick.Dir(t),
		RequireExplicitExec: true,
		Setup:               startScriptSandbox,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"status":   scriptStatus,
			"capture":  scriptCapture,
			"expand":   scriptExpand,
			"await":    scriptAwait,
			"relay":    scriptRelay,
			"released": scriptReleased,
		},
	})
}

func startScriptSandbox(env *testscript.Env) error {
	variables, stop, err := serve(filepath.Join(env.WorkDir, "home"), true)
	if err != nil {
		return err
	}
	env.Defer(stop)
	env.Vars = append(env.Vars, variables...)
	return nil
}

// scriptStatus is "status N COMMAND...". It runs a command that must exit with status N.
func scriptStatus(ts *testscript.TestScript, _ bool, args []string) {
	want := args[0]
	got := 0
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		exit, isExit := errors.AsType[*exec.ExitError](err)
		if !isExit {
			ts.Fatalf("%v", err)
		}
		got = exit.ExitCode()
	}
	if strconv.Itoa(got) != want {
		ts.Fatalf("exit status %d, want %s", got, want)
	}
}

// scriptCapture is "capture NAME REGEXP". It sets a variable to the first group of a match in stdout.
func scriptCapture(ts *testscript.TestScript, _ bool, args []string) {
	name := args[0]
	pattern := regexp.MustCompile(args[1])
	match := pattern.FindStringSubmatch(ts.ReadFile("stdout"))
	if match == nil {
		ts.Fatalf("no match for %s", pattern)
	}
	ts.Setenv(name, match[1])
}

// scriptExpand is "expand FILE". It replaces the variables in a file with their values.
func scriptExpand(ts *testscript.TestScript, _ bool, args []string) {
	path := ts.MkAbs(args[0])
	expanded := os.Expand(ts.ReadFile(path), ts.Getenv)
	ts.Check(os.WriteFile(path, []byte(expanded), 0o600))
}

// scriptAwait is "await REGEXP FILE". It waits for a background command to write a match.
func scriptAwait(ts *testscript.TestScript, _ bool, args []string) {
	pattern := regexp.MustCompile(args[0])
	path := ts.MkAbs(args[1])
	deadline := time.Now().Add(eventually)
	for {
		content, _ := os.ReadFile(path) // The file may not exist yet.
		if pattern.Match(content) {
			return
		}
		if time.Now().After(deadline) {
			ts.Fatalf("no match for %s in:\n%s", pattern, content)
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// scriptRelay is "relay URL". It sets $RELAY to a proxy for that URL. While a file
// named "down" exists, the proxy drops every request that would change the service.
func scriptRelay(ts *testscript.TestScript, _ bool, args []string) {
	proxy, err := relay.Start(args[0])
	ts.Check(err)
	ts.Defer(proxy.Close)
	ts.Setenv("RELAY", proxy.URL)

	downFile := ts.MkAbs("down")
	proxy.SetRule(func(request *relay.Request) relay.Fault {
		_, statErr := os.Stat(downFile)
		isDown := statErr == nil
		if isDown && request.Sends() {
			return relay.Lose
		}
		return relay.None
	})
}

// scriptReleased is "released FOLDER TO". It copies a home that an earlier release wrote,
// and points its endpoints at a closed port. The ports that it was recorded with could
// belong to another test.
func scriptReleased(ts *testscript.TestScript, _ bool, args []string) {
	source := os.DirFS(args[0])
	home := ts.MkAbs(args[1])
	ts.Check(os.CopyFS(home, source))

	endpoint := regexp.MustCompile(`127\.0\.0\.1:\d+`)
	for _, name := range []string{"config.toml", "state.json"} {
		path := filepath.Join(home, name)
		redirected := endpoint.ReplaceAllString(ts.ReadFile(path), "127.0.0.1:1")
		ts.Check(os.WriteFile(path, []byte(redirected), 0o600))
	}
}
