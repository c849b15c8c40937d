package cli

import (
	"context"

	"github.com/spf13/cobra"

	"mayfly/session"
)

// accountFreezeOptions serve both "account freeze" and "account unfreeze".
type accountFreezeOptions struct {
	changeOptions

	account string
	freeze  bool
}

func newAccountFreezeCommand(deps *dependencies) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "freeze NAME",
		Short: "Suspend all of an account's keys",
		Long: `Suspend all of an account's keys at once. Only MemWal can do this. The keys are
not revoked: they work again after 'mayfly account unfreeze'. To do both, use
'mayfly revoke --all --freeze'.`,
		Example: `  mayfly account freeze notes`,
	}
	opts := &accountFreezeOptions{changeOptions: newChangeOptions(deps), freeze: true}
	opts.bind(cmd)
	return cmd
}

func newAccountUnfreezeCommand(deps *dependencies) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "unfreeze NAME",
		Short: "Let a frozen account's keys act again",
		Long: `End a freeze. Every suspended key can then act again, so first revoke any that
you do not trust. Revoked keys stay revoked.`,
		Example: `  mayfly account unfreeze notes`,
	}
	opts := &accountFreezeOptions{changeOptions: newChangeOptions(deps), freeze: false}
	opts.bind(cmd)
	return cmd
}

// bind gives either command its argument, its flags and its run function.
func (o *accountFreezeOptions) bind(cmd *cobra.Command) {
	cmd.Args = exactArgs(1)
	cmd.ValidArgsFunction = completeFromSnapshot(o.managers, accountChoices)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		o.account = args[0]
		return runAccountFreeze(cmd.Context(), o)
	}
	o.addChangeFlags(cmd)
}

func runAccountFreeze(ctx context.Context, opts *accountFreezeOptions) error {
	return runChange(ctx, &opts.changeOptions, func(manager *session.Manager) (*session.Change, error) {
		return manager.PlanFreeze(ctx, opts.account, opts.freeze)
	})
}
