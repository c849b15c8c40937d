package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"mayfly/internal/browser"
	"mayfly/internal/cli/jsonout"
	"mayfly/internal/cli/render"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/cli/view"
	"mayfly/internal/onboard"
	"mayfly/session"
)

var errReviewDeclined = errors.New("cancelled; nothing was done")

// changeOptions are the dependencies and flags of every command that makes a
// session.Change. Such a command embeds them in its own options.
type changeOptions struct {
	streams  *terminal.Streams
	managers *managerFactory
	errors   errorPrinter

	yes     bool
	dryRun  bool
	json    bool
	browser browserOptions
	// acceptLoss lets --yes confirm a change that would put funds out of reach.
	acceptLoss bool
}

func newChangeOptions(deps *dependencies) changeOptions {
	return changeOptions{streams: deps.streams, managers: deps.managers, errors: deps.errors}
}

// addChangeFlags adds the flags of a command that signs and reports.
func (o *changeOptions) addChangeFlags(cmd *cobra.Command) {
	o.addSigningFlags(cmd)
	addJSONFlag(cmd, &o.json)
}

// addSigningFlags adds the flags of a command that signs.
func (o *changeOptions) addSigningFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVarP(&o.yes, "yes", "y", false, "do not ask for confirmation; the review is still printed on stderr")
	cmd.Flags().BoolVar(&o.dryRun, "dry-run", false, "print the review and the unsigned payload, and change nothing")
	o.browser.addFlags(cmd)
}

// openManager opens a Manager that obeys --dry-run and the browser flags.
func (o *changeOptions) openManager() (*session.Manager, error) {
	return o.managers.open(managerMode{dryRun: o.dryRun, browser: &o.browser})
}

// checkNotReadOnly enforces --read-only before any planning, which may prompt or take
// long. A dry run is allowed.
func (o *changeOptions) checkNotReadOnly() error {
	if o.managers.readOnly && !o.dryRun {
		return session.ErrReadOnly
	}
	return nil
}

// runChange is the whole of a command that signs: plan, review, confirm, run and report.
func runChange(ctx context.Context, opts *changeOptions, plan func(*session.Manager) (*session.Change, error)) error {
	manager, err := opts.openManager()
	if err != nil {
		return err
	}
	defer manager.Close()
	if err := opts.checkNotReadOnly(); err != nil {
		return err
	}

	change, err := plan(manager)
	if errors.Is(err, context.Canceled) {
		return errors.New("interrupted before the review; nothing was done")
	}
	if err != nil {
		return err
	}
	return reviewAndRun(ctx, opts, manager, change)
}

// reviewAndRun takes a planned change through the rest of the pipeline.
func reviewAndRun(ctx context.Context, opts *changeOptions, manager *session.Manager, change *session.Change) error {
	suggestSigner(opts.streams, manager, change)
	if opts.dryRun {
		return printDryRun(opts, change)
	}
	onPage := opts.managers.signingPage.Track()
	if err := confirmChange(ctx, opts, change, onPage); err != nil {
		return err
	}

	reporter := &changeReporter{opts: opts, manager: manager, action: change.Review.Action}
	change.Deliver = reporter.deliver
	report, runErr := change.Run(ctx, render.Progress(opts.streams))
	onPage.Finish(report, runErr)
	// A change that could not start has failed without delivering anything.
	return cmp.Or(reporter.result, runErr)
}

// suggestSigner names the easiest way to sign for a watch-only account that a change needs.
func suggestSigner(streams *terminal.Streams, manager *session.Manager, change *session.Change) {
	if change.NeedsSigner == "" {
		return
	}
	account, err := manager.Standing(change.NeedsSigner)
	if err != nil {
		return
	}
	watchOnly := account.Name + " is watch-only (it has no signer)"
	if _, stored := onboard.StoredSigner(manager, account.Service, account.Owner); stored {
		streams.Err.Linef("%s, but its owner key is in the keyring; to attach it, run 'mayfly account edit %s --owner-of %s'.",
			watchOnly, account.Name, account.Owner)
	}
	if account.Service.Wallet != "" {
		streams.Err.Linef("%s; add --browser to sign with your browser wallet.", watchOnly)
	}
}

