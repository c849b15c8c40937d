package cli

import (
	"context"

	"github.com/spf13/cobra"

	"mayfly/session"
)

func (a *app) grant() *cobra.Command {
	cmd := &cobra.Command{
		Use: "grant ACCOUNT", Short: "Make a session key and grant it", Args: takes(1, 1), ValidArgsFunction: a.accountNames(),
		Long:    "Make a session key, store it in the keyring and grant it. If the same command\nwas interrupted before, this finishes that grant and makes no second key.",
		Example: "  mayfly grant work --label Chess --ttl 2h --allow usdc=100",
	}
	flags := a.fieldFlags(cmd, terms)
	return a.changes(cmd, &consent{}, func(ctx context.Context, m *session.Manager, args []string) (*session.Change, error) {
		return m.PlanGrant(ctx, args[0], flags.values())
	})
}

func (a *app) extend() *cobra.Command {
	cmd := &cobra.Command{Use: "extend SESSION --ttl DURATION", Short: "Move a key's expiry", Args: takes(1, 1), ValidArgsFunction: a.sessionIDs()}
	ttl := cmd.Flags().String("ttl", "", "the new lifetime from now: a `duration` such as 1d, or a date")
	_ = cmd.MarkFlagRequired("ttl")
	return a.changes(cmd, &consent{}, func(ctx context.Context, m *session.Manager, args []string) (*session.Change, error) {
		return m.PlanExtend(ctx, args[0], *ttl)
	})
}

func (a *app) rotate() *cobra.Command {
	cmd := &cobra.Command{
		Use: "rotate SESSION", Short: "Replace a key with a new one on the same terms", Args: takes(1, 1), ValidArgsFunction: a.sessionIDs(),
		Long: "Grant a new key on the same terms, and revoke the old one once the new one is\nstored and confirmed. Running it again finishes an interrupted rotation.",
	}
	ttl := cmd.Flags().String("ttl", "", "the new key's lifetime, as a `duration` (default: as the old key's was)")
	return a.changes(cmd, &consent{}, func(ctx context.Context, m *session.Manager, args []string) (*session.Change, error) {
		return m.PlanRotate(ctx, args[0], *ttl)
	})
}
