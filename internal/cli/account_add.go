package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"mayfly/internal/onboard"
	"mayfly/session"
)

type accountAddOptions struct {
	accountOptions

	name     string
	protocol string
}

func newAccountAddCommand(deps *dependencies) *cobra.Command {
	opts := &accountAddOptions{accountOptions: newAccountOptions(deps)}
	cmd := &cobra.Command{
		Use:   "add NAME --protocol P (--owner ADDRESS | --browser | --key-file FILE | --generate)",
		Short: "Add a wallet on one service and network",
		Long: `Add a wallet on one service and network, under a name that you choose. This
grants and revokes nothing.

With --owner alone, the account is watch-only: Mayfly can list its keys, unless
the service needs a login, but cannot sign for the owner. To grant and revoke,
give one signer: --browser, --key-file, --keystore, --signer, --owner-of or
--generate. Never type a private key on the command line.

The protocols and their networks, with the default network first:
` + networkTable(deps.protocols),
		Example: `  mayfly account add storage --protocol filecoin --owner 0xYourAddress
  mayfly account add game --protocol dubhe --browser
  mayfly account add work --protocol clearnode --network sandbox --key-file -`,
		Args: opts.validate,
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.name = args[0]
			return runAccountAdd(cmd.Context(), opts)
		},
	}
	var protocolNames []string
	for _, protocol := range deps.protocols {
		protocolNames = append(protocolNames, protocol.Name)
	}
	cmd.Flags().StringVar(&opts.protocol, "protocol", "", "the `service`: "+strings.Join(protocolNames, ", "))
	_ = cmd.MarkFlagRequired("protocol")
	completeFlag(cmd, "protocol", fixedChoices(protocolNames))
	opts.addAccountFlags(cmd, deps.protocols)
	return cmd
}

// networkTable lists each protocol with its built-in networks, each after a line break.
func networkTable(protocols []session.Protocol) string {
	var table strings.Builder
	for _, protocol := range protocols {
		var networks []string
		for _, network := range protocol.Networks {
			networks = append(networks, network.Name)
		}
		fmt.Fprintf(&table, "\n  %-10s %s", protocol.Name, strings.Join(networks, ", "))
	}
	return table.String()
}

func (o *accountAddOptions) validate(cmd *cobra.Command, args []string) error {
	if o.owner == "" && o.signer.sourceCount() == 0 {
		return errors.New("say which wallet: --owner ADDRESS to only see its keys, or --browser, --key-file, --keystore, --owner-of or --generate to sign too")
	}
	if len(args) != 1 {
		return synopsisError(cmd)
	}
	return o.signer.validate()
}

func runAccountAdd(ctx context.Context, opts *accountAddOptions) error {
	manager, err := opts.managers.open(managerMode{browser: &opts.browser})
	if err != nil {
		return err
	}
	defer manager.Close()

	draft := onboard.Draft{
		Account: session.Account{Name: opts.name, Protocol: opts.protocol, Settings: session.Values{}},
	}
	opts.applySettings(&draft)
	return saveAccount(ctx, &opts.accountOptions, manager, draft)
}
