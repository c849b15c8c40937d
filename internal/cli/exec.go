package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"mayfly/internal/keysource"
	"mayfly/session"
	"mayfly/wallet/keyfile"
)

func (a *app) exec() *cobra.Command {
	var c consent
	cmd := &cobra.Command{
		Use: "exec (SESSION | --grant ACCOUNT) -- COMMAND...", Short: "Run a command with a key in its environment", ValidArgsFunction: a.sessionIDs(),
		Long: `Run a command with a session key in the variables that the service's own tools
read. With --grant the key is made for this command and revoked when it ends,
also on failure or Ctrl+C. The exit status is the command's.`,
		Example: "  mayfly exec --grant storage --ttl 20m -- filecoin-pin add photo.jpg",
	}
	account := cmd.Flags().String("grant", "", "grant a key on this `account` for as long as the command runs")
	_ = cmd.RegisterFlagCompletionFunc("grant", a.accountNames())
	flags := a.fieldFlags(cmd, terms)
	a.consentFlags(cmd, &c)
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		switch dash := cmd.ArgsLenAtDash(); {
		case dash != count(*account == "") || dash == len(args):
			return errors.New("usage: mayfly " + cmd.Use)
		case *account == "" && (len(flags.values()) > 0 || a.dryRun):
			return errors.New("--dry-run and the terms of a grant go with --grant")
		case flags.values()[session.TermKey] != "":
			return errors.New("--key leaves no secret to hand to the command; leave it out")
		}
		return nil
	}
	cmd.RunE = a.managed(func(ctx context.Context, m *session.Manager, args []string) error {
		command := args[cmd.ArgsLenAtDash():]
		if _, err := exec.LookPath(command[0]); err != nil {
			return err
		}
		if *account == "" {
			return a.runWith(ctx, m, args[0], command)
		}
		for {
			// Of two runs that find one interrupted grant, the slower makes its own.
			if err := a.runWithNewKey(ctx, m, *account, flags.values(), &c, command); !errors.Is(err, session.ErrTaken) {
				return err
			}
		}
	})
	return cmd
}

func (a *app) runWithNewKey(ctx context.Context, m *session.Manager, account string, terms session.Values, c *consent, command []string) error {
	change, err := m.PlanTemporaryGrant(ctx, account, terms)
	if err != nil {
		return err
	}
	if a.dryRun {
		return a.printDryRun(change)
	}
	change.Review.Title += ", and revoke it when the command ends"
	a.offerBrowser(m, change)
	if err := a.approve(ctx, change, c); err != nil {
		return err
	}
	// From here on no signal, and no closed pipe, may end us before the revocation.
	ctx, stop := signal.NotifyContext(ctx, heeded(fatal...)...)
	defer stop()
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	report, err := change.Run(ctx, a.progress())
	if report.Session == nil {
		return err
	}
	if err == nil {
		err = a.runWith(ctx, m, report.Session.ID, command)
	}
	switch dead := a.takeBack(ctx, m, report.Session); {
	case !dead && err == nil:
		return exitStatus(exitIncomplete)
	case dead && errors.Is(err, session.ErrUnsettled):
		return errors.New("the grant was not confirmed, so it was taken back and the command was not run")
	}
	return err
}

// runWith returns the command's failure as its exit status.
func (a *app) runWith(ctx context.Context, m *session.Manager, name string, command []string) error {
	_, export, err := a.handOut(ctx, m, name)
	if err != nil {
		return err
	}
	return a.runChild(ctx, m, export, command)
}

func (a *app) runChild(ctx context.Context, m *session.Manager, export session.Export, command []string) error {
	child := exec.Command(command[0], command[1:]...)
	child.Stdin, child.Stdout, child.Stderr = os.Stdin, os.Stdout, os.Stderr
	child.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return a.withhold(ctx, m, variable) })
	for _, v := range export.Env {
		child.Env = append(child.Env, v.Name+"="+v.Value)
	}
	signals := make(chan os.Signal, 4)
	signal.Notify(signals, heeded(slices.Concat(fatal, passed)...)...)
	defer signal.Stop(signals)
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := child.Start(); err != nil {
		return err
	}
	ended := make(chan error)
	go func() { ended <- child.Wait() }()
	for {
		select {
		case s := <-signals:
			if !typed(s) {
				_ = child.Process.Signal(s)
			}
		case err := <-ended:
			return statusOf(err)
		}
	}
}

func statusOf(err error) error {
	exit, ok := errors.AsType[*exec.ExitError](err)
	if !ok {
		return err
	}
	if status, ok := exit.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return exitStatus(128 + int(status.Signal()))
	}
	return exitStatus(exit.ExitCode())
}

// withhold picks the inherited variables that unlock a keyring or hold an owner key.
func (a *app) withhold(ctx context.Context, m *session.Manager, variable string) bool {
	name, value, _ := strings.Cut(variable, "=")
	if strings.EqualFold(name, passphraseVariable) || strings.EqualFold(name, passwordVariable) {
		return true
	}
	entries, _ := keyfile.Scan("", []byte(value)) // most hold nothing like a key
	entries = slices.DeleteFunc(entries, func(e keyfile.Entry) bool { return e.Form == keyfile.Keystore })
	candidates, _ := keysource.Reader{}.Candidates(ctx, entries)
	if len(entries) == 0 || !m.IsOwnerKey(candidates) {
		return false
	}
	a.say("%s holds an owner key, so the command does not get it.", name)
	return true
}

// takeBack revokes the command's key, and forgets it once that loses nothing.
// Ctrl+C does not stop that. Three of them end the wait for a revocation that is
// signed, since any later run carries it on, or for a wallet that the user will not use.
func (a *app) takeBack(ctx context.Context, m *session.Manager, key *session.Session) (dead bool) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	interrupts := make(chan os.Signal, 1)
	signal.Notify(interrupts, heeded(os.Interrupt, syscall.SIGTERM)...)
	defer signal.Stop(interrupts)
	// The command may have run for long. Its account may have another name by now, and
	// the key's id is unknown if the state file was replaced.
	name := key.Key
	standing, _ := m.Standing(key.Account) // Planning reports an account that has gone.
	for _, current := range m.Snapshot().Sessions {
		if current.ID == key.ID && current.Key == key.Key {
			name = key.ID
			standing, _ = m.Standing(current.Account)
		}
	}
	go func() {
		for n := 1; ; n++ {
			select {
			case <-interrupts:
			case <-ctx.Done():
				return
			}
			signed := slices.ContainsFunc(m.Snapshot().Sessions, func(s session.Session) bool { return s.ID == key.ID && s.Revoking })
			switch {
			case n >= 3 && (signed || standing.Signer != ""):
				cancel()
			case standing.Signer != "":
				a.say("The key's revocation needs your wallet. A third Ctrl+C gives that up, and leaves the key live.")
			default:
				a.say("The key is being revoked. Once that is signed, a third Ctrl+C leaves it to the next run.")
			}
		}
	}()
	var report session.Report
	change, err := m.PlanRevoke(ctx, []string{name}, nil)
	if err == nil {
		report, err = change.Run(ctx, a.progress())
	}
	if printParts(a.err, &report); err != nil || !report.Finished() {
		_ = a.complain(errors.Join(err, fmt.Errorf("the key may still be live; run 'mayfly revoke %s'", name)))
		return false
	}
	if forget, err := m.PlanForget(ctx, name); err == nil && !forget.Loses {
		_, _ = forget.Run(ctx, nil) // a dead key's secret that stays does no harm
	}
	return true
}
