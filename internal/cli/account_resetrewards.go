package cli

import (
	"context"

	"github.com/spf13/cobra"

	"mayfly/session"
)

type accountResetRewardsOptions struct {
	changeOptions

	account  string
	feePayer string
}

func newAccountResetRewardsCommand(deps *dependencies) *cobra.Command {
	opts := &accountResetRewardsOptions{changeOptions: newChangeOptions(deps)}
	cmd := &cobra.Command{
		Use:   "reset-rewards NAME",
		Short: "Send the owner's staking rewards to the owner again",
		Long: `On Injective, a key can send the owner's staking rewards to another address, and
that outlasts its revocation. This sets the reward withdrawal address back to
the owner. It does not bring back rewards that were already paid out.

Revoke the key first, or it can change the address again.`,
		Example:           `  mayfly account reset-rewards trading`,
		Args:              exactArgs(1),
		ValidArgsFunction: completeFromSnapshot(deps.managers, accountChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.account = args[0]
			return runAccountResetRewards(cmd.Context(), opts)
		},
	}
	addFeePayerFlag(cmd, deps.managers, &opts.feePayer)
	opts.addChangeFlags(cmd)
	return cmd
}

func runAccountResetRewards(ctx context.Context, opts *accountResetRewardsOptions) error {
	return runChange(ctx, &opts.changeOptions, func(manager *session.Manager) (*session.Change, error) {
		return manager.PlanResetRewards(ctx, opts.account, opts.feePayer)
	})
}
