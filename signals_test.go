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

// The tests may be started with signals ignored, as under nohup, and their children would
// inherit that. Catching and dropping those signals has the same effect here, and is not inherited.
func init() {
	runsAsMayfly := filepath.Base(os.Args[0]) == "mayfly"
	if runsAsMayfly {
		return
	}
	for _, sig := range []os.Signal{syscall.SIGHUP, os.Interrupt} {
		if signal.Ignored(sig) {
			signal.Notify(make(chan os.Signal, 1), sig)
		}
	}
}

func TestATemporaryKeyIsRevokedAfterAnySignal(t *testing.T) {
	t.Parallel()
	const child = "ulimit -c 0; echo ready; exec sleep 600"
	env := sandboxFor(t)
	for _, sig := range []syscall.Signal{syscall.SIGHUP, syscall.SIGTERM, syscall.SIGABRT, syscall.SIGUSR1} {
		mayfly := onTerminal(t, env, 80, 60, "mayfly", "exec", "--grant", "turnkey", "--yes", "--", "sh", "-c", child)
		mayfly.await(`(?m)^ready`)
		_ = mayfly.cmd.Process.Signal(sig)
		mayfly.wantStatus(128 + int(sig))
		mayfly.await("Confirmed dead")
	}
}

func TestCtrlCIsNotPassedOnASecondTime(t *testing.T) {
	t.Parallel()
	// The child leaves the terminal's process group, so that every signal that it gets
	// comes from mayfly. It counts interrupts, and prints the count at SIGUSR1.
	const child = `
		setpgrp;
		$| = 1;
		$interrupts = 0;
		$SIG{INT} = sub { $interrupts++ };
		$SIG{USR1} = sub { sleep 1; print "passed on $interrupts\n"; exit };
		print "ready\n";
		sleep 1 while 1`
	const script = `exec mayfly exec --grant turnkey --yes -- perl -e "$0" </dev/null`
	mayfly := onTerminal(t, sandboxFor(t), 80, 60, "sh", "-c", script, child)
	mayfly.await(`(?m)^ready`)
	mayfly.press("\x03")
	mayfly.await(`\^C`)
	_ = mayfly.cmd.Process.Signal(syscall.SIGUSR1)
	mayfly.await(`passed on \d`)
	if !strings.Contains(mayfly.screen.String(), "passed on 0") {
		t.Errorf("screen:\n%s", mayfly.screen)
	}
	mayfly.wantStatus(0)
}

func TestNohupAlsoProtectsTheChild(t *testing.T) {
	t.Parallel()
	outputFile := filepath.Join(t.TempDir(), "out")
	const script = `exec nohup mayfly exec --grant turnkey --yes -- sh -c 'kill -HUP $PPID $$; echo survived' >"$0" 2>&1`
	onTerminal(t, sandboxFor(t), 80, 24, "sh", "-c", script, outputFile).wantStatus(0)

	output, err := os.ReadFile(outputFile)
	if err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(string(output), "\nsurvived\n") {
		t.Errorf("output:\n%s", output)
	}
}
