package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session"
)

func (a *app) account() *cobra.Command {
	return group("account", "Add, list, edit, remove, freeze and unfreeze accounts",
		a.accountAdd(), a.accountList(), a.accountEdit(), a.accountRemove(),
		a.accountFreeze("freeze", "Suspend all of an account's keys", true),
		a.accountFreeze("unfreeze", "Bring a frozen account's keys back", false))
}

// accountFlags are what add and edit share.
type accountFlags struct {
	cmd      *cobra.Command
	given    session.Account
	settings *fieldFlags
	source   ownerSource
}

func (a *app) accountFlags(cmd *cobra.Command) *accountFlags {
	f := &accountFlags{cmd: cmd}
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVar(&f.given.Network, "network", "", "the `network` (default: the first one listed above)")
	cmd.Flags().StringVar(&f.given.URL, "url", "", "your own endpoint's `URL`")
	cmd.Flags().BoolVar(&f.given.Insecure, "insecure", false, "permit http:// and ws:// to another machine")
	cmd.Flags().StringVar(&f.given.Owner, "owner", "", "the owner's `address` or public key; by itself, watch-only")
	f.source.flags(cmd)
	a.portFlag(cmd)
	f.settings = a.fieldFlags(cmd, settings)
	a.reports(cmd)
	return f
}

// over applies the flags that were given to an account.
func (f *accountFlags) over(account session.Account) session.Account {
	changed := f.cmd.Flags().Changed
	if changed("network") {
		account.Network, account.URL = f.given.Network, ""
	}
	if changed("url") {
		account.URL = f.given.URL
	}
	if changed("insecure") {
		account.Insecure = f.given.Insecure
	}
	if changed("owner") && !strings.EqualFold(account.Owner, f.given.Owner) {
		account.Owner, account.OwnerKey, account.Keystore, account.Signer = f.given.Owner, "", "", ""
	}
	settings := session.Values{}
	maps.Copy(settings, account.Settings)
	maps.Copy(settings, f.settings.values())
	account.Settings = settings
	return account
}

func (a *app) accountAdd() *cobra.Command {
	var names []string
	long := "Add an owner on one service and network. The protocols and their networks:\n"
	for _, p := range a.protocols {
		var networks []string
		for _, n := range p.Networks {
			networks = append(networks, n.Name)
		}
		names, long = append(names, p.Name), long+fmt.Sprintf("\n  %-10s %s", p.Name, strings.Join(networks, ", "))
	}
	cmd := &cobra.Command{
		Use: "add NAME --protocol P (--owner ADDRESS | --browser | --key-file FILE | --generate)", Short: "Add an account", Long: long,
		Example: "  mayfly account add storage --protocol filecoin --owner 0xYourAddress\n  mayfly account add work --protocol clearnode --network sandbox --key-file -",
	}
	protocol := cmd.Flags().String("protocol", "", "the `service`: "+strings.Join(names, ", "))
	_ = cmd.MarkFlagRequired("protocol")
	_ = cmd.RegisterFlagCompletionFunc("protocol", cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp))
	f := a.accountFlags(cmd)
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if f.source.count() == 0 && f.given.Owner == "" {
			return errors.New("say who the owner is: --owner ADDRESS to watch, or --browser, --key-file, --keystore, --owner-of or --generate to sign")
		}
		return errors.Join(takes(1, 1)(cmd, args), f.source.check())
	}
	cmd.RunE = a.managed(func(ctx context.Context, m *session.Manager, args []string) error {
		return a.saveAccount(ctx, m, "", f.over(session.Account{Name: args[0], Protocol: *protocol}), &f.source)
	})
	return cmd
}

func (a *app) accountEdit() *cobra.Command {
	cmd := &cobra.Command{
		Use: "edit NAME", Short: "Change an account, or attach a signer to it", ValidArgsFunction: a.accountNames(),
		Example: "  mayfly account edit storage --browser\n  mayfly account edit storage --key-file -",
	}
	name := cmd.Flags().String("name", "", "a new `name`")
	watchOnly := cmd.Flags().Bool("watch-only", false, "detach its key or signer; a key stays in the keyring")
	f := a.accountFlags(cmd)
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if *watchOnly && f.source.count() > 0 {
			return errors.New("--watch-only cannot go with a key or a signer")
		}
		return errors.Join(takes(1, 1)(cmd, args), f.source.check())
	}
	cmd.RunE = a.managed(func(ctx context.Context, m *session.Manager, args []string) error {
		old, err := m.Standing(args[0])
		if err != nil {
			return err
		}
		if old.Was != "" {
			return errors.New(old.Error)
		}
		account := f.over(old.Written)
		if *name != "" {
			account.Name = *name
		}
		if *watchOnly || f.source.count() > 0 {
			account.OwnerKey, account.Keystore, account.Signer = "", "", ""
		}
		return a.saveAccount(ctx, m, old.Name, account, &f.source)
	})
	return cmd
}

