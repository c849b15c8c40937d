package cli

import "github.com/spf13/cobra"

func newAccountCommand(deps *dependencies) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "account",
		Short: "Add, list, edit, remove and otherwise manage accounts",
		Long: `An account is one wallet, its owner, on one service and network, under a name
that you choose. An account with an address but no signer is watch-only: Mayfly
cannot sign for its owner. Adding, editing and removing accounts grants and
revokes nothing.`,
		Example: `  mayfly account add storage --protocol filecoin --owner 0xYourAddress
  mayfly account list`,
	}
	cmd.AddCommand(
		newAccountAddCommand(deps),
		newAccountListCommand(deps),
		newAccountEditCommand(deps),
		newAccountRemoveCommand(deps),
		newAccountFreezeCommand(deps),
		newAccountUnfreezeCommand(deps),
		newAccountResetRewardsCommand(deps),
	)
	requireSubcommand(cmd)
	return cmd
}
