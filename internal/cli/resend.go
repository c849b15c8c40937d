package cli

import (
	"context"

	"github.com/spf13/cobra"

	"mayfly/session"
)

type resendOptions struct {
	changeOptions

	// target is an operation's id, or an account's name for its oldest operation.
	target string
}

func newResendCommand(deps *dependencies) *cobra.Command {
	opts := &resendOptions{changeOptions: newChangeOptions(deps)}
	cmd := &cobra.Command{
		Use:               "resend (OPERATION | ACCOUNT)",
		Short:             "Send an unsettled operation again",
		Long:              "Send an unsettled operation again, or an account's oldest. On Filecoin this\noffers a higher fee; nothing is done twice. 'mayfly list' shows the ids.",
		Args:              exactArgs(1),
		ValidArgsFunction: completeFromSnapshot(deps.managers, operationChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.target = args[0]
			return runResend(cmd.Context(), opts)
		},
	}
	opts.addChangeFlags(cmd)
	return cmd
}

func runResend(ctx context.Context, opts *resendOptions) error {
	return runChange(ctx, &opts.changeOptions, func(manager *session.Manager) (*session.Change, error) {
		return manager.PlanResend(ctx, opts.target)
	})
}
