package cli

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session"
)

func (a *app) keyring() *cobra.Command {
	counted := func(m *session.Manager, n int, sentence string) error {
		backend := m.Snapshot().Keyring
		if a.json {
			return printJSON(a, struct {
				Keyring string `json:"keyring"`
				Secrets int    `json:"secrets"`
			}{backend, n})
		}
		_, err := fmt.Fprintf(a.out, sentence+"\n", text.Count(n, "secret"), backend)
		return err
	}
	migrate := &cobra.Command{
		Use: "migrate BACKEND", Short: "Move all secrets to another backend", Args: takes(1, 1), ValidArgs: keyring.Backends(),
		Long: "Move all secrets to another backend: " + strings.Join(keyring.Backends(), ", ") + ".\nEach is verified there before its old copy is removed.",
		RunE: a.managed(func(ctx context.Context, m *session.Manager, args []string) error {
			migration, err := m.MoveSecrets(ctx, args[0])
			if err != nil {
				return err
			}
			if migration.Left > 0 {
				hang(a.err, "", fmt.Sprintf("Left in the %s keyring: %s that this home has no record of, which may be another home's. "+
					"If state.json was lost, run 'mayfly keyring migrate %[1]s' and 'mayfly keyring rescan', and then migrate again.",
					migration.From, text.Count(migration.Left, "secret")))
			}
			return counted(m, migration.Moved, "Moved %s to the %s keyring. If you set MAYFLY_KEYRING, change it too.")
		}),
	}
	migrate.Flags().BoolP("yes", "y", false, "accepted for scripts; nothing is asked")
	rescan := &cobra.Command{
		Use: "rescan", Short: "Match the keyring's secrets to their keys again, after losing the state file", Args: takes(0, 0),
		RunE: a.managed(func(ctx context.Context, m *session.Manager, _ []string) error {
			n, err := m.RescanKeyring(ctx)
			if err != nil {
				return err
			}
			if err := counted(m, n, "Matched %s in the %s keyring."); err != nil {
				return err
			}
			return a.warnIncomplete(m.Snapshot().Accounts)
		}),
	}
	return group("keyring", "List owner keys; move or rescan the keyring", a.reports(a.owners()), a.reports(migrate), a.reports(rescan))
}

func (a *app) owners() *cobra.Command {
	return &cobra.Command{
		Use: "owners", Short: "List the owner keys in the keyring, in use or not", Args: takes(0, 0),
		Long: "List the owner keys in the keyring. 'mayfly export --owner' prints one, and\n'mayfly account add --owner-of' attaches it; both take its address.",
		RunE: a.managed(func(ctx context.Context, m *session.Manager, _ []string) error {
			keys, err := m.OwnerKeys(ctx)
			rows := [][]string{{"OWNER", "ACCOUNTS"}}
			for _, k := range keys {
				use := cmp.Or(strings.Join(k.Accounts, ", "), "none")
				if !k.Recorded {
					use = "none; not on record here, so it may be a session key"
				}
				for _, owner := range k.Owners {
					rows, use = append(rows, []string{owner, use}), "(the same key)"
				}
			}
			switch {
			case a.json:
				return cmp.Or(err, printJSON(a, struct {
					Owners []session.OwnerKey `json:"owners"`
				}{array(keys)}))
			case len(keys) > 0:
				printTable(a.out, rows)
			case err == nil:
				a.say("The keyring holds no owner key.")
			}
			return err
		}),
	}
}
