package cli

import (
	"slices"

	"github.com/spf13/cobra"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/cli/render"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session"
)

type accountListOptions struct {
	streams  *terminal.Streams
	managers *managerFactory

	json bool
}

func newAccountListCommand(deps *dependencies) *cobra.Command {
	opts := &accountListOptions{streams: deps.streams, managers: deps.managers}
	cmd := &cobra.Command{
		Use:     "list",
		Aliases: []string{"ls"},
		Short:   "List the accounts, without asking any service",
		Long: `List the saved accounts. It asks no service and shows no keys; 'mayfly list'
does that. SIGNING says what signs for the owner, and "watch-only" means that
nothing does.

Twins are accounts for the same wallet on the same service. They show the same
keys, and are named below the table.`,
		Example: `  mayfly account list`,
		Args:    exactArgs(0),
		RunE: func(*cobra.Command, []string) error {
			return runAccountList(opts)
		},
	}
	addJSONFlag(cmd, &opts.json)
	return cmd
}

func runAccountList(opts *accountListOptions) error {
	manager, err := opts.managers.open(managerMode{})
	if err != nil {
		return err
	}
	defer manager.Close()

	// A former account is not in config.toml, so it is mentioned on stderr and not listed.
	snapshot := manager.Snapshot()
	var configured, former []session.Standing
	for _, account := range snapshot.Accounts {
		if account.Was == "" {
			configured = append(configured, account)
		} else {
			former = append(former, account)
		}
	}

	var writeErr error
	if opts.json {
		writeErr = jsonout.Write(opts.streams.Out, jsonout.NewAccountList(configured, snapshot.Keyring))
	} else {
		printAccountList(opts.streams, configured, snapshot.Keyring)
	}
	printAccountErrors(opts.streams, former)
	return writeErr
}

func printAccountList(streams *terminal.Streams, accounts []session.Standing, keyringBackend string) {
	if len(accounts) == 0 {
		streams.Err.Linef(noAccountsMessage)
		return
	}
	var rows [][]string
	for _, account := range accounts {
		url := text.Clean(wire.Redact(account.URL))
		rows = append(rows, []string{account.Name, account.Protocol, account.Net(), show.SignerKind(&account), account.Owner, url})
	}
	render.Table(streams.Out, []string{"NAME", "PROTOCOL", "NETWORK", "SIGNING", "OWNER", "URL"}, rows)

	printTwins(streams, accounts)
	if keyringBackend != "" {
		streams.Err.Linef("Secrets are kept in the %s keyring.", keyringBackend)
	}
	printAccountErrors(streams, accounts)
	if slices.ContainsFunc(accounts, func(account session.Standing) bool { return account.Error != "" }) {
		streams.Err.Linef("This command asks no service. To try the accounts again, run 'mayfly list'.")
	}
}

func printAccountErrors(streams *terminal.Streams, accounts []session.Standing) {
	for _, account := range accounts {
		if account.Error != "" {
			streams.Err.Linef("%s: %s", account.Name, account.Error)
		}
	}
}

// printTwins names each set of accounts that share their keys, once.
func printTwins(streams *terminal.Streams, accounts []session.Standing) {
	var mentioned []string
	for _, account := range accounts {
		if len(account.Twins) > 0 && !slices.Contains(mentioned, account.Name) {
			render.Paragraph(streams.Err, "%s", show.DescribeTwins(&account))
			mentioned = append(mentioned, account.Twins...)
		}
	}
}
