package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/text"
)

type keyringRescanOptions struct {
	streams  *terminal.Streams
	managers *managerFactory

	json bool
}

func newKeyringRescanCommand(deps *dependencies) *cobra.Command {
	opts := &keyringRescanOptions{streams: deps.streams, managers: deps.managers}
	cmd := &cobra.Command{
		Use:   "rescan",
		Short: "Match the keyring's secrets to their keys again",
		Long: `Use this after state.json was lost or replaced, when Mayfly says that a key's
secret is not in the keyring although it is. It reads your accounts, and
matches the stored secrets to their keys. It deletes nothing.`,
		Example: `  mayfly keyring rescan`,
		Args:    exactArgs(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runKeyringRescan(cmd.Context(), opts)
		},
	}
	addJSONFlag(cmd, &opts.json)
	return cmd
}

func runKeyringRescan(ctx context.Context, opts *keyringRescanOptions) error {
	manager, err := opts.managers.open(managerMode{})
	if err != nil {
		return err
	}
	defer manager.Close()

	matched, err := manager.RescanKeyring(ctx)
	if err != nil {
		return err
	}
	snapshot := manager.Snapshot()
	if opts.json {
		err = jsonout.Write(opts.streams.Out, jsonout.SecretCount{Keyring: snapshot.Keyring, Secrets: matched})
	} else {
		_, err = fmt.Fprintf(opts.streams.Out, "Matched %s in the %s keyring.\n", text.Count(matched, "secret"), snapshot.Keyring)
	}
	if err != nil {
		return err
	}
	return warnIncomplete(opts.streams, snapshot.Accounts)
}
