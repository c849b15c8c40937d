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
		Use:   "spend SESSION AMOUNT ASSET --to ADDRESS",
		Short: "Send a payment with a session key",
		Long: `Transfer the owner's funds with a session key, on Clearnode or Injective. This
is a real payment, and cannot be undone. The key's secret must be in your
keyring. AMOUNT is in whole units, such as 1.5, except that on Injective any
asset but inj is counted in its smallest unit.

If the command is interrupted, run it again: that finishes or reports the same
payment. Once it has reported the payment, running it again pays again.`,
		Example:           `  mayfly spend Chess 45 usdc --to 0xTheirAddress`,
		Args:              exactArgs(3),
		ValidArgsFunction: completeFromSnapshot(deps.managers, sessionChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.keyName = args[0]
			opts.amount = args[1]
			opts.asset = args[2]
			return runSpend(cmd.Context(), opts)
		},
	}
	cmd.Flags().StringVar(&opts.recipient, "to", "", "the `address` to pay")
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
