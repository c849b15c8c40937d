package cli

import (
	"context"

	"github.com/spf13/cobra"

	"mayfly/session"
)

type extendOptions struct {
	changeOptions

	keyName string
	ttl     string
}

func newExtendCommand(deps *dependencies) *cobra.Command {
	opts := &extendOptions{changeOptions: newChangeOptions(deps)}
	cmd := &cobra.Command{
		Use:   "extend SESSION --ttl DURATION",
		Short: "Change a key's expiry",
		Long: `Give a key a new expiry, counted from now. Its secret stays the same. Where
keys never expire, as on MemWal, this only moves Mayfly's reminder.

Some services cannot extend a key. There, use 'mayfly rotate' to replace it.`,
		Example:           `  mayfly extend uploads --ttl 7d`,
		Args:              exactArgs(1),
		ValidArgsFunction: completeFromSnapshot(deps.managers, sessionChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.keyName = args[0]
			return runExtend(cmd.Context(), opts)
		},
	}
	cmd.Flags().StringVar(&opts.ttl, "ttl", "", "how long the key lasts from now: a `duration` such as 1d, or a date")
	_ = cmd.MarkFlagRequired("ttl")
	opts.addChangeFlags(cmd)
	return cmd
}

func runExtend(ctx context.Context, opts *extendOptions) error {
	return runChange(ctx, &opts.changeOptions, func(manager *session.Manager) (*session.Change, error) {
		return manager.PlanExtend(ctx, opts.keyName, opts.ttl)
	})
}
