// Package cli is the command line: a thin front on session.Manager.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"mayfly/internal/browser"
	"mayfly/internal/input"
	"mayfly/internal/keysource"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet"
)

// The exit statuses.
const (
	exitFailed     = 1
	exitUsage      = 2
	exitIncomplete = 3
	exitNo         = 4
)

// exitStatus ends a command that has already said all there is to say.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

// output is stdout. It remembers a failure, since a result that was not written
// has not been delivered.
type output struct {
	*os.File
	err error
}

func (o *output) Write(p []byte) (int, error) {
	n, err := o.File.Write(p)
	o.err = cmp.Or(o.err, err)
	return n, err
}

// app is one run of the program.
type app struct {
	protocols []session.Protocol
	out       *output
	err       io.Writer
	tty       terminal

	readOnly, dryRun, json bool
	// browser is nil for a command that may open none.
	browser     *browser.Server
	useBrowser  bool
	browserPort uint16
	// started tells a command's own failure from one of its arguments.
	started bool
}

// Main runs the program and returns its exit status.
func Main(version string, protocols ...session.Protocol) int {
	ctx, stop := signal.NotifyContext(context.Background(), heeded(os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)...)
	defer stop()
	a := &app{protocols: protocols, out: &output{File: os.Stdout}, err: os.Stderr}
	cmd, err := a.root(version).ExecuteContextC(ctx)
	if a.browser != nil {
		a.browser.Close()
	}
	if err = cmp.Or(err, a.out.err); err == nil {
		return 0
	}
	if status, said := errors.AsType[exitStatus](err); said {
		return int(status)
	}
	_ = a.complain(err) // There is nowhere else to say it.
	if !a.started {
		a.say("See '%s --help'.", cmd.CommandPath())
		return exitUsage
	}
	return exitStatusOf(err)
}

// exitStatusOf returns the exit status for a command's error.
func exitStatusOf(err error) int {
	_, mistyped := errors.AsType[*session.InputError](err)
	switch {
	case errors.Is(err, session.ErrUnsettled), errors.Is(err, session.ErrIncomplete):
		return exitIncomplete
	case mistyped:
		return exitUsage
	}
	return exitFailed
}

// complain prints an error, without any argument that may be a secret. It fails if
// stderr cannot be written.
func (a *app) complain(err error) error {
	message := err.Error()
	if errors.Is(err, context.Canceled) && !errors.Is(err, session.ErrUnsettled) {
		message = "interrupted"
	}
	for _, arg := range os.Args[1:] {
		if _, value, found := strings.Cut(arg, "="); found && strings.HasPrefix(arg, "-") {
			arg = value
		}
		if input.LooksSecret(arg) && !strings.ContainsAny(arg, `\.`) {
			message = strings.ReplaceAll(message, arg, "(hidden)")
		}
	}
	for line := range strings.Lines("mayfly: " + message) {
		if _, writeErr := fmt.Fprintln(a.err, text.Clean(strings.TrimRight(line, "\n"))); writeErr != nil {
			return writeErr
		}
	}
	return nil
}

// say writes one line of diagnostics.
func (a *app) say(format string, args ...any) { fmt.Fprintf(a.err, format+"\n", args...) }

func (a *app) root(version string) *cobra.Command {
	root := &cobra.Command{
		Use:   "mayfly",
		Short: "See, grant and revoke the session keys of your wallets",
		Long: `Mayfly shows every short-lived key that can act for your wallets, makes new
ones straight into your keyring, and takes them back. With no command it opens
the dashboard.

Exit status: 0 done, 1 failed, 2 bad usage, 3 incomplete, 4 check said no.`,
		Example: `  mayfly demo                          try it on a throwaway sandbox
  mayfly scan --browser --revoke       find and end every key of your wallet
  mayfly revoke --key-file leaked.env  a key has leaked
  mayfly revoke --all                  end every session`,
		Version: version, SilenceErrors: true, SilenceUsage: true,
		PersistentPreRunE: a.prepareBrowser,
		RunE:              a.plain(func(ctx context.Context, _ []string) error { return a.dashboard(ctx) }),
	}
	a.portFlag(root)
	root.PersistentFlags().BoolVar(&a.readOnly, "read-only", false, "refuse everything that signs")
	cobra.EnableCommandSorting = false
	cobra.AddTemplateFunc("flagUsages", flagUsages)
	root.SetUsageTemplate(strings.Replace(root.UsageTemplate(), ".LocalFlags.FlagUsages", "flagUsages .LocalFlags", 1))
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Look:", []*cobra.Command{a.scan(), a.list(), a.show(), a.check(), a.watch(), a.history()}},
		{"Grant and revoke:", []*cobra.Command{a.grant(), a.revoke(), a.extend(), a.rotate(), a.resend(), a.cancel()}},
		{"Use a key:", []*cobra.Command{a.export(), a.exec(), a.spend(), a.sweep(), a.settle(), a.importKey(), a.label(), a.forget()}},
		{"Set up:", []*cobra.Command{a.account(), a.keyring(), a.doctor(), a.demo(), a.sandbox()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, cmd := range group.commands {
			cmd.GroupID = group.title
			root.AddCommand(cmd)
		}
	}
	root.AddCommand(a.man(root))
	refuseRepeats(root)
	return root
}

// group is a command that only holds others.
func group(use, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, RunE: func(cmd *cobra.Command, _ []string) error {
		var names []string
		for _, sub := range cmd.Commands() {
			names = append(names, sub.Name())
		}
		return fmt.Errorf("%s needs one of: %s", use, strings.Join(names, ", "))
	}}
	cmd.AddCommand(commands...)
	return cmd
}

type runE = func(*cobra.Command, []string) error

func (a *app) plain(run func(ctx context.Context, args []string) error) runE {
	return func(cmd *cobra.Command, args []string) error {
		a.started = true
		return run(cmd.Context(), args)
	}
}

// managed runs a command on the user's own home.
func (a *app) managed(run func(ctx context.Context, m *session.Manager, args []string) error) runE {
	return a.plain(func(ctx context.Context, args []string) error {
		m, err := a.open(&a.tty)
		if err != nil {
			return err
		}
		defer m.Close()
		return run(ctx, m, args)
	})
}

// prompter asks the user for a secret, on the terminal or in the dashboard.
type prompter interface {
	Secret(ctx context.Context, title, complaint string) (string, error)
}

func (a *app) options(home session.Home, p prompter) session.Options {
	o := session.Options{
		Home: home, Protocols: a.protocols, ReadOnly: a.readOnly, DryRun: a.dryRun, UseBrowser: a.useBrowser,
		Keyring:      keyring.Options{Backend: os.Getenv("MAYFLY_KEYRING"), Passphrase: passphrase(p)},
		OpenKeystore: keysource.Keystores(keystorePassword(p)), CheckSigner: wallet.CheckSigner,
	}
	if a.browser != nil {
		o.Browser = a.browser
	}
	return o
}

func (a *app) open(p prompter) (*session.Manager, error) {
	home, err := session.FindHome()
	if err != nil {
		return nil, err
	}
	return session.Open(a.options(home, p))
}

// reports gives a command its --json flag.
func (a *app) reports(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&a.json, "json", false, "print JSON")
	return cmd
}

// takes checks the number of arguments without repeating them.
func takes(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || most >= 0 && len(args) > most {
			return fmt.Errorf("usage: %s %s", cmd.Parent().CommandPath(), cmd.Use)
		}
		return nil
	}
}
