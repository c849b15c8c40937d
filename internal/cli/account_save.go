package cli

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/cli/render"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/onboard"
	"mayfly/internal/show"
	"mayfly/session"
)

// accountOptions are the dependencies and flags that "account add" and "account edit" share.
type accountOptions struct {
	streams  *terminal.Streams
	managers *managerFactory

	network  string
	url      string
	insecure bool
	owner    string
	settings fieldFlags
	signer   signerOptions
	browser  browserOptions
	yes      bool
	dryRun   bool
	json     bool
	// wasGiven reports whether a flag was on the command line. An edit changes only those settings.
	wasGiven func(flag string) bool
}

func newAccountOptions(deps *dependencies) accountOptions {
	return accountOptions{
		streams:  deps.streams,
		managers: deps.managers,
		signer:   signerOptions{streams: deps.streams, keyInput: newKeyInput(deps)},
	}
}

func (o *accountOptions) addAccountFlags(cmd *cobra.Command, protocols []session.Protocol) {
	flags := cmd.Flags()
	flags.SortFlags = false // The protocols' many settings belong after the common flags.
	flags.StringVar(&o.network, "network", "", "the `network` (default for a new account: the protocol's first)")
	flags.StringVar(&o.url, "url", "", "the `URL` of an endpoint to use instead of the network's default")
	flags.BoolVar(&o.insecure, "insecure", false, "allow unencrypted http:// and ws:// to another machine")
	flags.StringVar(&o.owner, "owner", "", "the wallet's `address` or public key, never its private key")
	o.signer.addFlags(cmd)
	flags.BoolVarP(&o.yes, "yes", "y", false, "do not ask to confirm the address that a recovery phrase gives")
	flags.BoolVar(&o.dryRun, "dry-run", false, "show the account, and save nothing")
	o.browser.addPortFlag(cmd)
	o.settings = addSettingFlags(cmd, protocols)
	addJSONFlag(cmd, &o.json)
	o.wasGiven = flags.Changed
}

// applySettings copies the flags that were given into a draft.
func (o *accountOptions) applySettings(draft *onboard.Draft) {
	if o.wasGiven("network") {
		draft.Network = o.network
		draft.URL = "" // The old endpoint serves the old network.
	}
	if o.wasGiven("url") {
		draft.URL = o.url
	}
	if o.wasGiven("insecure") {
		draft.Insecure = o.insecure
	}
	if o.wasGiven("owner") && !strings.EqualFold(draft.Owner, o.owner) {
		draft.Owner = o.owner
		draft.SetSigner(onboard.Signer{}) // The old signer cannot sign for another owner.
	}
	maps.Copy(draft.Settings, o.settings.values())
}

// saveAccount attaches the signer that the flags name, checks the account, and saves it.
func saveAccount(ctx context.Context, opts *accountOptions, manager *session.Manager, draft onboard.Draft) error {
	protocol, err := manager.Protocol(draft.Protocol)
	if err != nil {
		return err
	}
	attachment := &signerAttachment{signerOptions: &opts.signer, manager: manager, protocol: protocol, draft: &draft, dryRun: opts.dryRun}
	if err := attachment.attach(ctx); err != nil {
		return err
	}
	checked, err := onboard.Check(ctx, manager, draft)
	if err != nil {
		return err
	}

	account := checked.Account
	if opts.dryRun {
		opts.streams.Out.Linef("Would save %s: %s %s, owner %s", account.Name, protocol.Title, account.Network, account.Owner)
		return nil
	}
	if attachment.fromPhrase {
		if err := confirmDerivedOwner(ctx, opts, account.Owner); err != nil {
			return err
		}
	}
	saved, err := checked.Save(ctx)
	if err != nil {
		return err
	}
	return printSavedAccount(opts, &saved)
}

// confirmDerivedOwner shows which of a recovery phrase's many addresses was taken. It
// asks only if a user is there, since saving an account signs nothing.
func confirmDerivedOwner(ctx context.Context, opts *accountOptions, owner string) error {
	opts.streams.Err.Linef("This recovery phrase gives the owner %s; --index or --path picks another.", owner)
	if opts.yes || !opts.streams.Interactive() {
		return nil
	}
	confirmed, err := opts.streams.Confirm(ctx, "Is that your wallet's address?")
	if !confirmed {
		return errors.Join(err, errors.New("nothing was saved"))
	}
	return nil
}

func printSavedAccount(opts *accountOptions, saved *onboard.Saved) error {
	for _, note := range slices.Concat(saved.Notes, saved.Warnings) {
		render.Paragraph(opts.streams.Err, "%s", note)
	}
	account := &saved.Account
	if opts.json {
		return jsonout.Write(opts.streams.Out, jsonout.NewAccount(account))
	}
	opts.streams.Out.Linef("Saved %s: %s, owner %s (%s)", account.Name, account.Where(), account.Owner, show.SignerKind(account))
	return nil
}
