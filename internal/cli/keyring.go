package cli

import "github.com/spf13/cobra"

func newKeyringCommand(deps *dependencies) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "keyring",
		Short: "List owner keys; move or rescan the keyring",
	}
	cmd.AddCommand(
		newKeyringOwnersCommand(deps),
		newKeyringMigrateCommand(deps),
		newKeyringRescanCommand(deps),
	)
	requireSubcommand(cmd)
	return cmd
}
