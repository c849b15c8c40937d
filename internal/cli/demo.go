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
		Short: "Open the dashboard on a throwaway sandbox",
		Long:  "Open the dashboard on local services with throwaway keys. It touches none of\nyour files, not your keyring and no other machine.",
		Args:  exactArgs(0),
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
