package cli

import (
	"context"

	"github.com/spf13/cobra"

	"mayfly/session"
)

type settleOptions struct {
	changeOptions

	keyName string
}

func newSettleCommand(deps *dependencies) *cobra.Command {
	opts := &settleOptions{changeOptions: newChangeOptions(deps)}
	cmd := &cobra.Command{
		Use:               "settle SESSION",
		Short:             "Settle the writes that count against a key's limit",
		Args:              exactArgs(1),
		ValidArgsFunction: completeFromSnapshot(deps.managers, sessionChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.keyName = args[0]
			return runSettle(cmd.Context(), opts)
		},
	}
	opts.addChangeFlags(cmd)
	return cmd
}

func runSettle(ctx context.Context, opts *settleOptions) error {
	return runChange(ctx, &opts.changeOptions, func(manager *session.Manager) (*session.Change, error) {
		return manager.PlanSettle(ctx, opts.keyName)
	})
}
