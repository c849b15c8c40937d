package cli

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"mayfly/internal/input"
	"mayfly/session"
	"mayfly/wallet/keyfile"
)

func (a *app) revoke() *cobra.Command {
	var (
		c           consent
		everything  session.Everything
		all         bool
		file        string
		permissions []string
	)
	cmd := &cobra.Command{
		Use: "revoke (SESSION... | --key-file FILE | --all)", Short: "End keys, and confirm it with the service", ValidArgsFunction: a.sessionIDs(),
		Long: `End keys, and read the service back to confirm it. The report has three parts:
still able to act, could not be checked, and confirmed dead. Anything in the
first two gives exit status 3; running the command again finishes the job.`,
		Example: "  mayfly revoke Chess\n  mayfly revoke --key-file leaked.env\n  mayfly revoke --all --freeze",
	}
	cmd.Flags().BoolVar(&all, "all", false, "revoke every session, also those that appear meanwhile")
	cmd.Flags().BoolVar(&everything.Freeze, "freeze", false, "with --all, also freeze the accounts that can be frozen")
	a.accountFlag(cmd, &everything.Accounts)
	cmd.Flags().StringVar(&file, "key-file", "", "revoke the keys found in this `file` (- for stdin), wherever they are live")
	cmd.Flags().StringArrayVar(&permissions, "permission", nil, "revoke only this `permission`; repeat for more")
	cmd.Args = func(_ *cobra.Command, args []string) error {
		switch {
		case count(len(args) > 0, all, file != "") != 1:
			return errors.New("name the sessions to revoke, or give one of --key-file and --all")
		case !all && (everything.Freeze || len(everything.Accounts) > 0):
			return errors.New("--account and --freeze go with --all")
		case len(args) == 0 && len(permissions) > 0:
			return errors.New("--permission goes with named sessions")
		}
		return nil
	}
	return a.changes(cmd, &c, func(ctx context.Context, m *session.Manager, args []string) (*session.Change, error) {
		switch everything.Patient = a.dryRun; {
		case all:
			return m.PlanRevokeAll(ctx, everything)
		case file == "":
			typed := input.Words(strings.Join(permissions, " "))
			if len(typed) == 0 && len(permissions) > 0 {
				return nil, session.Invalid("permission", "it is empty; name one, or leave the flag out to revoke the whole key")
			}
			return m.PlanRevoke(ctx, args, typed)
		}
		entries, reader, err := a.readKeys(ctx, file, keyfile.Scan)
		if err != nil {
			return nil, err
		}
		candidates, unopened := reader.Candidates(ctx, entries)
		return m.PlanRevokeLeaked(ctx, session.Leak{Keys: candidates, Unopened: unopened, Patient: a.dryRun})
	})
}

func count(conditions ...bool) (n int) {
	for _, holds := range conditions {
		if holds {
			n++
		}
	}
	return n
}
