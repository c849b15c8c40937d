//go:build !windows

package main

import (
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// The tests may be started with signals ignored, as under nohup, and their children
// would inherit that. To catch and drop them is the same for us, and is not inherited.
func init() {
	for _, s := range []os.Signal{syscall.SIGHUP, os.Interrupt} {
		if filepath.Base(os.Args[0]) != "mayfly" && signal.Ignored(s) {
			signal.Notify(make(chan os.Signal, 1), s)
		}
	}
}

func TestNoSignalSkipsTheTakeBack(t *testing.T) {
	t.Parallel()
	env := sandboxFor(t)
	for _, s := range []syscall.Signal{syscall.SIGHUP, syscall.SIGTERM, syscall.SIGABRT, syscall.SIGUSR1} {
		c := onTerminal(t, env, 80, 60, "mayfly", "exec", "--grant", "turnkey", "--yes", "--", "sh", "-c", "ulimit -c 0; echo ready; exec sleep 600")
		c.await(`(?m)^ready`)
		_ = c.cmd.Process.Signal(s)
		c.wantStatus(128 + int(s))
		c.await("Confirmed dead")
	}
}

// The child leaves the terminal's process group, so that all it gets comes from us.
func TestCtrlCIsNotPassedOnASecondTime(t *testing.T) {
	t.Parallel()
	const child = `setpgrp; $| = 1; $n = 0; $SIG{INT} = sub { $n++ }; $SIG{USR1} = sub { sleep 1; print "passed on $n\n"; exit }; print "ready\n"; sleep 1 while 1`
	c := onTerminal(t, sandboxFor(t), 80, 60, "sh", "-c", `exec mayfly exec --grant turnkey --yes -- perl -e "$0" </dev/null`, child)
	c.await(`(?m)^ready`)
	c.press("\x03")
	c.await(`\^C`)
	_ = c.cmd.Process.Signal(syscall.SIGUSR1)
	if c.await(`passed on \d`); !strings.Contains(c.screen.String(), "passed on 0") {
		t.Errorf("screen:\n%s", c.screen)
	}
	c.wantStatus(0)
}

func TestNohupLastsIntoTheChild(t *testing.T) {
	t.Parallel()
	out := filepath.Join(t.TempDir(), "out")
	const script = `exec nohup mayfly exec --grant turnkey --yes -- sh -c 'kill -HUP $PPID $$; echo survived' >"$0" 2>&1`
	onTerminal(t, sandboxFor(t), 80, 24, "sh", "-c", script, out).wantStatus(0)
	if got, _ := os.ReadFile(out); !strings.Contains(string(got), "\nsurvived\n") {
		t.Errorf("output:\n%s", got)
	}
}
