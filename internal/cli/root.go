package cli

import "github.com/spf13/cobra"

// newRootCommand returns "mayfly" with all its commands. By itself it opens the dashboard.
func newRootCommand(deps *dependencies, version string) *cobra.Command {
	opts := newDashboardOptions(deps)
	root := &cobra.Command{
		Use:   "mayfly",
		Short: "See, grant and revoke the session keys of your wallets",
		Long: `A session key is a separate key that your wallet has authorised to act for it,
usually for a limited time. Mayfly finds these keys, whoever granted them,
grants new ones and revokes them. With no command, it opens the dashboard.

Before a command grants, revokes or pays, it shows a review and asks you to
confirm. Secrets stay in your keyring; only 'export' and 'exec' hand one out.

  ACCOUNT  your name for one wallet on one service and network
  SESSION  a session key: its id or the start of it, its label, or its address

Exit status: 0 done, 1 failed, 2 bad usage, 3 incomplete (something could not
be read or confirmed), 4 'check' found a key that fails.`,
		Example: `  mayfly demo                          # try it with throwaway keys
  mayfly scan 0xYourAddress            # see the keys of an address
  mayfly scan --browser --revoke       # find and revoke your wallet's keys
  mayfly revoke --key-file leaked.env  # revoke the keys in a leaked file
  mayfly revoke --all                  # revoke the keys of all your accounts`,
		Version:       version,
		SilenceErrors: true, // Run prints errors, with secrets redacted.
		SilenceUsage:  true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runDashboard(cmd.Context(), opts)
		},
	}
	opts.browser.addPortFlag(root)
	root.PersistentFlags().BoolVar(&deps.managers.readOnly, "read-only", false, "refuse every change to a key; logins are still signed")

	addCommands(root, deps)
	wrapFlagHelp(root)
	forEachCommand(root, refuseRepeatedFlags)
	forEachCommand(root, markRunErrors)
	refuseUnknownHelpTopics(root)
	return root
}

// addCommands adds every command, in the order of the help.
func addCommands(root *cobra.Command, deps *dependencies) {
	addSection(root, "Inspect keys:",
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
