package cli

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"mayfly/internal/sandbox"
	"mayfly/session"
)

func newDemoCommand(deps *dependencies) *cobra.Command {
	opts := newDashboardOptions(deps)
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Try the dashboard with throwaway keys",
		Long: `Open the dashboard on local imitations of the services, with throwaway wallets
and keys. It does not touch your files or your keyring, and contacts no other
machine. Everything is deleted when you quit.`,
		Example: `  mayfly demo`,
		Args:    exactArgs(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runDemo(cmd.Context(), opts)
		},
	}
	opts.browser.addPortFlag(cmd)
	return cmd
}

// runDemo opens the dashboard on a sandbox in a temporary folder.
func runDemo(ctx context.Context, opts *dashboardOptions) error {
	if err := requireTerminal(opts.streams); err != nil {
		return err
	}
	managerOptions, uiOptions, err := prepareDashboard(opts)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "mayfly-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	opts.streams.Err.Linef("Starting the sandbox and granting its keys…")
	demo, err := sandbox.StartDemo(ctx, dir)
	if err != nil {
		return err
	}
	defer demo.Close()

	// The demo must reach neither the user's keyring nor another machine.
	managerOptions.Keyring = sandbox.Keyring()
	managerOptions.LoopbackOnly = true
	manager, err := opts.managers.openHome(session.HomeAt(dir), managerOptions)
	if err != nil {
		return err
	}
	defer manager.Close()

	uiOptions.Demo = true
	uiOptions.Payee = sandbox.Payee
	uiOptions.SecondWallet = demo.SecondWallet
	uiOptions.Variables = sandboxVariables(dir)
	return showDashboard(ctx, opts, manager, uiOptions)
}
