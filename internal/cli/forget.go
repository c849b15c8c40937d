package cli

import (
	"context"

	"github.com/spf13/cobra"

	"mayfly/session"
)

type forgetOptions struct {
	changeOptions

	keyName string
}

func newForgetCommand(deps *dependencies) *cobra.Command {
	opts := &forgetOptions{changeOptions: newChangeOptions(deps)}
	cmd := &cobra.Command{
		Use:   "forget SESSION",
		Short: "Delete a key's secret from the keyring; this revokes nothing",
		Long: `Delete a session key's secret from your keyring, for good. The key is not
revoked: any other copy of the secret keeps working until you run 'mayfly
revoke' or the key expires.

Coins that the key holds would be lost, so return them first with 'mayfly
sweep'. The review warns you if the key is live or holds any.`,
		Example:           `  mayfly forget Chess`,
		Args:              exactArgs(1),
		ValidArgsFunction: completeFromSnapshot(deps.managers, sessionChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.keyName = args[0]
			return runForget(cmd.Context(), opts)
		},
	}
	cmd.Flags().BoolVar(&opts.acceptLoss, "force", false, "with --yes, delete the secret even if that loses funds which the key holds")
	opts.addChangeFlags(cmd)
	return cmd
}

func runForget(ctx context.Context, opts *forgetOptions) error {
	return runChange(ctx, &opts.changeOptions, func(manager *session.Manager) (*session.Change, error) {
		return manager.PlanForget(ctx, opts.keyName)
	})
}
