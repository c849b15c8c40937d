package cli

import (
	"context"
	"errors"
	"fmt"
	"os/exec"

	"github.com/spf13/cobra"

	"mayfly/internal/advice"
	"mayfly/internal/cli/process"
	"mayfly/internal/cli/render"
	"mayfly/session"
)

type execOptions struct {
	changeOptions
	env Environment

	// Either keyName names an existing key, or grantOn names the account for a temporary one.
	keyName string
	grantOn string
	terms   fieldFlags
	command []string
}

func newExecCommand(deps *dependencies) *cobra.Command {
	opts := &execOptions{changeOptions: newChangeOptions(deps), env: deps.env}
	cmd := &cobra.Command{
		Use:   "exec (SESSION | --grant ACCOUNT) -- COMMAND...",
		Short: "Run a command with a key in its environment",
		Long: `Run a command with a session key in the environment variables that the
service's own tools read. Variables that hold an owner key, or Mayfly's
passphrase or keystore password, are not passed on. The command is not
sandboxed: it can do whatever the key allows, and keep a copy of it.

With --grant, a key is granted for this run and revoked when the command ends,
even if it fails or you press Ctrl+C. Without --grant, the key stays live.

The exit status is the command's. If that is 0 but the revocation is not
confirmed, it is 3.`,
		Example: `  mayfly exec uploads -- filecoin-pin add photo.jpg
  mayfly exec --grant storage --ttl 20m -- filecoin-pin add photo.jpg`,
		Args:              opts.validate,
		ValidArgsFunction: completeFromSnapshot(deps.managers, sessionChoices),
		RunE: func(cmd *cobra.Command, args []string) error {
			if opts.grantOn == "" {
				opts.keyName = args[0]
			}
			opts.command = args[cmd.ArgsLenAtDash():]
			return runExec(cmd.Context(), opts)
		},
	}
	cmd.Flags().StringVar(&opts.grantOn, "grant", "", "grant a key on this `account`, and revoke it when the command ends")
	completeFlag(cmd, "grant", completeFromSnapshot(deps.managers, accountChoices))
	opts.terms = addTermFlags(cmd, deps.protocols)
	opts.addSigningFlags(cmd)
	return cmd
}

func (o *execOptions) validate(cmd *cobra.Command, args []string) error {
	granting := o.grantOn != ""
	argsBeforeDash := 1
	if granting {
		argsBeforeDash = 0
	}
	hasCommand := len(args) > argsBeforeDash
	terms := o.terms.values()

	switch {
	case cmd.ArgsLenAtDash() != argsBeforeDash || !hasCommand:
		return synopsisError(cmd)
	case !granting && (len(terms) > 0 || o.dryRun):
		return errors.New("--dry-run, --ttl and the other flags of a grant can only be used with --grant")
	case terms[session.TermKey] != "":
		return errors.New("with --key, Mayfly has no secret to give to the command; leave it out")
	default:
		return nil
	}
}

func runExec(ctx context.Context, opts *execOptions) error {
	manager, err := opts.openManager()
	if err != nil {
		return err
	}
	defer manager.Close()

	// A program that does not exist must not cost a grant.
	if _, err := exec.LookPath(opts.command[0]); err != nil {
		return err
	}
	if opts.grantOn == "" {
		return execWithKey(ctx, opts, manager, opts.keyName)
	}
	for {
		// If two runs try to finish the same interrupted grant, the slower one gets
		// ErrTaken, and starts again with a key of its own.
		err := execWithTemporaryKey(ctx, opts, manager)
		if !errors.Is(err, session.ErrTaken) {
			return err
		}
	}
}

func execWithKey(ctx context.Context, opts *execOptions, manager *session.Manager, keyName string) error {
	_, secret, err := exportWithWarnings(ctx, opts.streams, manager, keyName)
	if err != nil {
		return err
	}
	runner := childRunner{streams: opts.streams, env: opts.env, manager: manager}
	return runner.run(ctx, opts.command, secret)
}

// execWithTemporaryKey grants a key, runs the command, and revokes the key however the
// command has ended. One review covers both the grant and the revocation.
func execWithTemporaryKey(ctx context.Context, opts *execOptions, manager *session.Manager) error {
	grant, err := manager.PlanTemporaryGrant(ctx, opts.grantOn, opts.terms.values())
	if err != nil {
		return err
	}
	if opts.dryRun {
		return printDryRun(&opts.changeOptions, grant)
	}
	grant.Review.Title += ", and revoke it when the command ends"
	suggestSigner(opts.streams, manager, grant)
	onPage := opts.managers.signingPage.Track()
	if err := confirmChange(ctx, &opts.changeOptions, grant, onPage); err != nil {
		return err
	}

	// From here on, neither a signal nor a closed pipe may end us before the revocation.
	ctx, stop := process.SurviveSignals(ctx)
	defer stop()
	report, err := grant.Run(ctx, render.Progress(opts.streams))
	if errors.Is(err, session.ErrTaken) {
		onPage.Discard()
		return err
	}
	if report.Session == nil {
		onPage.Finish(report, err)
		return err // There is no key to revoke.
	}
	if err == nil {
		err = execWithKey(ctx, opts, manager, report.Session.ID)
	}

	cleanup := newKeyCleanup(&opts.changeOptions, manager, report.Session)
	revoked := cleanup.run(ctx)
	onPage.Finish(cleanupReport(report.Session, revoked), nil)
	opts.managers.pageHasFinalResult = true
	switch {
	case !revoked && err == nil:
		return silentExit(exitIncomplete)
	case revoked && errors.Is(err, session.ErrUnsettled):
		// The grant's own error would advise resending it, but it has just been cancelled.
		return errors.New("the grant was not confirmed, so the key was revoked and the command was not run")
	default:
		return err
	}
}

// cleanupReport says what has become of a temporary key, for the signing page.
func cleanupReport(key *session.Session, revoked bool) session.Report {
	verdict := session.Verdict{Account: key.Account, ID: key.ID, Key: key.Key, Label: key.Label}
	if revoked {
		return session.Report{Summary: "The temporary key is revoked.", Dead: []session.Verdict{verdict}}
	}
	// This is an alarm and not a verdict, because running exec again would not revoke the key.
	alarm := fmt.Sprintf("%s may still be live; to end it, %s.", verdict.Title(), advice.Run(advice.Revoke, key.ID))
	return session.Report{Summary: "The revocation of the temporary key is not confirmed.", Alarms: []string{alarm}}
}
