package cli

import (
	"context"

	"github.com/spf13/cobra"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/cli/view"
)

type importOptions struct {
	streams  *terminal.Streams
	managers *managerFactory
	keyInput keyInput

	keyFile string
	json    bool
}

func newImportCommand(deps *dependencies) *cobra.Command {
	opts := &importOptions{streams: deps.streams, managers: deps.managers, keyInput: newKeyInput(deps)}
	cmd := &cobra.Command{
		Use:   "import --key-file FILE",
		Short: "Store an existing session key's secret in the keyring",
		Long: `Read a session key's secret from a file, such as a bare key, a session.env or a
credentials.json, and store it in your keyring. It must be a key of one of your
accounts. Nothing is granted, and the file is neither changed nor deleted.

For a wallet's own key, use 'mayfly account edit NAME --key-file FILE'.`,
		Example: `  mayfly import --key-file session.env
  mayfly import --key-file -`,
		Args: exactArgs(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runImport(cmd.Context(), opts)
		},
	}
	cmd.Flags().StringVar(&opts.keyFile, "key-file", "", "the `file` that holds the key; - reads stdin, or prompts without echo")
	_ = cmd.MarkFlagRequired("key-file")
	addJSONFlag(cmd, &opts.json)
	return cmd
}

func runImport(ctx context.Context, opts *importOptions) error {
	manager, err := opts.managers.open(managerMode{})
	if err != nil {
		return err
	}
	defer manager.Close()

	entries, err := opts.keyInput.readEntries(ctx, opts.keyFile)
	if err != nil {
		return err
	}
	candidates, err := opts.keyInput.reader(opts.keyFile).Candidates(ctx, entries)
	if err != nil {
		return err
	}
	imported, err := manager.Import(ctx, candidates)
	if err != nil {
		return err
	}

	var writeErr error
	if opts.json {
		listed := view.Of(manager.Snapshot())
		listed.Sessions = imported
		writeErr = jsonout.Write(opts.streams.Out, jsonout.NewList(&listed))
	} else {
		for _, key := range imported {
			opts.streams.Out.Linef("Imported %s on %s: %s", key.Title(), key.Account, key.State)
		}
	}
	if opts.keyFile != stdinFile {
		opts.streams.Err.Linef("The file still holds the secret; delete it once nothing else reads it.")
	}
	return writeErr
}
