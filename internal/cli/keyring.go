package cli

import "github.com/spf13/cobra"

func newKeyringCommand(deps *dependencies) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "keyring",
		Short: "List owner keys; move or rescan the keyring",
		Long: `The keyring is where Mayfly stores secrets: your system's credential store, or
an encrypted folder. None of these commands prints a secret, or grants or
revokes a key.`,
		Example: `  mayfly keyring owners`,
	}
	cmd.AddCommand(
		newKeyringOwnersCommand(deps),
		newKeyringMigrateCommand(deps),
		newKeyringRescanCommand(deps),
	)
	requireSubcommand(cmd)
	return cmd
}
