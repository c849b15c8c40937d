package cli

import (
	"context"
	"errors"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"mayfly/internal/input"
	"mayfly/internal/keysource"
	"mayfly/internal/leak"
	"mayfly/session"
)

func (a *app) revoke() *cobra.Command {
	var (
		c           consent
		everything  session.Everything
		all         bool
		files       []string
		permissions []string
	)
	cmd := &cobra.Command{
		Use: "revoke (SESSION... | --key-file FILE... | --all)", Short: "End keys, and confirm it with the service", ValidArgsFunction: a.sessionIDs(),
		Long: `End keys, and read the service back to confirm it. The report has three parts:
still able to act, could not be checked, and confirmed dead. Anything in the
first two gives exit status 3; running the command again finishes the job.`,
		Example: "  mayfly revoke Chess\n  mayfly revoke --key-file leaked.env\n  mayfly revoke --all --freeze",
	}
	cmd.Flags().BoolVar(&all, "all", false, "revoke every session, also those that appear meanwhile")
	cmd.Flags().BoolVar(&everything.Freeze, "freeze", false, "with --all, also freeze the accounts that can be frozen")
	a.accountFlag(cmd, &everything.Accounts)
	cmd.Flags().StringArrayVar(&files, "key-file", nil, "revoke the keys found in this `file`, folder or archive (- for stdin), wherever they are live; repeat for more")
	cmd.Flags().StringArrayVar(&permissions, "permission", nil, "revoke only this `permission`; repeat for more")
	cmd.Args = func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) > 0 && len(files) > 0:
			return errors.New("name sessions or give --key-file, not both; for several files, repeat --key-file or give their folder")
		case count(len(args) > 0, all, len(files) > 0) != 1:
			return errors.New("name the sessions to revoke, or give one of --key-file and --all")
		case slices.Contains(files, ""):
			return errors.New("--key-file is empty; name a file, or - for stdin")
		case !all && (everything.Freeze || len(everything.Accounts) > 0):
			return errors.New("--account and --freeze go with --all")
		case len(args) == 0 && len(permissions) > 0:
			return errors.New("--permission goes with named sessions")
		}
		return nil
	}
	return a.changes(cmd, &c, func(ctx context.Context, m *session.Manager, args []string) (*session.Change, error) {
		everything.Patient = a.dryRun
		switch {
		case all:
			return m.PlanRevokeAll(ctx, everything)
		case len(files) == 0:
			typed := input.Words(strings.Join(permissions, " "))
			if len(typed) == 0 && len(permissions) > 0 {
				return nil, session.Invalid("permission", "it is empty; name one, or leave the flag out to revoke the whole key")
			}
			return m.PlanRevoke(ctx, args, typed)
		}
		search, err := a.searchOf(ctx, files)
		if err != nil {
			return nil, err
		}
		return m.PlanRevokeLeaked(ctx, session.Leak{Search: search, Patient: a.dryRun})
	})
}

// searchOf searches files, and stdin or a key typed without echo.
func (a *app) searchOf(ctx context.Context, files []string) (session.Search, error) {
	// Left alone, the garbage collector would let a long search take twice what it holds.
	const softLimit = 110 << 20
	debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), softLimit))
	var sources []leak.Source
	for _, file := range files {
		if file != "-" {
			sources = append(sources, leak.Source{Name: file})
		}
	}
	// It goes last, since a pipe may stay open.
	if len(sources) < len(files) {
		stdin := leak.Source{Name: "standard input", Stream: os.Stdin}
		if isTerminal(os.Stdin) {
			typed, err := a.tty.Secret(ctx, askForKey, "")
			if err != nil {
				return nil, err
			}
			stdin.Stream = strings.NewReader(typed)
		}
		a.tty.stdinTaken, sources = true, append(sources, stdin)
	}
	return keysource.Search(sources, keystorePassword(&a.tty))
}

func count(conditions ...bool) (n int) {
	for _, holds := range conditions {
		if holds {
			n++
		}
	}
	return n
}
