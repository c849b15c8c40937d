package cli

import (
	"context"
	"fmt"
	"regexp"

	mango "github.com/muesli/mango-cobra"
	"github.com/muesli/roff"
	"github.com/spf13/cobra"

	"mayfly/session"
)

// completing offers names from the last snapshot, without network or keyring.
func (a *app) completing(names func(session.Snapshot) []cobra.Completion) cobra.CompletionFunc {
	return func(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
		m, err := a.open(&a.tty)
		if err != nil {
			return nil, cobra.ShellCompDirectiveError
		}
		defer m.Close()
		return names(m.Snapshot()), cobra.ShellCompDirectiveNoFileComp
	}
}

func (a *app) sessionIDs() cobra.CompletionFunc {
	return a.completing(func(snap session.Snapshot) (ids []cobra.Completion) {
		for _, s := range snap.Sessions {
			if s.State.Live() || s.Local {
				ids = append(ids, cobra.CompletionWithDesc(s.ID, fmt.Sprintf("%s %s (%s)", s.Account, s.Label, s.State)))
			}
		}
		return ids
	})
}

func (a *app) accountNames() cobra.CompletionFunc {
	return a.completing(func(snap session.Snapshot) (names []cobra.Completion) {
		for _, s := range snap.Accounts {
			names = append(names, cobra.CompletionWithDesc(s.Name, s.Where()))
		}
		return names
	})
}

func (a *app) accountFlag(cmd *cobra.Command, names *[]string) {
	cmd.Flags().StringArrayVar(names, "account", nil, "only the account of this `name`; repeat for more")
	_ = cmd.RegisterFlagCompletionFunc("account", a.accountNames())
}

// unwrap joins the lines of each paragraph, since man does its own wrapping.
func unwrap(cmd *cobra.Command) {
	cmd.Long = regexp.MustCompile(`(\S)\n(\S)`).ReplaceAllString(cmd.Long, "$1 $2")
	for _, sub := range cmd.Commands() {
		unwrap(sub)
	}
}

func (a *app) man(root *cobra.Command) *cobra.Command {
	return &cobra.Command{
		Use: "man", Short: "Print the manual page", Hidden: true, Args: takes(0, 0),
		RunE: a.plain(func(context.Context, []string) error {
			unwrap(root)
			page, err := mango.NewManPage(1, root)
			if err == nil {
				_, err = fmt.Fprintln(a.out, page.Build(roff.NewDocument()))
			}
			return err
		}),
	}
}
