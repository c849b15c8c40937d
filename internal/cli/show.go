package cli

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/cli/render"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/cli/view"
	"mayfly/session"
)

type showOptions struct {
	streams  *terminal.Streams
	managers *managerFactory

	keyName string
	json    bool
}

func newShowCommand(deps *dependencies) *cobra.Command {
	opts := &showOptions{streams: deps.streams, managers: deps.managers}
	cmd := &cobra.Command{
		Use:   "show SESSION",
		Short: "Show everything that is known about one key",
		Long: `Read one key from its service, and show its state, powers, expiry and owner.
The secret is not shown. Showing a key clears its NEW and "Came back" marks.

SESSION is the key's id or the start of it, its label, or its address or public
key. 'mayfly list' shows the ids.`,
		Example: `  mayfly show Chess
  mayfly show 3f9a --json`,
		Args:              exactArgs(1),
		ValidArgsFunction: completeFromSnapshot(deps.managers, sessionChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.keyName = args[0]
			return runShow(cmd.Context(), opts)
		},
	}
	addJSONFlag(cmd, &opts.json)
	return cmd
}

func runShow(ctx context.Context, opts *showOptions) error {
	manager, err := opts.managers.open(managerMode{})
	if err != nil {
		return err
	}
	defer manager.Close()

	found, err := manager.Find(ctx, opts.keyName)
	if err != nil {
		return err
	}
	key := &found[0]
	if key.New {
		manager.Acknowledge(key.ID)
	}

	var writeErr error
	if opts.json {
		writeErr = writeKeyJSON(opts.streams, manager, key)
	} else {
		fmt.Fprintln(opts.streams.Out, key.Title())
		render.KeyDetails(opts.streams.Out, key, accountOf(manager, key))
	}
	status := warnIncomplete(opts.streams, view.Of(manager.Snapshot(), key.Account).Accounts)
	return cmp.Or(writeErr, status)
}

// writeKeyJSON prints one key, without its secret.
func writeKeyJSON(streams *terminal.Streams, manager *session.Manager, key *session.Session) error {
	return jsonout.Write(streams.Out, jsonout.NewSession(key, accountOf(manager, key)))
}
