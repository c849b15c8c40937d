package cli

import (
	"slices"
	"time"

	"github.com/spf13/cobra"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/cli/view"
	"mayfly/internal/show"
	"mayfly/session"
)

type historyOptions struct {
	streams  *terminal.Streams
	managers *managerFactory

	accounts []string
	limit    int
	json     bool
}

func newHistoryCommand(deps *dependencies) *cobra.Command {
	opts := &historyOptions{streams: deps.streams, managers: deps.managers}
	cmd := &cobra.Command{
		Use:   "history",
		Short: "Show what was granted and revoked, newest first",
		Long: `Show what Mayfly has done on this machine, and which keys it saw appear or end.
Unfinished revocations come first. It asks no service, so use 'mayfly list' to
see which keys can act now.`,
		Example: `  mayfly history --limit 20
  mayfly history --account work --json`,
		Args: exactArgs(0),
		RunE: func(*cobra.Command, []string) error {
			return runHistory(opts)
		},
	}
	cmd.Flags().IntVar(&opts.limit, "limit", 0, "show at most `n` events")
	addAccountFlag(cmd, deps.managers, &opts.accounts)
	addJSONFlag(cmd, &opts.json)
	return cmd
}

func runHistory(opts *historyOptions) error {
	manager, err := opts.managers.open(managerMode{})
	if err != nil {
		return err
	}
	defer manager.Close()

	events, err := manager.History()
	if err != nil {
		return err
	}
	// Twins share their keys, so an event may be recorded under either name.
	accounts := manager.WithTwins(opts.accounts)
	events = slices.DeleteFunc(events, func(event session.Event) bool { return !view.Selects(accounts, event.Account) })
	if opts.limit > 0 && len(events) > opts.limit {
		events = events[:opts.limit]
	}

	if opts.json {
		return jsonout.Write(opts.streams.Out, jsonout.NewHistory(events))
	}
	if len(events) == 0 {
		opts.streams.Err.Linef("No events have been recorded yet.")
	}
	for _, event := range events {
		description := show.DescribeEvent(&event)
		opts.streams.Out.Linef("%s  %s  %s", event.At.Format(time.RFC3339), event.Account, description.Text)
		if description.Detail != "" {
			opts.streams.Out.Linef("    %s", description.Detail)
		}
	}
	return nil
}
