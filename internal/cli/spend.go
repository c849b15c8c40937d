package cli

import (
	"context"

	"github.com/spf13/cobra"

	"mayfly/internal/input"
	"mayfly/session"
)

type spendOptions struct {
	changeOptions

	keyName   string
	amount    string
	asset     string
	recipient string
}

func newSpendCommand(deps *dependencies) *cobra.Command {
	opts := &spendOptions{changeOptions: newChangeOptions(deps)}
	cmd := &cobra.Command{
		Use:               "spend SESSION AMOUNT ASSET --to ADDRESS",
		Short:             "Make a real transfer with a session key",
		Args:              exactArgs(3),
		ValidArgsFunction: completeFromSnapshot(deps.managers, sessionChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.keyName = args[0]
			opts.amount = args[1]
			opts.asset = args[2]
			return runSpend(cmd.Context(), opts)
		},
	}
	cmd.Flags().StringVar(&opts.recipient, "to", "", "the `address` that receives it")
	_ = cmd.MarkFlagRequired("to")
	opts.addChangeFlags(cmd)
	return cmd
}

func runSpend(ctx context.Context, opts *spendOptions) error {
	return runChange(ctx, &opts.changeOptions, func(manager *session.Manager) (*session.Change, error) {
		amount, err := input.Amount(opts.amount)
		if err != nil {
			return nil, &session.InputError{Field: "amount", Err: err}
		}
		payment := session.Payment{Amount: amount, Asset: opts.asset, To: opts.recipient}
		return manager.PlanSpend(ctx, opts.keyName, payment)
	})
}
