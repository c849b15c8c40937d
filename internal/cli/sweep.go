package cli

import (
	"context"

	"github.com/spf13/cobra"

	"mayfly/session"
)

type sweepOptions struct {
	changeOptions

	keyName string
}

func newSweepCommand(deps *dependencies) *cobra.Command {
	opts := &sweepOptions{changeOptions: newChangeOptions(deps)}
	cmd := &cobra.Command{
		Use:   "sweep SESSION",
		Short: "Return a key's own coins to the owner",
		Long: `Send the coins that a session key holds at its own address, such as gas from
'mayfly grant --fund', back to the account's owner. The key's secret must be in
your keyring. It also works for a key that is revoked or expired, and it
revokes nothing.`,
		Example:           `  mayfly sweep uploads`,
		Args:              exactArgs(1),
		ValidArgsFunction: completeFromSnapshot(deps.managers, sessionChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.keyName = args[0]
			return runSweep(cmd.Context(), opts)
		},
	}
	opts.addChangeFlags(cmd)
	return cmd
}

func runSweep(ctx context.Context, opts *sweepOptions) error {
	return runChange(ctx, &opts.changeOptions, func(manager *session.Manager) (*session.Change, error) {
		return manager.PlanSweep(ctx, opts.keyName)
	})
}
