package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"mayfly/internal/cli/terminal"
	"mayfly/internal/sandbox"
	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/text"
)

type sandboxOptions struct {
	streams *terminal.Streams

	dir string
}

func newSandboxCommand(deps *dependencies) *cobra.Command {
	opts := &sandboxOptions{streams: deps.streams}
	return &cobra.Command{
		Use:   "sandbox DIR",
		Short: "Run local test services, for scripts and SDKs",
		Long: `Run a local EVM for Filecoin, and stand-ins (local imitations) for the other
services, on 127.0.0.1 until interrupted. No real funds are involved.

DIR becomes a MAYFLY_HOME with one account for each protocol, and
DIR/sandbox.json lists their URLs, ids and throwaway owner keys. Its keyring is
not secure, so keep no real key there.`,
		Example: `  mayfly sandbox ./playground`,
		Args:    exactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.dir = args[0]
			return runSandbox(cmd.Context(), opts)
		},
	}
}

func runSandbox(ctx context.Context, opts *sandboxOptions) error {
	services, err := sandbox.Start(ctx, opts.dir)
	if err != nil {
		return err
	}
	defer services.Close()

	stderr := opts.streams.Err
	stderr.Linef("The sandbox is up: a local EVM for Filecoin, stand-ins for the rest. In another shell:\n")
	stderr.Linef("  export %s", sandboxVariables(services.Dir))
	stderr.Linef("  mayfly grant clearnode --allow usdc=100\n")
	stderr.Linef("There, give 'mayfly scan' --network %s, or it asks the public networks.", fixture.Network)
	stderr.Linef("Ctrl+C stops it.")
	<-ctx.Done()
	return nil
}

// sandboxVariables returns the shell assignments that point Mayfly at a sandbox.
func sandboxVariables(dir string) string {
	return fmt.Sprintf("MAYFLY_HOME=%s %s=%s", text.Quote(dir), passphraseVariable, sandbox.Passphrase)
}
