package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/cli/view"
	"mayfly/internal/input"
	"mayfly/session"
)

type checkOptions struct {
	streams  *terminal.Streams
	managers *managerFactory

	// keyName is the SESSION argument. It counts only if oneKey is set, so that an empty
	// argument is an error and not a check of every key.
	keyName     string
	oneKey      bool
	accounts    []string
	permissions []string
	thresholds  thresholds
	json        bool
}

// verdictWords begin each line of the output. Scripts rely on them.
var verdictWords = map[session.CheckResult]string{
	session.CheckPassed: "ok",
	session.CheckFailed: "no",
	session.CheckUnsure: "unsure",
}

func newCheckCommand(deps *dependencies) *cobra.Command {
	opts := &checkOptions{streams: deps.streams, managers: deps.managers}
	cmd := &cobra.Command{
		Use:   "check [SESSION]",
		Short: "Test whether a key can act, for scripts and cron",
		Long: `Ask the service whether a key can act, and test it against the flags that you
give. With no SESSION, check every live session key. Each key gets one line:

  ok      it can act and passes every test                    exit status 0
  no      it cannot act, or it fails a test                   exit status 4
  unsure  Mayfly could not tell, or it can act although you   exit status 3
          asked to revoke it or it was reported dead

Any "no" gives exit status 4. Otherwise an account that was not read in full
also gives 3. A "no" does not mean that the key is dead: read its reason. A
lingering key (past its expiry, but still accepted) counts as able to act.`,
		Example: `  mayfly check Chess
  mayfly check --expires-within 30m --used-above 80
  mayfly check uploads --permission AddPieces`,
		Args:              argsBetween(0, 1),
		ValidArgsFunction: completeFromSnapshot(deps.managers, sessionChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 {
				opts.oneKey = true
				opts.keyName = args[0]
			}
			return runCheck(cmd.Context(), opts)
		},
	}
	cmd.Flags().StringArrayVar(&opts.permissions, "permission", nil, "fail a key that lacks this `permission`; repeat for several")
	opts.thresholds.addFlags(cmd, "fail")
	addAccountFlag(cmd, deps.managers, &opts.accounts)
	addJSONFlag(cmd, &opts.json)
	return cmd
}

func runCheck(ctx context.Context, opts *checkOptions) error {
	manager, err := opts.managers.open(managerMode{})
	if err != nil {
		return err
	}
	defer manager.Close()

	limits, err := opts.thresholds.parse()
	if err != nil {
		return err
	}
	limits.Probe = opts.oneKey
	listed, err := readKeysToCheck(ctx, opts, manager)
	if err != nil {
		return err
	}

	var results []session.CheckResult
	var encoded []jsonout.CheckedSession
	for _, key := range listed.Sessions {
		limits.Permissions = splitPermissions(opts.permissions, &key)
		answer, err := manager.Check(ctx, key, limits)
		if err != nil {
			return err
		}
		results = append(results, answer.Result())
		if opts.json {
			encoded = append(encoded, jsonout.NewCheckedSession(jsonout.NewSession(&key, listed.AccountOf(&key)), answer))
		} else {
			opts.streams.Out.Linef("%-6s  %s: %s: %s", verdictWords[answer.Result()], key.Account, key.Title(), answer.Explain(&key))
		}
	}
	// An account that was not read in full may have further keys, which were not checked.
	if !opts.oneKey && !listed.Complete() {
		_ = warnIncomplete(opts.streams, listed.Accounts) // checkStatus decides the exit status.
		results = append(results, session.CheckUnsure)
	}

	status := checkStatus(results)
	if opts.json {
		writeErr := jsonout.Write(opts.streams.Out, jsonout.NewCheck(status == nil, encoded, listed.Accounts))
		return cmp.Or(writeErr, status)
	}
	if len(results) == 0 {
		opts.streams.Err.Linef("No live sessions to check.")
	}
	return status
}

// checkStatus returns the exit status for some results. One failure outweighs any doubt.
func checkStatus(results []session.CheckResult) error {
	switch {
	case slices.Contains(results, session.CheckFailed):
		return silentExit(exitCheckFailed)
	case slices.Contains(results, session.CheckUnsure):
		return silentExit(exitIncomplete)
	default:
		return nil
	}
}

// readKeysToCheck reads the named key from its service, or else every live session key.
func readKeysToCheck(ctx context.Context, opts *checkOptions, manager *session.Manager) (view.View, error) {
	if opts.oneKey {
		found, err := manager.Find(ctx, opts.keyName)
		if err != nil {
			return view.View{}, err
		}
		listed := view.Of(manager.Snapshot(), found[0].Account)
		listed.Sessions = found
		return listed, nil
	}

	listed, err := refreshAccounts(ctx, opts.streams, manager, opts.accounts)
	if err != nil {
		return view.View{}, err
	}
	if len(listed.Accounts) == 0 {
		return view.View{}, fmt.Errorf("%w: there are no accounts, so nothing was checked", session.ErrIncomplete)
	}
	listed.DropDeadKeys()
	listed.Sessions = slices.DeleteFunc(listed.Sessions, func(key session.Session) bool { return key.Permanent })
	return listed, nil
}

// splitPermissions splits each flag value into names, unless it is itself the name of
// one of the key's permissions. Some services have names with spaces.
func splitPermissions(values []string, key *session.Session) []string {
	var names []string
	for _, value := range values {
		isOneName := slices.ContainsFunc(key.Permissions, func(p session.Permission) bool { return strings.EqualFold(p.Name, value) })
		if isOneName {
			names = append(names, value)
		} else {
			names = append(names, input.Words(value)...)
		}
	}
	return names
}
