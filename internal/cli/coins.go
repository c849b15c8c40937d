package cli

import (
	"context"

	"github.com/spf13/cobra"

	"mayfly/internal/input"
	"mayfly/session"
)

func (a *app) spend() *cobra.Command {
	cmd := &cobra.Command{
		Use: "spend SESSION AMOUNT ASSET --to ADDRESS", Short: "Make a real transfer with a session key", Args: takes(3, 3), ValidArgsFunction: a.sessionIDs(),
	}
	to := cmd.Flags().String("to", "", "the `address` that receives it")
	_ = cmd.MarkFlagRequired("to")
	return a.changes(cmd, &consent{}, func(ctx context.Context, m *session.Manager, args []string) (*session.Change, error) {
		amount, err := input.Amount(args[1])
		if err != nil {
			return nil, &session.InputError{Field: "amount", Err: err}
		}
		return m.PlanSpend(ctx, args[0], session.Payment{Amount: amount, Asset: args[2], To: *to})
	})
}

func (a *app) sweep() *cobra.Command {
	cmd := &cobra.Command{Use: "sweep SESSION", Short: "Return a key's own coins to the owner", Args: takes(1, 1), ValidArgsFunction: a.sessionIDs()}
	return a.changes(cmd, &consent{}, func(ctx context.Context, m *session.Manager, args []string) (*session.Change, error) {
		return m.PlanSweep(ctx, args[0])
	})
}

func (a *app) settle() *cobra.Command {
	cmd := &cobra.Command{Use: "settle SESSION", Short: "Settle the writes that count against a key's limit", Args: takes(1, 1), ValidArgsFunction: a.sessionIDs()}
	return a.changes(cmd, &consent{}, func(ctx context.Context, m *session.Manager, args []string) (*session.Change, error) {
		return m.PlanSettle(ctx, args[0])
	})
}
