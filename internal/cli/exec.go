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
	c.flags(cmd)
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		switch dash := cmd.ArgsLenAtDash(); {
		case dash != count(*account == "") || dash == len(args):
			return errors.New("usage: mayfly " + cmd.Use)
		case *account == "" && (len(flags.values()) > 0 || c.dryRun):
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
		change, err := m.PlanGrant(ctx, *account, flags.values())
		if err != nil {
			return err
		}
		if c.dryRun {
			return a.printDryRun(change)
		}
		change.Review.Title += ", and revoke it when the command ends"
		if err := a.approve(ctx, change, &c); err != nil {
			return err
		}
		// A closed pipe on stderr must not end us before the revocation.
		signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
		report, err := change.Run(ctx, a.progress())
		if report.Session == nil {
			return err
		}
		if err == nil {
			err = a.runWith(ctx, m, report.Session.ID, command)
		}
		if !a.takeBack(ctx, m, report.Session) && err == nil {
			err = exitStatus(exitIncomplete)
		}
		return err
	})
	return cmd
}

// runWith returns the command's failure as its exit status.
func (a *app) runWith(ctx context.Context, m *session.Manager, name string, command []string) error {
	_, export, err := a.handOut(ctx, m, name)
	if err != nil {
		return err
	}
	child := exec.Command(command[0], command[1:]...)
	child.Stdin, child.Stdout, child.Stderr = os.Stdin, os.Stdout, os.Stderr
	child.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return a.withhold(ctx, m, variable) })
	for _, v := range export.Env {
		child.Env = append(child.Env, v.Name+"="+v.Value)
	}
	signals := make(chan os.Signal, 4)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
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
			// A terminal has sent Ctrl+C to the child itself.
			if s != os.Interrupt || !isTerminal(os.Stdin) {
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
// It outlasts a stray Ctrl+C, but not three.
func (a *app) takeBack(ctx context.Context, m *session.Manager, key *session.Session) (dead bool) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	interrupts := make(chan os.Signal, 1)
	signal.Notify(interrupts, os.Interrupt)
	defer signal.Stop(interrupts)
	go func() {
		defer cancel()
		for range 3 {
			select {
			case <-interrupts:
				a.say("The key is being revoked; a third Ctrl+C gives that up and may leave it live.")
			case <-ctx.Done():
				return
			}
		}
	}()
	var report session.Report
	change, err := m.PlanRevoke(ctx, []string{key.ID}, nil)
	if err == nil {
		report, err = change.Run(ctx, a.progress())
	}
	if printParts(a.err, &report); err != nil || !report.Finished() {
		a.complain(errors.Join(err, fmt.Errorf("the key may still be live; run 'mayfly revoke %s'", key.ID)))
		return false
	}
	if forget, err := m.PlanForget(ctx, key.ID); err == nil && !forget.Loses {
		_, _ = forget.Run(ctx, nil) // a dead key's secret that stays does no harm
	}
	return true
}
