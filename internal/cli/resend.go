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
		Use:   "resend (OPERATION | ACCOUNT)",
		Short: "Send a signed but unconfirmed operation again",
		Long: `Send an unsettled operation again. That is a grant, revocation or other request
that was signed, but is not yet confirmed. Give its id, which 'mayfly list'
shows, or an account's name for its oldest one.

The operation takes effect at most once, so nothing is granted or paid twice.
On Filecoin, Mayfly offers a higher fee.`,
		Example: `  mayfly resend 5d41402a
  mayfly resend storage`,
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
