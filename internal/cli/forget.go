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
		Use:               "forget SESSION",
		Short:             "Delete our copy of a key's secret; this revokes nothing",
		Args:              exactArgs(1),
		ValidArgsFunction: completeFromSnapshot(deps.managers, sessionChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.keyName = args[0]
			return runForget(cmd.Context(), opts)
		},
	}
	cmd.Flags().BoolVar(&opts.acceptLoss, "force", false, "with --yes, go ahead even if the key may hold funds")
	opts.addChangeFlags(cmd)
	return cmd
}

func runForget(ctx context.Context, opts *forgetOptions) error {
	return runChange(ctx, &opts.changeOptions, func(manager *session.Manager) (*session.Change, error) {
		return manager.PlanForget(ctx, opts.keyName)
	})
}
