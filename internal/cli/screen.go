package cli

import (
	"cmp"
	"context"
	"os"
	"os/signal"
	"runtime"
	"sync/atomic"
	"syscall"

	"mayfly/session"
	"mayfly/ui"
)

// runScreen runs the dashboard, which may hand the terminal to a program. Ctrl+C
// then reaches us too and is not meant for us, so the signals are heeded here
// rather than through ctx.
func (a *app) runScreen(ctx context.Context, m *session.Manager, o ui.Options) error {
	signals := make(chan os.Signal, 4)
	signal.Notify(signals, heeded(os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)...)
	defer signal.Stop(signals)
	if err := ctx.Err(); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	var handedOver atomic.Bool
	go func() {
		for {
			select {
			case s := <-signals:
				if s != os.Interrupt || !handedOver.Load() {
					cancel()
				}
			case <-ctx.Done():
				return
			}
		}
	}()
	o.Exec = func(key session.Export, line string) error {
		handedOver.Store(true)
		defer handedOver.Store(false)
		if line == "" {
			a.say("This shell has the key in its environment. Leave it to go back to Mayfly.")
		}
		err := a.runChild(ctx, m, key, inShell(line))
		a.say("")
		_, _ = a.tty.line(ctx, "Press enter to go back to Mayfly.") // any answer will do
		return err
	}
	return ui.Run(ctx, m, o)
}

// inShell runs a command line in the user's shell, or with none that shell itself.
func inShell(line string) []string {
	shell, flag := cmp.Or(os.Getenv("SHELL"), "sh"), "-c"
	if runtime.GOOS == "windows" {
		shell, flag = cmp.Or(os.Getenv("COMSPEC"), "cmd"), "/C"
	}
	if line == "" {
		return []string{shell}
	}
	return []string{shell, flag, line}
}
