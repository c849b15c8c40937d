package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"mayfly/internal/cli/terminal"
	"mayfly/internal/cli/watch"
	"mayfly/internal/input"
	"mayfly/internal/text"
	"mayfly/session"
)

type watchOptions struct {
	streams  *terminal.Streams
	managers *managerFactory

	accounts   []string
	interval   string
	thresholds thresholds
	json       bool
}

func newWatchCommand(deps *dependencies) *cobra.Command {
	opts := &watchOptions{
		streams:  deps.streams,
		managers: deps.managers,
		thresholds: thresholds{
			expiresWithin: text.Span(session.NearExpiry),
			usedAbove:     fmt.Sprint(session.NearCap * 100),
		},
	}
	cmd := &cobra.Command{
		Use:   "watch",
		Short: "Print a line when a key appears, runs low or ends",
		Long: `Keep reading your accounts until interrupted, and print a line for each of
these events. It only reports: it starts no revocation.

  appeared     a key was granted elsewhere, or is back after it seemed dead
  expiring     a key is near its expiry
  near-cap     a key has used most of an allowance
  not-revoked  you asked to revoke a key, and it can still act
  ended        a key has expired or was revoked
  unreadable   an account or one of Mayfly's files cannot be read in full
  readable     it can be read again

Accounts that you add, rename or edit meanwhile are picked up. With --json,
each line is one JSON object.`,
		Example: `  mayfly watch
  mayfly watch --account work --expires-within 1h --json`,
		Args: exactArgs(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runWatch(cmd.Context(), opts)
		},
	}
	cmd.Flags().StringVar(&opts.interval, "interval", "", "read each account every `duration` (default: a rate that suits its service)")
	opts.thresholds.addFlags(cmd, "report")
	addAccountFlag(cmd, deps.managers, &opts.accounts)
	addJSONFlag(cmd, &opts.json)
	return cmd
}

func runWatch(ctx context.Context, opts *watchOptions) error {
	manager, err := opts.managers.open(managerMode{})
	if err != nil {
		return err
	}
	defer manager.Close()

	limits, err := opts.thresholds.parse()
	if err != nil {
		return err
	}
	interval, err := opts.parseInterval()
	if err != nil {
		return err
	}
	for _, name := range opts.accounts {
		if _, err := manager.Standing(name); err != nil {
			return err
		}
	}

	watcher := watch.New(manager, watch.Options{
		Accounts:  opts.accounts,
		Interval:  interval,
		Limits:    limits,
		OnEvent:   opts.printEvent,
		OnRemoved: opts.printRemoval,
	})
	if watcher.AccountCount() == 0 {
		return session.Invalid("", noAccountsMessage)
	}
	opts.streams.Err.Linef("Watching %s; Ctrl+C stops.", text.Count(watcher.AccountCount(), "account"))
	return watcher.Run(ctx)
}

// parseInterval returns zero if --interval was not given.
func (o *watchOptions) parseInterval() (time.Duration, error) {
	if o.interval == "" {
		return 0, nil
	}
	interval, err := input.Duration(o.interval, time.Now())
	if err != nil {
		return 0, &session.InputError{Field: "interval", Err: err}
	}
	return interval, nil
}

// printEvent prints one line. A closed pipe ends the process by itself, through SIGPIPE.
func (o *watchOptions) printEvent(event watch.Event) {
	if o.json {
		_ = json.NewEncoder(o.streams.Out).Encode(event) // Out remembers a failed write.
		return
	}
	subject := event.Account
	if event.File != nil {
		subject = *event.File
	}
	o.streams.Out.Linef("%s  %s  %s  %s", event.At.Format(time.RFC3339), event.Kind, subject, event.Message)
}

func (o *watchOptions) printRemoval(account string) {
	o.streams.Err.Linef("%s was removed, and is no longer watched.", account)
}
