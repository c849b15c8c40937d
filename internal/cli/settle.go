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
		Use:   "settle SESSION",
		Short: "Settle a Dubhe key's write fees",
		Long: `On Dubhe, each write counts against a limit until its fee is settled. This
settles those fees from the dapp's credit, as far as that goes, so that the key
can write again. A dapp whose players pay for their writes must be settled in
the dapp.

It does nothing for operations that are signed but not yet confirmed. For
those, see 'mayfly resend' and 'mayfly cancel'.`,
		Example:           `  mayfly settle Game`,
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
