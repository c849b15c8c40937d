package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"mayfly/internal/onboard"
)

type accountEditOptions struct {
	accountOptions

	name      string
	newName   string
	watchOnly bool
	// changesNothing says that no flag was given.
	changesNothing bool
}

func newAccountEditCommand(deps *dependencies) *cobra.Command {
	opts := &accountEditOptions{accountOptions: newAccountOptions(deps)}
	cmd := &cobra.Command{
		Use:   "edit NAME",
		Short: "Change an account, or attach a signer to it",
		Long: `Change the settings that you give, and keep the rest, except that --network
also resets the URL, and a different --owner detaches the signer. Attaching a
signer lets a watch-only account (an address alone) grant and revoke.

This revokes nothing and deletes no secret. If the account then shows another
wallet or network, its earlier live keys stay listed under NAME~old.`,
		Example: `  mayfly account edit storage --browser
  mayfly account edit storage --key-file -
  mayfly account edit storage --url https://rpc.example.com`,
		Args:              opts.validate,
		ValidArgsFunction: completeFromSnapshot(deps.managers, accountChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.name = args[0]
			opts.changesNothing = cmd.Flags().NFlag() == 0
			return runAccountEdit(cmd.Context(), opts)
		},
	}
	cmd.Flags().StringVar(&opts.newName, "name", "", "rename the account to this `name`")
	cmd.Flags().BoolVar(&opts.watchOnly, "watch-only", false, "detach the signer, so that Mayfly cannot sign for the owner; a stored key stays in the keyring")
	opts.addAccountFlags(cmd, deps.protocols)
	return cmd
}

func (o *accountEditOptions) validate(cmd *cobra.Command, args []string) error {
	if o.watchOnly && o.signer.sourceCount() > 0 {
		return errors.New("--watch-only removes the signer, so it cannot be used with a flag that attaches one")
	}
	if len(args) != 1 {
		return synopsisError(cmd)
	}
	return o.signer.validate()
}

func runAccountEdit(ctx context.Context, opts *accountEditOptions) error {
	manager, err := opts.managers.open(managerMode{browser: &opts.browser})
	if err != nil {
		return err
	}
	defer manager.Close()

	account, err := manager.Standing(opts.name)
	if err != nil {
		return err
	}
	draft, err := onboard.DraftOfAccount(&account)
	if err != nil {
		return err
	}
	if opts.changesNothing {
		opts.streams.Err.Linef("Nothing was changed, since no flag was given. To attach a signer, add --browser or --key-file FILE; " +
			"to change the endpoint, add --url URL.")
		return nil
	}
	opts.applySettings(&draft)
	if opts.newName != "" {
		draft.Name = opts.newName
	}
	if opts.watchOnly {
		draft.SetSigner(onboard.Signer{})
	}
	return saveAccount(ctx, &opts.accountOptions, manager, draft)
}
