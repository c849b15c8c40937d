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
		Use:   "cancel (OPERATION | ACCOUNT | SESSION)",
		Short: "Stop a signed but unconfirmed operation",
		Long: `Stop an unsettled operation: one that was signed, but is not yet confirmed.
Give its id, which 'mayfly list' shows, or its account's name if that has only
one. Mayfly never sends it again and, where the service allows, makes sure that
it cannot go through. While it still could, the exit status is 3.

With --force, or for a revocation or freeze, Mayfly only stops sending and
tracking it.

This cannot undo an operation that has gone through. To end a key, use 'mayfly
revoke'.

Given a key that is marked "Not revoked", whose revocation was never signed, it
withdraws your request to revoke it. The key stays live.`,
		Example: `  mayfly cancel 5d41402a
  mayfly cancel 5d41402a --force  # after rejecting it in your wallet`,
		Args:              exactArgs(1),
		ValidArgsFunction: completeFromSnapshot(deps.managers, operationChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.target = args[0]
			return runCancel(cmd.Context(), opts)
		},
	}
	cmd.Flags().BoolVar(&opts.force, "force", false, "only stop tracking it; use this only if you know that it can never go through")
	opts.addChangeFlags(cmd)
	return cmd
}

func runCancel(ctx context.Context, opts *cancelOptions) error {
	return runChange(ctx, &opts.changeOptions, func(manager *session.Manager) (*session.Change, error) {
		return manager.PlanCancel(ctx, opts.target, opts.force)
	})
}
