package cli

import (
	"context"

	"github.com/spf13/cobra"

	"mayfly/session"
)

type grantOptions struct {
	changeOptions

	account string
	terms   fieldFlags
}

func newGrantCommand(deps *dependencies) *cobra.Command {
	opts := &grantOptions{changeOptions: newChangeOptions(deps)}
	cmd := &cobra.Command{
		Use:               "grant ACCOUNT",
		Short:             "Make a session key and grant it",
		Long:              "Make a session key, store it in the keyring and grant it. If the same command\nwas interrupted before, this finishes that grant and makes no second key.",
		Example:           "  mayfly grant work --label Chess --ttl 2h --allow usdc=100",
		Args:              exactArgs(1),
		ValidArgsFunction: completeFromSnapshot(deps.managers, accountChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.account = args[0]
			return runGrant(cmd.Context(), opts)
		},
	}
	opts.terms = addTermFlags(cmd, deps.protocols)
	opts.addChangeFlags(cmd)
	return cmd
}

func runGrant(ctx context.Context, opts *grantOptions) error {
	return runChange(ctx, &opts.changeOptions, func(manager *session.Manager) (*session.Change, error) {
		return manager.PlanGrant(ctx, opts.account, opts.terms.values())
	})
}
