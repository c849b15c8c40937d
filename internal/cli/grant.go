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
		Use:   "grant ACCOUNT",
		Short: "Create a session key and authorise it",
		Long: `Create a session key, store its secret in your keyring, and authorise it to act
for the account's owner. A review first shows its powers, expiry and fee. The
secret is not printed: use 'mayfly exec' or 'mayfly export' to hand it on.

Each service takes only some of the flags below, and refuses the others.

If the command is interrupted, run it again within 15 minutes. That finishes
the same grant, and does not grant twice. Later, look at 'mayfly list' first.`,
		Example: `  mayfly grant work --label Chess --ttl 2h --allow usdc=100
  mayfly grant storage --permission upload --dry-run`,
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
