package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"sync/atomic"

	"mayfly/internal/browser"
	"mayfly/internal/cli/process"
	"mayfly/internal/cli/terminal"
	"mayfly/session"
	"mayfly/ui"
)

// dashboardOptions serve both plain "mayfly" and "mayfly demo".
type dashboardOptions struct {
	streams  *terminal.Streams
	env      Environment
	managers *managerFactory

	browser browserOptions
}

func newDashboardOptions(deps *dependencies) *dashboardOptions {
	return &dashboardOptions{streams: deps.streams, env: deps.env, managers: deps.managers}
}

// runDashboard opens the dashboard on the user's own accounts.
func runDashboard(ctx context.Context, opts *dashboardOptions) error {
	if err := requireTerminal(opts.streams); err != nil {
		return err
	}
	managerOptions, uiOptions, err := prepareDashboard(opts)
	if err != nil {
		return err
	}
	// A keyring backend such as pass may need the terminal for a prompt of its own.
	managerOptions.Keyring.Terminal = uiOptions.Prompts.Release
	manager, err := opts.managers.openUserHome(managerOptions)
	if err != nil {
		return err
	}
	defer manager.Close()

	err = showDashboard(ctx, opts, manager, uiOptions)
	if errors.Is(err, ui.ErrDemo) {
		return runDemo(ctx, opts)
	}
	warnUnsettled(opts.streams, manager.Snapshot().Accounts)
	return err
}

func requireTerminal(streams *terminal.Streams) error {
	if !streams.InIsTerminal || !streams.OutIsTerminal {
		return session.Invalid("", "the dashboard needs a terminal; scripts can use 'mayfly list' and 'mayfly sandbox DIR'")
	}
	return nil
}

// prepareDashboard returns options for a Manager and a dashboard that are connected, so
// that the Manager's questions and links appear inside the dashboard.
func prepareDashboard(opts *dashboardOptions) (session.Options, ui.Options, error) {
	prompts := ui.NewPrompts()
	managerOptions, err := opts.managers.options(managerMode{browser: &opts.browser}, dashboardFrontEnd{Prompts: prompts})
	uiOptions := ui.Options{
		Prompts:  prompts,
		Password: passwordSource{env: opts.env, prompter: prompts}.keystorePassword,
		ReadOnly: opts.managers.readOnly,
		Track:    func() ui.Tracker { return opts.managers.signingPage.Track() },
	}
	return managerOptions, uiOptions, err
}

// dashboardFrontEnd is the frontEnd while the dashboard has the terminal.
type dashboardFrontEnd struct {
	*ui.Prompts
}

func (dashboardFrontEnd) name() browser.Front { return browser.Dashboard }

// invite opens the link in a browser if it can, and shows it in any case.
func (d dashboardFrontEnd) invite(link browser.Link) (withdraw func()) {
	invitation := ui.Invitation{URL: link.URL, Forward: link.Forward(), Skip: link.Skip}
	overSSH := invitation.Forward != ""
	if !overSSH {
		invitation.Opened = link.Open()
	}
	return d.Invite(invitation)
}

// showDashboard runs the dashboard until the user quits or a signal ends it.
//
// The dashboard can lend the terminal to a child. A Ctrl+C that is meant for the child
// then reaches us too, and ends ctx. So the dashboard gets a context of its own, and the
// signals are handled here.
func showDashboard(ctx context.Context, opts *dashboardOptions, manager *session.Manager, uiOptions ui.Options) error {
	signals, stop := process.Catch(process.ShutdownSignals...)
	defer stop()
	if err := ctx.Err(); err != nil {
		return err
	}
	ctx, quit := context.WithCancel(context.WithoutCancel(ctx))
	defer quit()

	var childHasTerminal atomic.Bool
	go quitOnSignal(ctx, signals, &childHasTerminal, quit)

	runner := childRunner{streams: opts.streams, env: opts.env, manager: manager}
	uiOptions.Exec = func(secret session.Export, commandLine string) error {
		childHasTerminal.Store(true)
		defer childHasTerminal.Store(false)
		return runFromDashboard(ctx, runner, secret, commandLine)
	}
	return ui.Run(ctx, manager, uiOptions)
}

// quitOnSignal calls quit at any signal but a Ctrl+C that is meant for a child.
func quitOnSignal(ctx context.Context, signals <-chan os.Signal, childHasTerminal *atomic.Bool, quit func()) {
	for {
		select {
		case received := <-signals:
			meantForChild := received == os.Interrupt && childHasTerminal.Load()
			if !meantForChild {
				quit()
			}
		case <-ctx.Done():
			return
		}
	}
}

// runFromDashboard runs a command line with a key, or an interactive shell if the line
// is empty. It then waits, so that the user can read the output.
func runFromDashboard(ctx context.Context, runner childRunner, secret session.Export, commandLine string) error {
	streams := runner.streams
	if commandLine == "" {
		streams.Err.Linef("This shell has the key in its environment. Type 'exit' to go back to Mayfly.")
	}
	err := runner.run(ctx, shellCommand(runner.env, commandLine), secret)
	fmt.Fprintln(streams.Err)
	_, _ = streams.Ask(ctx, "Press enter to go back to Mayfly.") // Any answer will do.
	return err
}

// shellCommand returns the arguments that run a command line in the user's shell. For an
// empty line they start the shell itself.
func shellCommand(env Environment, commandLine string) []string {
	shell := cmp.Or(getenv(env, "SHELL"), "sh")
	commandFlag := "-c"
	if runtime.GOOS == "windows" {
		shell = cmp.Or(getenv(env, "COMSPEC"), "cmd")
		commandFlag = "/C"
	}
	if commandLine == "" {
		return []string{shell}
	}
	return []string{shell, commandFlag, commandLine}
}