// printDryRun prints the review and the unsigned payload, on stdout since they are the
// command's result.
func printDryRun(opts *changeOptions, change *session.Change) error {
	streams := opts.streams
	if change.Blocked != nil {
		streams.Err.Linef("A real run would stop: %v", change.Blocked)
	}
	if opts.json {
		if err := jsonout.Write(streams.Out, jsonout.NewReview(change.Review)); err != nil {
			return err
		}
	} else {
		render.Review(streams.Out, &change.Review)
		fmt.Fprint(streams.Out, change.Review.Payload)
		streams.Err.Linef("Dry run: nothing was signed.")
	}
	// A search of a leak that may have missed a key must not pass for an all-clear.
	if change.Missed {
		return silentExit(exitIncomplete)
	}
	return nil
}

// confirmChange returns nil only if the change may run, and otherwise tells the signing
// page why it will not.
func confirmChange(ctx context.Context, opts *changeOptions, change *session.Change, onPage *browser.Change) error {
	err := reviewChange(ctx, opts, change, onPage)
	if errors.Is(err, errReviewDeclined) {
		onPage.Cancel()
	} else if err != nil {
		onPage.Finish(session.Report{}, err)
	}
	return err
}

// reviewChange shows the review, and returns nil only if the change may run. That takes
// --yes, or a yes that is typed on the terminal.
func reviewChange(ctx context.Context, opts *changeOptions, change *session.Change, onPage *browser.Change) error {
	if change.Blocked != nil {
		return change.Blocked
	}
	if change.Idle {
		return nil // It signs nothing, and only reports.
	}
	render.Review(opts.streams.Err, &change.Review)

	if opts.yes {
		if change.Loses && !opts.acceptLoss {
			return errors.New("nothing was done, because funds could be lost; return them with 'mayfly sweep' first, or add --force")
		}
		return nil
	}
	if !opts.streams.Interactive() {
		return session.Invalid("", "nothing was done: there is no terminal to confirm on; add --yes to confirm, or --dry-run to see the review only")
	}
	onPage.AwaitAnswer(change.Review.Title)
	defer onPage.Proceed()
	confirmed, err := opts.streams.Confirm(ctx, change.Review.Title+"?")
	if err != nil {
		return err
	}
	if !confirmed {
		return errReviewDeclined
	}
	return nil
}

// changeReporter prints the result of a change that has run.
type changeReporter struct {
	opts    *changeOptions
	manager *session.Manager
	action  session.Action
	// result is what the command returns. deliver sets it.
	result error
}

// deliver is the change's Deliver hook. It fails if the user may not have seen the
// result. The Manager then takes the same command for a retry, which prints the result
// again, and grants or pays nothing more.
func (r *changeReporter) deliver(report session.Report, runErr error) error {
	printErr := r.printReport(&report, runErr)
	stdoutErr := cmp.Or(r.opts.streams.Out.WriteError(), printErr)

	switch {
	case runErr != nil:
		// An error can be the only news of a payment, so it has to be printed here,
		// before the Manager records that the user was told.
		failure := errors.Join(runErr, printErr)
		stderrErr := r.opts.errors.tryPrint(failure)
		r.result = silentExit(exitStatusOf(failure))
		return cmp.Or(stdoutErr, stderrErr)
	case stdoutErr != nil:
		r.result = fmt.Errorf("the change was made, but its result could not be written (%w); run the same command again to print it, which does nothing twice", stdoutErr)
	case !report.Finished():
		r.result = silentExit(exitIncomplete)
	}
	return stdoutErr
}

func (r *changeReporter) printReport(report *session.Report, runErr error) error {
	streams := r.opts.streams
	if runErr != nil && report.Session == nil {
		// There is no result for stdout, but some parts of the change may have gone through.
		render.ReportDetails(streams.Err, report)
		return nil
	}
	if !r.opts.json {
		r.printText(report)
		return nil
	}
	if r.resultIsKey(report) {
		render.ReportDetails(streams.Err, report)
		return writeKeyJSON(streams, r.manager, report.Session)
	}
	current := view.Of(r.manager.Snapshot())
	return jsonout.Write(streams.Out, jsonout.NewReport(report, &current))
}

func (r *changeReporter) printText(report *session.Report) {
	stdout := r.opts.streams.Out
	summary := report.Summary
	if summary == "" && report.Session != nil {
		summary = report.Session.Title()
	}
	fmt.Fprintln(stdout, summary)
	if r.resultIsKey(report) {
		render.KeyDetails(stdout, report.Session, accountOf(r.manager, report.Session))
	}
	render.ReportDetails(stdout, report)
}

// resultIsKey reports whether the command's output is the key that it made or extended.
func (r *changeReporter) resultIsKey(report *session.Report) bool {
	switch r.action {
	case session.ActGrant, session.ActExtend, session.ActRotate:
		return report.Session != nil
	default:
		return false
	}
}
