package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/cli/render"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/text"
	"mayfly/session"
)

type doctorOptions struct {
	streams  *terminal.Streams
	managers *managerFactory

	json bool
}

func newDoctorCommand(deps *dependencies) *cobra.Command {
	opts := &doctorOptions{streams: deps.streams, managers: deps.managers}
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check the keyring, the files and every account",
		Long: `Check that the keyring works, that Mayfly's files are in order, and that each
account's service answers as it should. A failed check comes with a remedy,
which is left to you to apply, and gives exit status 1.`,
		Example: `  mayfly doctor
  mayfly doctor --json`,
		Args: exactArgs(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runDoctor(cmd.Context(), opts)
		},
	}
	addJSONFlag(cmd, &opts.json)
	return cmd
}

func runDoctor(ctx context.Context, opts *doctorOptions) error {
	manager, err := opts.managers.open(managerMode{})
	if err != nil {
		return err
	}
	defer manager.Close()

	diagnoses := manager.Doctor(ctx)
	if opts.json {
		if err := jsonout.Write(opts.streams.Out, jsonout.NewDoctor(diagnoses)); err != nil {
			return err
		}
	} else {
		for _, diagnosis := range diagnoses {
			printDiagnosis(opts.streams.Out, diagnosis)
		}
	}

	if _, failed := session.CountFindings(diagnoses); failed > 0 {
		return fmt.Errorf("%s failed", text.Count(failed, "check"))
	}
	return ctx.Err() // An interrupted run may have skipped some checks.
}

func printDiagnosis(out *terminal.Output, diagnosis session.Diagnosis) {
	fmt.Fprintln(out, diagnosis.Subject)
	for _, finding := range diagnosis.Findings {
		result := finding.Check + ": " + finding.Detail
		if finding.Failed() {
			render.Hanging(out, "  FAIL  ", result)
			render.Hanging(out, "        ", "Remedy: "+finding.Remedy)
		} else {
			render.Hanging(out, "  ok    ", result)
		}
	}
}
