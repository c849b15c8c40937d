package process

import (
	"context"
	"errors"
	"os/exec"
	"slices"
	"syscall"
)

// Run starts a child, waits for it, and returns its exit status as a shell would report
// it. The error is for a child that could not be run.
//
// Meanwhile the child receives each of our signals exactly once. ctx can only prevent
// the start: after that, it is for the child to decide whether a signal ends it.
func Run(ctx context.Context, child *exec.Cmd) (int, error) {
	signals, stop := Catch(slices.Concat(fatalSignals, userSignals)...)
	defer stop()
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if err := child.Start(); err != nil {
		return 0, err
	}

	exited := make(chan error)
	go func() { exited <- child.Wait() }()
	for {
		select {
		case received := <-signals:
			if !cameFromKeyboard(received) {
				_ = child.Process.Signal(received) // It fails only if the child has just exited.
			}
		case waitErr := <-exited:
			return exitStatus(waitErr)
		}
	}
}

// exitStatus converts the result of exec.Cmd.Wait.
func exitStatus(waitErr error) (int, error) {
	// A shell reports death by a signal as this number plus the signal's.
	const signalBase = 128

	exit, isExit := errors.AsType[*exec.ExitError](waitErr)
	if !isExit {
		return 0, waitErr
	}
	status, isWaitStatus := exit.Sys().(syscall.WaitStatus)
	if isWaitStatus && status.Signaled() {
		return signalBase + int(status.Signal()), nil
	}
	return exit.ExitCode(), nil
}
