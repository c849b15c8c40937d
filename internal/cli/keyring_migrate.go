package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/cli/render"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/text"
	"mayfly/keyring"
)

type keyringMigrateOptions struct {
	streams  *terminal.Streams
	managers *managerFactory

	backend string
	json    bool
}

func newKeyringMigrateCommand(deps *dependencies) *cobra.Command {
	opts := &keyringMigrateOptions{streams: deps.streams, managers: deps.managers}
	cmd := &cobra.Command{
		Use:   "migrate BACKEND",
		Short: "Move the secrets to another keyring backend",
		Long: `Move Mayfly's secrets to another keyring backend, and use that from then on.
Each secret is copied and read back before its old copy is removed. The keys
themselves do not change.

The backends are: ` + strings.Join(keyring.Backends(), ", ") + ".",
		Example:   `  mayfly keyring migrate file`,
		Args:      exactArgs(1),
		ValidArgs: keyring.Backends(),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.backend = args[0]
			return runKeyringMigrate(cmd.Context(), opts)
		},
	}
	cmd.Flags().BoolP("yes", "y", false, "has no effect, since this command asks for no confirmation")
	addJSONFlag(cmd, &opts.json)
	return cmd
}

func runKeyringMigrate(ctx context.Context, opts *keyringMigrateOptions) error {
	manager, err := opts.managers.open(managerMode{})
	if err != nil {
		return err
	}
	defer manager.Close()

	migration, err := manager.MoveSecrets(ctx, opts.backend)
	if err != nil {
		return err
	}
	if migration.Left > 0 {
		render.Paragraph(opts.streams.Err,
			"Left in the %[1]s keyring: %[2]s that Mayfly has no record of here. Another MAYFLY_HOME may be using that keyring too. "+
				"If state.json was lost, run 'mayfly keyring migrate %[1]s' and 'mayfly keyring rescan', and then migrate again.",
			migration.From, text.Count(migration.Left, "secret"))
	}

	backend := manager.Snapshot().Keyring
	if opts.json {
		return jsonout.Write(opts.streams.Out, jsonout.SecretCount{Keyring: backend, Secrets: migration.Moved})
	}
	opts.streams.Out.Linef("Moved %s to the %s keyring. If you set %s, change it too.",
		text.Count(migration.Moved, "secret"), backend, keyringVariable)
	return nil
}
