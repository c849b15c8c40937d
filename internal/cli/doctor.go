package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"mayfly/internal/text"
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
