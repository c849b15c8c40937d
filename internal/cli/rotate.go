package cli

import (
	"context"

	"github.com/spf13/cobra"

	"mayfly/session"
)

type rotateOptions struct {
	changeOptions

	keyName string
	ttl     string
}

func newRotateCommand(deps *dependencies) *cobra.Command {
	opts := &rotateOptions{changeOptions: newChangeOptions(deps)}
	cmd := &cobra.Command{
		Use:   "rotate SESSION",
		Short: "Replace a key with a new one on the same terms",
		Long: `Grant a new key with the same powers, and revoke the old one once the new one
is stored and confirmed. Programs that use the old secret are not updated: give
them the new one with 'mayfly exec' or 'mayfly export'.

If the command is interrupted, run it again to finish the rotation.`,
		Example: `  mayfly rotate Chess
  mayfly rotate Chess --ttl 1d`,
		Args:              exactArgs(1),
		ValidArgsFunction: completeFromSnapshot(deps.managers, sessionChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.keyName = args[0]
			return runRotate(cmd.Context(), opts)
		},
	}
	cmd.Flags().StringVar(&opts.ttl, "ttl", "", "how long the new key lasts, as a `duration` (default: the old key's lifetime); on MemWal, only a reminder")
	opts.addChangeFlags(cmd)
	return cmd
}

func runRotate(ctx context.Context, opts *rotateOptions) error {
	return runChange(ctx, &opts.changeOptions, func(manager *session.Manager) (*session.Change, error) {
		return manager.PlanRotate(ctx, opts.keyName, opts.ttl)
	})
}
