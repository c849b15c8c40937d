package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/session"
)

type exportJSON struct {
	sessionJSON
	Secret string         `json:"secret"`
	Env    session.Values `json:"env"`
}

func (a *app) export() *cobra.Command {
	formats := []string{"env", "json", "raw"}
	cmd := &cobra.Command{
		Use: "export (SESSION | --owner ACCOUNT)", Short: "Print a key's secret", ValidArgsFunction: a.sessionIDs(),
		Long:    "Print a key's secret for the service's own tools. 'mayfly exec' hands it to one\nprogram without printing it.",
		Example: `  eval "$(mayfly export Chess)"`,
	}
	format := cmd.Flags().String("format", "env", "env (shell exports), json, or raw (the secret alone)")
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(formats, cobra.ShellCompDirectiveNoFileComp))
	owner := cmd.Flags().String("owner", "", "print the owner key of this `account` or address, to back it up")
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		switch {
		case !slices.Contains(formats, *format):
			return errors.New("--format is env, json or raw")
		case *owner != "":
			return takes(0, 0)(cmd, args)
		}
		return takes(1, 1)(cmd, args)
	}
	cmd.RunE = a.managed(func(ctx context.Context, m *session.Manager, args []string) error {
		if *owner != "" {
			return a.exportOwner(ctx, m, *owner, a.json || *format == "json")
		}
		s, export, err := a.handOut(ctx, m, args[0])
		switch {
		case err != nil:
		case a.json || *format == "json":
			out := exportJSON{encodeSessionOf(m, &s), export.Raw, session.Values{}}
			for _, v := range export.Env {
				out.Env[v.Name] = v.Value
			}
			err = printJSON(a, out)
		case *format == "raw":
			_, err = fmt.Fprintln(a.out, export.Raw)
		default:
			for _, v := range export.Env {
				_, err = fmt.Fprintf(a.out, "export %s=%s\n", v.Name, text.Quote(v.Value))
			}
		}
		return err
	})
	return a.reports(cmd)
}

// handOut also warns of a key that is not known to work.
func (a *app) handOut(ctx context.Context, m *session.Manager, name string) (session.Session, session.Export, error) {
	s, export, err := m.Export(ctx, name)
	if err != nil {
		return s, export, err
	}
	if s.State != session.Active {
		a.say("Warning: %s was %s when last read.", s.Title(), s.State)
	}
	for _, warning := range show.BeforeUse(&s) {
		hang(a.err, "Warning: ", s.Title()+": "+warning)
	}
	return s, export, nil
}

func (a *app) exportOwner(ctx context.Context, m *session.Manager, account string, asJSON bool) error {
	key, err := m.ExportOwner(ctx, account)
	if err != nil {
		return err
	}
	a.say("This is the owner key: it controls the whole wallet, and cannot be revoked.")
	if asJSON {
		return printJSON(a, struct {
			Secret string `json:"secret"`
		}{key})
	}
	_, err = fmt.Fprintln(a.out, key)
	return err
}

func (a *app) importKey() *cobra.Command {
	cmd := &cobra.Command{
		Use: "import --key-file FILE", Short: "Put an existing session key's secret in the keyring", Args: takes(0, 0),
		Long: "Match a bare key, a session.env or a credentials.json to its session, and store\nthe secret in the keyring. The file is left as it is.",
	}
	file := cmd.Flags().String("key-file", "", "the `file` that holds the key; - reads stdin, or asks without echo")
	_ = cmd.MarkFlagRequired("key-file")
	cmd.RunE = a.managed(func(ctx context.Context, m *session.Manager, _ []string) error {
		entries, reader, err := a.readKeys(ctx, *file)
		if err != nil {
			return err
		}
		candidates, err := reader.Candidates(ctx, entries)
		if err != nil {
			return err
		}
		imported, err := m.Import(ctx, candidates)
		if err != nil {
			return err
		}
		if *file != "-" {
			defer a.say("The file still holds the secret; delete it once nothing else reads it.")
		}
		if a.json {
			v := viewOf(m, nil)
			v.Sessions = imported
			return printJSON(a, encodeList(&v))
		}
		for _, s := range imported {
			fmt.Fprintf(a.out, "Imported %s on %s: %s\n", s.Title(), s.Account, s.State)
		}
		return nil
	})
	return a.reports(cmd)
}

func (a *app) forget() *cobra.Command {
	var c consent
	cmd := &cobra.Command{Use: "forget SESSION", Short: "Delete our copy of a key's secret; this revokes nothing", Args: takes(1, 1), ValidArgsFunction: a.sessionIDs()}
	cmd.Flags().BoolVar(&c.force, "force", false, "with --yes, go ahead even if the key may hold funds")
	return a.changes(cmd, &c, func(ctx context.Context, m *session.Manager, args []string) (*session.Change, error) {
		return m.PlanForget(ctx, args[0])
	})
}

func (a *app) label() *cobra.Command {
	return a.reports(&cobra.Command{
		Use: "label SESSION LABEL", Short: "Rename a key on this machine", Args: takes(2, 2), ValidArgsFunction: a.sessionIDs(),
		RunE: a.managed(func(ctx context.Context, m *session.Manager, args []string) error {
			s, err := m.SetLabel(ctx, args[0], args[1])
			if err != nil {
				return err
			}
			if a.json {
				return a.printSession(m, &s)
			}
			_, err = fmt.Fprintln(a.out, "Now known as", s.Title())
			return err
		}),
	})
}
