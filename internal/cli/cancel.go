package cli

import (
	"context"

	"github.com/spf13/cobra"

	"mayfly/session"
)

type cancelOptions struct {
	changeOptions

	// target names an operation, an account, or a key whose revocation was never signed.
	target string
	force  bool
}

func newCancelCommand(deps *dependencies) *cobra.Command {
	opts := &cancelOptions{changeOptions: newChangeOptions(deps)}
	cmd := &cobra.Command{
		Use:               "cancel (OPERATION | ACCOUNT | SESSION)",
		Short:             "Stop an unsettled operation",
		Long:              "Stop an unsettled operation. Mayfly never sends it again and, where the service\nallows, makes it unable to land. While it still could, the exit status is 3.\n\nGiven a key whose revocation was ordered and never signed, withdraw that order\nand keep the key.",
		Args:              exactArgs(1),
		ValidArgsFunction: completeFromSnapshot(deps.managers, operationChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.target = args[0]
			return runCancel(cmd.Context(), opts)
		},
	}
	cmd.Flags().BoolVar(&opts.force, "force", false, "only strike it off, because you know that it cannot land")
	opts.addChangeFlags(cmd)
	return cmd
}

func runCancel(ctx context.Context, opts *cancelOptions) error {
	return runChange(ctx, &opts.changeOptions, func(manager *session.Manager) (*session.Change, error) {
		return manager.PlanCancel(ctx, opts.target, opts.force)
	})
}
