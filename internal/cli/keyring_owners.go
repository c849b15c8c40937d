package cli

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/cli/render"
	"mayfly/internal/cli/terminal"
	"mayfly/session"
)

type keyringOwnersOptions struct {
	streams  *terminal.Streams
	managers *managerFactory

	json bool
}

func newKeyringOwnersCommand(deps *dependencies) *cobra.Command {
	opts := &keyringOwnersOptions{streams: deps.streams, managers: deps.managers}
	cmd := &cobra.Command{
		Use:   "owners",
		Short: "List the owner keys in the keyring, in use or not",
		Long: `List the addresses of the wallet keys in your keyring, including those of
removed accounts. No secret is printed.

To print a key, use 'mayfly export --owner ADDRESS'. To use it for an account,
use 'mayfly account add --owner-of ADDRESS'.`,
		Example: `  mayfly keyring owners`,
		Args:    exactArgs(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runKeyringOwners(cmd.Context(), opts)
		},
	}
	addJSONFlag(cmd, &opts.json)
	return cmd
}

func runKeyringOwners(ctx context.Context, opts *keyringOwnersOptions) error {
	manager, err := opts.managers.open(managerMode{})
	if err != nil {
		return err
	}
	defer manager.Close()

	// If some items cannot be read, the other keys are still printed.
	keys, readErr := manager.OwnerKeys(ctx)
	switch {
	case opts.json:
		writeErr := jsonout.Write(opts.streams.Out, jsonout.NewOwners(keys))
		return cmp.Or(readErr, writeErr)
	case len(keys) > 0:
		render.Table(opts.streams.Out, []string{"OWNER", "ACCOUNTS"}, ownerKeyRows(keys))
	case readErr == nil:
		opts.streams.Err.Linef("The keyring holds no owner key.")
	}
	return readErr
}

// ownerKeyRows returns a row for each address. One key can have several, since the
// protocols derive and spell addresses in different ways.
func ownerKeyRows(keys []session.OwnerKey) [][]string {
	var rows [][]string
	for _, key := range keys {
		usedBy := cmp.Or(strings.Join(key.Accounts, ", "), "none")
		if !key.Recorded {
			usedBy = "none; Mayfly has no record of it, so it may be a session key"
		}
		for i, address := range key.Owners {
			if i > 0 {
				usedBy = "(the same key)"
			}
			rows = append(rows, []string{address, usedBy})
		}
	}
	return rows
}
