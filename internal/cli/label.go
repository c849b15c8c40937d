package cli

import (
	"context"

	"github.com/spf13/cobra"

	"mayfly/internal/cli/terminal"
)

type labelOptions struct {
	streams  *terminal.Streams
	managers *managerFactory

	keyName string
	label   string
	json    bool
}

func newLabelCommand(deps *dependencies) *cobra.Command {
	opts := &labelOptions{streams: deps.streams, managers: deps.managers}
	cmd := &cobra.Command{
		Use:   "label SESSION LABEL",
		Short: "Rename a key on this machine",
		Long: `Give a key a label, which you can then use in place of its id. The service is
not told. An empty label brings back the one that the service has, if any.`,
		Example:           `  mayfly label 3f9a Chess`,
		Args:              exactArgs(2),
		ValidArgsFunction: completeFromSnapshot(deps.managers, sessionChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.keyName = args[0]
			opts.label = args[1]
			return runLabel(cmd.Context(), opts)
		},
	}
	addJSONFlag(cmd, &opts.json)
	return cmd
}

func runLabel(ctx context.Context, opts *labelOptions) error {
	manager, err := opts.managers.open(managerMode{})
	if err != nil {
		return err
	}
	defer manager.Close()

	key, err := manager.SetLabel(ctx, opts.keyName, opts.label)
	if err != nil {
		return err
	}
	if opts.json {
		return writeKeyJSON(opts.streams, manager, &key)
	}
	opts.streams.Out.Linef("Now known as %s", key.Title())
	return nil
}
