package cli

import "github.com/spf13/cobra"

func newAccountCommand(deps *dependencies) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "account",
		Short: "Add, list, edit, remove, freeze and unfreeze accounts",
	}
	cmd.AddCommand(
		newAccountAddCommand(deps),
		newAccountListCommand(deps),
		newAccountEditCommand(deps),
		newAccountRemoveCommand(deps),
		newAccountFreezeCommand(deps),
		newAccountUnfreezeCommand(deps),
	)
	requireSubcommand(cmd)
	return cmd
}
