package cli

import (
	"context"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"mayfly/internal/browser"
	"mayfly/internal/sandbox"
	"mayfly/internal/text"
	"mayfly/session"
	"mayfly/ui"
)

func needScreen() error {
	if !isTerminal(os.Stdin) || !isTerminal(os.Stdout) {
		return session.Invalid("", "the dashboard needs a terminal; scripts can use 'mayfly list' and 'mayfly sandbox DIR'")
	}
	return nil
}

// prompts moves the run's questions and links into the dashboard.
func (a *app) prompts() *ui.Prompts {
	prompts := ui.NewPrompts()
	a.browser.Invite = func(link browser.Link) func() {
		forward := link.Forward()
		return prompts.Invite(ui.Invitation{URL: link.URL, Forward: forward, Opened: forward == "" && link.Open(), Skip: link.Skip})
	}
	return prompts
}

func (a *app) dashboard(ctx context.Context) error {
	if err := needScreen(); err != nil {
		return err
	}
	home, err := session.FindHome()
	if err != nil {
		return err
	}
	prompts := a.prompts()
	options := a.options(home, prompts)
	options.Keyring.Terminal = prompts.Release
	m, err := session.Open(options)
	if err != nil {
		return err
	}
	defer m.Close()
	err = a.runScreen(ctx, m, ui.Options{Prompts: prompts, Password: keystorePassword(prompts), ReadOnly: a.readOnly})
	if errors.Is(err, ui.ErrDemo) {
		return a.runDemo(ctx)
	}
	a.mentionUnsettled(m.Snapshot().Accounts)
	return err
}

func (a *app) demo() *cobra.Command {
	cmd := &cobra.Command{
		Use: "demo", Short: "Open the dashboard on a throwaway sandbox", Args: takes(0, 0),
		Long: "Open the dashboard on local services with throwaway keys. It touches none of\nyour files, not your keyring and no other machine.",
		RunE: a.plain(func(ctx context.Context, _ []string) error { return a.runDemo(ctx) }),
	}
	a.portFlag(cmd)
	return cmd
}

func (a *app) runDemo(ctx context.Context) error {
	if err := needScreen(); err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "mayfly-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	a.say("Starting the sandbox and granting its keys…")
	demo, err := sandbox.StartDemo(ctx, dir)
	if err != nil {
		return err
	}
	defer demo.Close()
	prompts := a.prompts()
	options := a.options(session.HomeAt(dir), prompts)
	options.Keyring, options.LoopbackOnly = sandbox.Keyring(), true
	m, err := session.Open(options)
	if err != nil {
		return err
	}
	defer m.Close()
	return a.runScreen(ctx, m, ui.Options{
		Prompts: prompts, Password: keystorePassword(prompts), ReadOnly: a.readOnly, Demo: true, Payee: sandbox.Payee, SecondWallet: demo.SecondWallet,
		Variables: "MAYFLY_HOME=" + text.Quote(dir) + " MAYFLY_PASSPHRASE=" + sandbox.Passphrase,
	})
}

func (a *app) sandbox() *cobra.Command {
	return &cobra.Command{
		Use: "sandbox DIR", Short: "Serve the demo's services, for scripts and SDKs", Args: takes(1, 1),
		Long: `Serve a local EVM and stand-ins for the other services on 127.0.0.1 until
interrupted. DIR becomes a ready MAYFLY_HOME with one account per protocol, and
DIR/sandbox.json lists their URLs, ids and throwaway owner keys.`,
		RunE: a.plain(func(ctx context.Context, args []string) error {
			s, err := sandbox.Start(ctx, args[0])
			if err != nil {
				return err
			}
			defer s.Close()
			a.say("The sandbox is up: a local EVM for Filecoin, stand-ins for the rest. In another shell:\n")
			a.say("  export MAYFLY_HOME=%s %s=%s\n  mayfly grant clearnode --allow usdc=100\n", text.Quote(s.Dir), passphraseVariable, sandbox.Passphrase)
			a.say("Ctrl+C stops it.")
			<-ctx.Done()
			return nil
		}),
	}
}
