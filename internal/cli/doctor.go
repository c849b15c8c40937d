package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session"
)

type findingJSON struct {
	Subject string  `json:"subject"`
	Check   string  `json:"check"`
	OK      bool    `json:"ok"`
	Detail  string  `json:"detail"`
	Remedy  *string `json:"remedy"`
}

func (a *app) doctor() *cobra.Command {
	return a.reports(&cobra.Command{
		Use: "doctor", Short: "Check the keyring, the files and every account", Args: takes(0, 0),
		RunE: a.managed(func(ctx context.Context, m *session.Manager, _ []string) error {
			var findings []findingJSON
			failures := 0
			for _, d := range m.Doctor(ctx) {
				if !a.json {
					printDiagnosis(a, d)
				}
				for _, f := range d.Findings {
					failures += count(f.Remedy != "")
					findings = append(findings, findingJSON{d.Subject, f.Check, f.Remedy == "", f.Detail, orNull(f.Remedy)})
				}
			}
			if a.json {
				err := printJSON(a, struct {
					OK       bool          `json:"ok"`
					Findings []findingJSON `json:"findings"`
				}{failures == 0, findings})
				if err != nil {
					return err
				}
			}
			if failures > 0 {
				return fmt.Errorf("%s failed", text.Count(failures, "check"))
			}
			return ctx.Err()
		}),
	})
}

func printDiagnosis(a *app, d session.Diagnosis) {
	fmt.Fprintln(a.out, d.Subject)
	for _, f := range d.Findings {
		if f.Remedy == "" {
			hang(a.out, "  ok    ", f.Check+": "+f.Detail)
			continue
		}
		hang(a.out, "  FAIL  ", f.Check+": "+f.Detail)
		hang(a.out, "        ", "Remedy: "+f.Remedy)
	}
}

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
			n, err := m.MigrateKeyring(ctx, args[0])
			if err != nil {
				return err
			}
			return counted(m, n, "Moved %s to the %s keyring. If you set MAYFLY_KEYRING, change it too.")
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
	return group("keyring", "Move or rescan the keyring", a.reports(migrate), a.reports(rescan))
}
