package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/cli/render"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/session"
)

// The values of --format.
const (
	formatEnv  = "env"
	formatJSON = "json"
	formatRaw  = "raw"
)

var exportFormats = []string{formatEnv, formatJSON, formatRaw}

type exportOptions struct {
	streams  *terminal.Streams
	managers *managerFactory

	// Either keyName names a session key, or owner names an owner key.
	keyName string
	owner   string
	format  string
	// json is the same as --format json.
	json bool
}

func newExportCommand(deps *dependencies) *cobra.Command {
	opts := &exportOptions{streams: deps.streams, managers: deps.managers}
	cmd := &cobra.Command{
		Use:   "export (SESSION | --owner ACCOUNT)",
		Short: "Print a key's secret",
		Long: `Print a session key's secret on stdout, for the service's own tools. Anyone who
sees it can use the key. 'mayfly exec' gives it to one program without printing
it. Only secrets that are in your keyring can be exported.

With --owner, print a wallet's own private key instead, to back it up. That key
controls the whole wallet, and cannot be revoked.`,
		Example: `  eval "$(mayfly export Chess)"
  mayfly export Chess --format raw
  mayfly export --owner work`,
		Args:              opts.validate,
		ValidArgsFunction: completeFromSnapshot(deps.managers, sessionChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 {
				opts.keyName = args[0]
			}
			if opts.json {
				opts.format = formatJSON
			}
			return runExport(cmd.Context(), opts)
		},
	}
	cmd.Flags().StringVar(&opts.owner, "owner", "", "print the wallet's own key for this `account` or address, to back it up")
	cmd.Flags().StringVar(&opts.format, "format", formatEnv, "the output `format`: env (shell exports), json, or raw (the secret alone)")
	completeFlag(cmd, "format", fixedChoices(exportFormats))
	addJSONFlag(cmd, &opts.json)
	return cmd
}

func (o *exportOptions) validate(cmd *cobra.Command, args []string) error {
	if !slices.Contains(exportFormats, o.format) {
		return errors.New("--format must be env, json or raw")
	}
	wantedArgs := 1
	if o.owner != "" {
		wantedArgs = 0
	}
	if len(args) != wantedArgs {
		return synopsisError(cmd)
	}
	return nil
}

func runExport(ctx context.Context, opts *exportOptions) error {
	manager, err := opts.managers.open(managerMode{})
	if err != nil {
		return err
	}
	defer manager.Close()

	if opts.owner != "" {
		return printOwnerKey(ctx, opts, manager)
	}
	return printSessionKey(ctx, opts, manager)
}

func printSessionKey(ctx context.Context, opts *exportOptions, manager *session.Manager) error {
	key, secret, err := exportWithWarnings(ctx, opts.streams, manager, opts.keyName)
	if err != nil {
		return err
	}
	stdout := opts.streams.Out
	switch opts.format {
	case formatJSON:
		encodedKey := jsonout.NewSession(&key, accountOf(manager, &key))
		return jsonout.Write(stdout, jsonout.NewExport(encodedKey, secret))
	case formatRaw:
		fmt.Fprintln(stdout, secret.Raw)
	case formatEnv:
		for _, variable := range secret.Env {
			stdout.Linef("export %s=%s", variable.Name, text.Quote(variable.Value))
		}
	}
	return nil
}

func printOwnerKey(ctx context.Context, opts *exportOptions, manager *session.Manager) error {
	secret, err := manager.ExportOwner(ctx, opts.owner)
	if err != nil {
		return err
	}
	opts.streams.Err.Linef("This is the owner key: it controls the whole wallet, and cannot be revoked.")
	if opts.format == formatJSON {
		return jsonout.Write(opts.streams.Out, jsonout.OwnerExport{Secret: secret})
	}
	fmt.Fprintln(opts.streams.Out, secret)
	return nil
}

// exportWithWarnings returns a session key and its secret. It warns on stderr if the
// key is not known to work, or if the user meant to revoke it.
func exportWithWarnings(
	ctx context.Context, streams *terminal.Streams, manager *session.Manager, keyName string,
) (session.Session, session.Export, error) {
	key, secret, err := manager.Export(ctx, keyName)
	if err != nil {
		return session.Session{}, session.Export{}, err
	}
	if key.State != session.Active {
		streams.Err.Linef("Warning: %s was %s, not active, when it was last read.", key.Title(), key.State)
	}
	for _, warning := range show.WarningsBeforeUse(&key) {
		render.Hanging(streams.Err, "Warning: ", key.Title()+": "+warning)
	}
	return key, secret, nil
}
