// Package process handles this program's signals, and runs the child processes that
// are given a session key.
//
// It never catches a signal that the program was started ignoring, as under nohup.
// Catching one would stop it being ignored, both here and in any child.
//
// signals.go catches signals, child.go runs a child and forwards signals to it, and the
// two platform files say which signals exist.
package process

import (
	"context"
	"os"
	"os/signal"
	"slices"
	"syscall"
)

// ShutdownSignals are the signals that ask the program to stop.
var ShutdownSignals = []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP}

// CancelOnShutdown returns a context that ends at any of the ShutdownSignals.
func CancelOnShutdown(ctx context.Context) (context.Context, context.CancelFunc) {
	return signal.NotifyContext(ctx, withoutIgnored(ShutdownSignals)...)
}

// SurviveSignals keeps the program alive so that it can clean up. Until the returned
// function is called, a signal that would kill the program only ends the returned
// context. For the rest of the run, a write to a closed pipe fails instead of killing it.
func SurviveSignals(ctx context.Context) (context.Context, context.CancelFunc) {
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	return signal.NotifyContext(ctx, withoutIgnored(fatalSignals)...)
}

// Catch delivers the given signals on a channel, until stop is called.
func Catch(signals ...os.Signal) (caught <-chan os.Signal, stop func()) {
	const backlog = 4
	channel := make(chan os.Signal, backlog)
	signal.Notify(channel, withoutIgnored(signals)...)
	return channel, func() { signal.Stop(channel) }
}

func withoutIgnored(signals []os.Signal) []os.Signal {
	return slices.DeleteFunc(slices.Clone(signals), signal.Ignored)
}
