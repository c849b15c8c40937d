package cli

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/cli/render"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/cli/view"
	"mayfly/internal/text"
	"mayfly/session"
)

type listOptions struct {
	streams  *terminal.Streams
	managers *managerFactory

	accounts    []string
	includeDead bool
	json        bool
	// browser serves the services that need a login to list keys.
	browser browserOptions
}

func newListCommand(deps *dependencies) *cobra.Command {
	opts := &listOptions{streams: deps.streams, managers: deps.managers}
	cmd := &cobra.Command{
		Use:     "list",
		Aliases: []string{"ls"},
		Short:   "List the keys that can act, most urgent first",
		Long: `Ask the service of each account for its keys, and list those that can act, now
or later. It grants and pays nothing, though it does resend a revocation or a
freeze that you have already signed.

  active     the service accepts the key
  pending    its grant or extension is signed, but not yet confirmed
  lingering  it is past its expiry, but the service still accepts it
  suspended  its account is frozen; it works again after an unfreeze
  unknown    its state could not be confirmed, so assume that it works
  expired    the service says that it has expired (shown with --all)
  revoked    the service says that it is revoked (shown with --all)

"here" under SECRET means that the key's secret is in your keyring. Unsettled
operations (signed, but not yet confirmed) are named on stderr, with their ids.

Exit status 3 means that an account was not read in full, so keys may be
missing from the list.`,
		Example: `  mayfly list
  mayfly list --account work --all
  mayfly list --json`,
		Args: exactArgs(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runList(cmd.Context(), opts)
		},
	}
	cmd.Flags().BoolVar(&opts.includeDead, "all", false, "also list expired and revoked keys")
	addAccountFlag(cmd, deps.managers, &opts.accounts)
	addJSONFlag(cmd, &opts.json)
	opts.browser.addFlags(cmd)
	return cmd
}

func runList(ctx context.Context, opts *listOptions) error {
	manager, err := opts.managers.open(managerMode{browser: &opts.browser})
	if err != nil {
		return err
	}
	defer manager.Close()

	listed, err := refreshAccounts(ctx, opts.streams, manager, opts.accounts)
	if err != nil {
		return err
	}
	if !opts.includeDead {
		listed.DropDeadKeys()
	}

	var writeErr error
	if opts.json {
		writeErr = jsonout.Write(opts.streams.Out, jsonout.NewList(&listed))
	} else {
		printKeyList(opts.streams, &listed)
	}
	warnUnsettled(opts.streams, listed.Accounts)
	warnUnwantedKeys(opts.streams, listed.Sessions)
	status := warnIncomplete(opts.streams, listed.Accounts)
	if status != nil {
		opts.streams.Err.Linef("For the cause and a remedy, run 'mayfly doctor'.")
	}
	return cmp.Or(writeErr, status)
}

// printKeyList prints a table of session keys, and another of long-lived keys. It says
// that there are no sessions only if every account was read in full.
func printKeyList(streams *terminal.Streams, listed *view.View) {
	var sessions, longLived []session.Session
	for _, key := range listed.Sessions {
		if key.Permanent {
			longLived = append(longLived, key)
		} else {
			sessions = append(sessions, key)
		}
	}

	switch {
	case len(sessions) > 0:
		render.KeyTable(streams.Out, sessions, listed)
	case len(listed.Accounts) == 0:
		streams.Err.Linef(noAccountsMessage)
	case listed.Complete():
		streams.Err.Linef("No live sessions on %s.", text.Count(len(listed.Accounts), "account"))
	}
	if len(longLived) > 0 {
		streams.Out.Linef("\nLong-lived keys:")
		render.KeyTable(streams.Out, longLived, listed)
	}

	for _, account := range listed.Accounts {
		// The notes of an account that could not be read are out of date.
		if len(account.Notes) > 0 && account.Error == "" {
			streams.Err.Linef("%s: %s", account.Name, strings.Join(account.Notes, "; "))
		}
	}
}
