package cli

import (
	"os"
	"strconv"

	"github.com/spf13/cobra"

	"mayfly/internal/browser"
	"mayfly/session"
)

const portVariable = "MAYFLY_BROWSER_PORT"

// browserFlags lets a command's watch-only accounts sign in the browser, this once.
func (a *app) browserFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&a.useBrowser, "browser", false, "let a wallet in your browser sign for watch-only accounts")
	a.portFlag(cmd)
}

// portFlag also marks a command as one that may open the browser.
func (a *app) portFlag(cmd *cobra.Command) {
	cmd.Flags().Uint16Var(&a.browserPort, "browser-port", 0, "serve the signing page on this `port` of 127.0.0.1 (default: $"+portVariable+", or any)")
}

// prepareBrowser makes the run's one page, which serves nothing until it is asked
// for. A command that only looks gets none, unless the user said --browser.
func (a *app) prepareBrowser(cmd *cobra.Command, _ []string) error {
	if cmd.Flags().Lookup("browser-port") == nil || a.dryRun && !a.useBrowser {
		return nil
	}
	a.browser = &browser.Server{Port: int(a.browserPort), Invite: a.invite}
	if set := os.Getenv(portVariable); set != "" && !cmd.Flags().Changed("browser-port") {
		port, err := strconv.ParseUint(set, 10, 16)
		if err != nil {
			return session.Invalid(portVariable, "give a port from 1 to 65535, or unset it")
		}
		a.browser.Port = int(port)
	}
	return nil
}

func (a *app) invite(link browser.Link) (withdraw func()) {
	lead := "Open this link in the browser that has your wallet:"
	if forward := link.Forward(); forward != "" {
		lead = "On the machine that has your wallet, run\n\n  " + forward + "\n\nand then open this link in its browser:"
	} else if link.Open() {
		lead = "Go on in your browser. If no tab has opened, use this link:"
	}
	a.tty.between(func() { a.say("%s\n\n  %s\n", lead, link.URL) })
	return func() {}
}

// offerBrowser names the way out for a change that a watch-only account cannot sign.
func (a *app) offerBrowser(m *session.Manager, change *session.Change) {
	if standing, err := m.Standing(change.NeedsSigner); err == nil && standing.Service.Wallet != "" {
		a.say("%s is watch-only; add --browser to sign with the wallet in your browser.", standing.Name)
	}
}
