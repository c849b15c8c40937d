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
		Use:               "rotate SESSION",
		Short:             "Replace a key with a new one on the same terms",
		Long:              "Grant a new key on the same terms, and revoke the old one once the new one is\nstored and confirmed. Running it again finishes an interrupted rotation.",
		Args:              exactArgs(1),
		ValidArgsFunction: completeFromSnapshot(deps.managers, sessionChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.keyName = args[0]
			return runRotate(cmd.Context(), opts)
		},
	}
	cmd.Flags().StringVar(&opts.ttl, "ttl", "", "the new key's lifetime, as a `duration` (default: as the old key's was)")
	opts.addChangeFlags(cmd)
	return cmd
}

func runRotate(ctx context.Context, opts *rotateOptions) error {
	return runChange(ctx, &opts.changeOptions, func(manager *session.Manager) (*session.Change, error) {
		return manager.PlanRotate(ctx, opts.keyName, opts.ttl)
	})
}
