package cli

import (
	"context"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"mayfly/internal/browser"
	"mayfly/internal/cli/terminal"
	"mayfly/session"
)

const browserPortVariable = "MAYFLY_BROWSER_PORT"

// browserOptions are the flags of a command that may open the signing page, on which a
// wallet in the user's browser signs.
type browserOptions struct {
	// requested is --browser: the wallet signs for watch-only accounts too, for this run only.
	requested bool
	port      uint16
	portFlag  *pflag.Flag
}

// addFlags adds --browser and --browser-port.
func (o *browserOptions) addFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&o.requested, "browser", false, "let your browser wallet sign for accounts that have no signer (watch-only)")
	o.addPortFlag(cmd)
}

// addPortFlag adds only --browser-port.
func (o *browserOptions) addPortFlag(cmd *cobra.Command) {
	cmd.Flags().Uint16Var(&o.port, "browser-port", 0, "serve the signing page on this `port` of 127.0.0.1 (default: $"+browserPortVariable+", or any free port)")
	o.portFlag = cmd.Flags().Lookup("browser-port")
}

// choosePort prefers the flag to the environment variable. Port 0 means any free port.
func (o *browserOptions) choosePort(env Environment) (int, error) {
	fromEnv := getenv(env, browserPortVariable)
	if o.portFlag.Changed || fromEnv == "" {
		return int(o.port), nil
	}
	port, err := strconv.ParseUint(fromEnv, 10, 16)
	if err != nil {
		return 0, session.Invalid(browserPortVariable, "give a port from 1 to 65535, or unset it")
	}
	return int(port), nil
}

// terminalFrontEnd is the frontEnd of every command but the dashboard.
type terminalFrontEnd struct {
	*terminal.Streams
}

func (terminalFrontEnd) name() browser.Front { return browser.Terminal }

// invite opens the link in a browser if it can, and prints it in any case.
func (t terminalFrontEnd) invite(link browser.Link) (withdraw func()) {
	hint := ""
	instruction := "Open this link in the browser that has your wallet:"
	if sshCommand := link.Forward(); sshCommand != "" {
		instruction = "On the machine that has your wallet, run\n\n  " + sshCommand + "\n\nand then open this link in its browser:"
	} else if opened := link.Open(); opened {
		instruction = "Continue in your browser. If no tab has opened, use this link:"
		hint = "\nIf your wallet is in a different browser, choose \"Use another browser\" in the tab.\n"
	}
	t.Notify(fmt.Sprintf("%s\n\n  %s\n%s", instruction, link.URL, hint))
	return func() {} // Printed text cannot be withdrawn.
}

// mirroredConsole tells the signing page whenever the terminal waits for the user, who may
// be looking at the browser. The page gets the questions, and never the answers.
type mirroredConsole struct {
	terminal.Console
	managers *managerFactory
}

func (c mirroredConsole) ReadLine(ctx context.Context, question string) (string, error) {
	answered := c.managers.signingPage.AwaitInput(question)
	defer answered()
	return c.Console.ReadLine(ctx, question)
}

func (c mirroredConsole) ReadSecret(ctx context.Context, question, notice string) (string, error) {
	answered := c.managers.signingPage.AwaitInput(question)
	defer answered()
	return c.Console.ReadSecret(ctx, question, notice)
}
