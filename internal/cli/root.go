package cli

import "github.com/spf13/cobra"

// newRootCommand returns "mayfly" with all its commands. By itself it opens the dashboard.
func newRootCommand(deps *dependencies, version string) *cobra.Command {
	opts := newDashboardOptions(deps)
	root := &cobra.Command{
		Use:   "mayfly",
		Short: "See, grant and revoke the session keys of your wallets",
		Long: `Mayfly shows every short-lived key that can act for your wallets, makes new
ones straight into your keyring, and takes them back. With no command it opens
the dashboard.

Exit status: 0 done, 1 failed, 2 bad usage, 3 incomplete, 4 check said no.`,
		Example: `  mayfly demo                          try it on a throwaway sandbox
  mayfly scan --browser --revoke       find and end every key of your wallet
  mayfly revoke --key-file leaked.env  a key has leaked
  mayfly revoke --all                  end every session`,
		Version:       version,
		SilenceErrors: true, // Run prints errors, with secrets redacted.
		SilenceUsage:  true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runDashboard(cmd.Context(), opts)
		},
	}
	opts.browser.addPortFlag(root)
	root.PersistentFlags().BoolVar(&deps.managers.readOnly, "read-only", false, "refuse everything that signs")

	addCommands(root, deps)
	wrapFlagHelp(root)
	forEachCommand(root, refuseRepeatedFlags)
	forEachCommand(root, markRunErrors)
	return root
}

// addCommands adds every command, in the order of the help.
func addCommands(root *cobra.Command, deps *dependencies) {
	addSection(root, "Look:",
		newScanCommand(deps),
		newListCommand(deps),
		newShowCommand(deps),
		newCheckCommand(deps),
		newWatchCommand(deps),
		newHistoryCommand(deps),
	)
	addSection(root, "Grant and revoke:",
		newGrantCommand(deps),
		newRevokeCommand(deps),
		newExtendCommand(deps),
		newRotateCommand(deps),
		newResendCommand(deps),
		newCancelCommand(deps),
	)
	addSection(root, "Use a key:",
		newExportCommand(deps),
		newExecCommand(deps),
		newSpendCommand(deps),
		newSweepCommand(deps),
		newSettleCommand(deps),
		newImportCommand(deps),
		newLabelCommand(deps),
		newForgetCommand(deps),
	)
	addSection(root, "Set up:",
		newAccountCommand(deps),
		newKeyringCommand(deps),
		newDoctorCommand(deps),
		newDemoCommand(deps),
		newSandboxCommand(deps),
	)
	root.AddCommand(newManCommand(deps))
}

// addSection adds commands that the help lists under one heading.
func addSection(root *cobra.Command, heading string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: heading, Title: heading})
	for _, cmd := range commands {
		cmd.GroupID = heading
		root.AddCommand(cmd)
	}
}

// forEachCommand visits a command and all the commands below it.
func forEachCommand(cmd *cobra.Command, visit func(*cobra.Command)) {
	visit(cmd)
	for _, subcommand := range cmd.Commands() {
		forEachCommand(subcommand, visit)
	}
}