func (a *app) accountList() *cobra.Command {
	return a.reports(&cobra.Command{
		Use: "list", Aliases: []string{"ls"}, Short: "List the accounts, without asking any service", Args: takes(0, 0),
		RunE: a.managed(func(_ context.Context, m *session.Manager, _ []string) error {
			v := viewOf(m, nil)
			for _, s := range v.Accounts {
				if s.Was != "" {
					defer a.say("%s: %s", s.Name, s.Error)
				}
			}
			v.Accounts, v.Sessions = slices.DeleteFunc(v.Accounts, func(s session.Standing) bool { return s.Was != "" }), nil
			if a.json {
				return printJSON(a, struct {
					Accounts []accountJSON `json:"accounts"`
					Keyring  *string       `json:"keyring"`
				}{encodeList(&v).Accounts, orNull(v.Keyring)})
			}
			if len(v.Accounts) == 0 {
				a.say(noAccounts)
				return nil
			}
			rows := [][]string{{"NAME", "PROTOCOL", "NETWORK", "SIGNING", "OWNER", "URL"}}
			for _, s := range v.Accounts {
				rows = append(rows, []string{s.Name, s.Protocol, s.Net(), show.Signing(&s), s.Owner, text.Clean(wire.Redact(s.URL))})
				if s.Error != "" {
					defer a.say("%s: %s", s.Name, s.Error)
				}
			}
			printTable(a.out, rows)
			a.mentionTwins(v.Accounts)
			if v.Keyring != "" {
				a.say("Secrets are kept in the %s keyring.", v.Keyring)
			}
			return nil
		}),
	})
}

// mentionTwins names each set of accounts that share their keys, once.
func (a *app) mentionTwins(accounts []session.Standing) {
	var mentioned []string
	for _, account := range accounts {
		if len(account.Twins) > 0 && !slices.Contains(mentioned, account.Name) {
			hang(a.err, "", show.Twins(&account))
			mentioned = append(mentioned, account.Twins...)
		}
	}
}

func (a *app) accountRemove() *cobra.Command {
	cmd := &cobra.Command{
		Use: "remove NAME", Aliases: []string{"rm"}, Short: "Remove an account; this revokes nothing", Args: takes(1, 1), ValidArgsFunction: a.accountNames(),
		Long: `Remove an account. Its keys stay live and its secrets stay in the keyring; adding
it again brings its records back. Meanwhile its live keys and unsettled operations
stay on view under NAME~old. Removing that gives them up.`,
	}
	yes := cmd.Flags().BoolP("yes", "y", false, "do not ask")
	cmd.RunE = a.managed(func(ctx context.Context, m *session.Manager, args []string) error {
		standing, err := m.Standing(args[0])
		if err != nil {
			return err
		}
		snap := m.Snapshot()
		hang(a.err, "", show.Removal(&snap, &standing))
		if !*yes && !a.tty.attended() && standing.Was != "" {
			return session.Invalid("", "nothing was given up: there is no terminal to confirm on; add --yes")
		}
		if !*yes && a.tty.attended() {
			if ok, err := a.tty.confirm(ctx, "Remove "+standing.Name+"?"); err != nil || !ok {
				return errors.Join(err, errors.New("nothing was removed"))
			}
		}
		if err := m.RemoveAccount(standing.Name); err != nil {
			return err
		}
		if a.json {
			return printJSON(a, encodeAccount(&standing))
		}
		_, err = fmt.Fprintln(a.out, "Removed", standing.Name)
		return err
	})
	return a.reports(cmd)
}

func (a *app) accountFreeze(use, short string, freeze bool) *cobra.Command {
	cmd := &cobra.Command{Use: use + " NAME", Short: short, Args: takes(1, 1), ValidArgsFunction: a.accountNames()}
	return a.changes(cmd, &consent{}, func(ctx context.Context, m *session.Manager, args []string) (*session.Change, error) {
		return m.PlanFreeze(ctx, args[0], freeze)
	})
}
