package cli

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"mayfly/internal/show"
	"mayfly/session"
)

func (a *app) resend() *cobra.Command {
	cmd := &cobra.Command{
		Use: "resend (OPERATION | ACCOUNT)", Short: "Send an unsettled operation again", Args: takes(1, 1), ValidArgsFunction: a.operationIDs(),
		Long: "Send an unsettled operation again, or an account's oldest. On Filecoin this\noffers a higher fee; nothing is done twice. 'mayfly list' shows the ids.",
	}
	return a.changes(cmd, &consent{}, func(ctx context.Context, m *session.Manager, args []string) (*session.Change, error) {
		return m.PlanResend(ctx, args[0])
	})
}

func (a *app) cancel() *cobra.Command {
	var c consent
	cmd := &cobra.Command{
		Use: "cancel (OPERATION | ACCOUNT | SESSION)", Short: "Stop an unsettled operation", Args: takes(1, 1), ValidArgsFunction: a.operationIDs(),
		Long: "Stop an unsettled operation. Mayfly never sends it again and, where the service\nallows, makes it unable to land. While it still could, the exit status is 3.\n\nGiven a key whose revocation was ordered and never signed, withdraw that order\nand keep the key.",
	}
	cmd.Flags().BoolVar(&c.force, "force", false, "only strike it off, because you know that it cannot land")
	return a.changes(cmd, &c, func(ctx context.Context, m *session.Manager, args []string) (*session.Change, error) {
		return m.PlanCancel(ctx, args[0], c.force)
	})
}

func (a *app) operationIDs() cobra.CompletionFunc {
	return a.completing(func(snap session.Snapshot) (ids []cobra.Completion) {
		for _, op := range show.UnsettledOf(snap.Accounts) {
			ids = append(ids, cobra.CompletionWithDesc(op.ID, op.Account.Name+": "+op.Title))
		}
		return ids
	})
}

// mentionUnsettled says what is open, and how to finish or cancel it.
func (a *app) mentionUnsettled(accounts []session.Standing) {
	for _, op := range show.UnsettledOf(accounts) {
		hang(a.err, "", op.Account.Name+": "+show.Unsettled(&op.Unsettled, time.Now()))
		hang(a.err, "  ", op.Advice)
	}
}

// mentionAlerts names each key that was not revoked or came back, and says what to do.
func (a *app) mentionAlerts(keys []session.Session) {
	for _, key := range keys {
		if !key.State.Live() {
			continue
		}
		for _, alert := range key.Alerts {
			hang(a.err, "", key.Account+": "+key.Title()+": "+alert)
		}
		if key.NotRevoked() {
			hang(a.err, "  ", "To withdraw that order, run 'mayfly cancel "+key.ID+"'.")
		}
	}
}
