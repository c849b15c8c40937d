package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/cli/render"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/onboard"
	"mayfly/session"
)

type accountRemoveOptions struct {
	streams  *terminal.Streams
	managers *managerFactory

	name string
	yes  bool
	json bool
}

func newAccountRemoveCommand(deps *dependencies) *cobra.Command {
	opts := &accountRemoveOptions{streams: deps.streams, managers: deps.managers}
	cmd := &cobra.Command{
		Use:     "remove NAME",
		Aliases: []string{"rm"},
		Short:   "Remove an account; this revokes nothing",
		Long: `Remove an account from Mayfly. Its keys are not revoked, and its secrets stay
in the keyring. Adding it again brings its records back.

Until then, any live keys and unsettled operations (signed, but not yet
confirmed) stay listed under NAME~old. Removing NAME~old makes Mayfly stop
showing them, although they may still take effect.`,
		Example: `  mayfly account remove storage
  mayfly account remove storage~old`,
		Args:              exactArgs(1),
		ValidArgsFunction: completeFromSnapshot(deps.managers, accountChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.name = args[0]
			return runAccountRemove(cmd.Context(), opts)
		},
	}
	cmd.Flags().BoolVarP(&opts.yes, "yes", "y", false, "do not ask for confirmation")
	addJSONFlag(cmd, &opts.json)
	return cmd
}

func runAccountRemove(ctx context.Context, opts *accountRemoveOptions) error {
	manager, err := opts.managers.open(managerMode{})
	if err != nil {
		return err
	}
	defer manager.Close()

	account, err := manager.Standing(opts.name)
	if err != nil {
		return err
	}
	snapshot := manager.Snapshot()
	consequences, _ := onboard.DescribeRemoval(&snapshot, &account) // The text spells out its own next steps.
	render.Paragraph(opts.streams.Err, "%s", consequences)
	if err := confirmRemoval(ctx, opts, &account); err != nil {
		return err
	}
	if err := manager.RemoveAccount(account.Name); err != nil {
		return err
	}

	if opts.json {
		return jsonout.Write(opts.streams.Out, jsonout.NewAccount(&account))
	}
	opts.streams.Out.Linef("Removed %s", account.Name)
	return nil
}

// confirmRemoval asks the user, if one is there. A script may remove an ordinary account
// without --yes, since adding it again undoes that. Removing a former account hides its
// live keys, so that always needs consent.
func confirmRemoval(ctx context.Context, opts *accountRemoveOptions, account *session.Standing) error {
	if opts.yes {
		return nil
	}
	if !opts.streams.Interactive() {
		if account.Was != "" {
			return session.Invalid("", "nothing was removed: there is no terminal to confirm on; add --yes")
		}
		return nil
	}
	confirmed, err := opts.streams.Confirm(ctx, "Remove "+account.Name+"?")
	if !confirmed {
		return errors.Join(err, errors.New("nothing was removed"))
	}
	return nil
}
