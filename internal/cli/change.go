package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"mayfly/session"
)

// consent holds the flags of a command that signs.
type consent struct{ yes, force bool }

func (a *app) consentFlags(cmd *cobra.Command, c *consent) {
	cmd.Flags().BoolVarP(&c.yes, "yes", "y", false, "do not ask; the review still goes to stderr")
	cmd.Flags().BoolVar(&a.dryRun, "dry-run", false, "print the review and the unsigned payload, and do nothing")
	a.browserFlags(cmd)
}

type planner func(ctx context.Context, m *session.Manager, args []string) (*session.Change, error)

// changes makes cmd plan a change, review it, run it and report on it.
func (a *app) changes(cmd *cobra.Command, c *consent, plan planner) *cobra.Command {
	a.consentFlags(cmd, c)
	cmd.RunE = a.managed(func(ctx context.Context, m *session.Manager, args []string) error {
		if a.readOnly && !a.dryRun {
			return session.ErrReadOnly
		}
		change, err := plan(ctx, m, args)
		if errors.Is(err, context.Canceled) {
			return errors.New("interrupted before the review; nothing was done")
		} else if err != nil {
			return err
		}
		return a.carryOut(ctx, m, change, c)
	})
	return a.reports(cmd)
}

func (a *app) carryOut(ctx context.Context, m *session.Manager, change *session.Change, c *consent) error {
	a.offerBrowser(m, change)
	if a.dryRun {
		return a.printDryRun(change)
	}
	if err := a.approve(ctx, change, c); err != nil {
		return err
	}
	var result error
	change.Deliver = func(report session.Report, failure error) error {
		result = a.conclude(m, change.Review.Action, &report, failure)
		switch {
		case a.out.err != nil && failure == nil:
			result = fmt.Errorf("it was carried out, but the result could not be written (%w); the same command again prints it, and does nothing twice", a.out.err)
		case failure != nil:
			// An error can be the only news of a payment, so it is printed before Run marks that as reported.
			writeErr := a.complain(result)
			result = exitStatus(exitStatusOf(result))
			return cmp.Or(a.out.err, writeErr)
		}
		return a.out.err
	}
	_, failure := change.Run(ctx, a.progress())
	return cmp.Or(result, failure)
}

func (a *app) printDryRun(change *session.Change) (err error) {
	if change.Missed {
		err = exitStatus(exitIncomplete)
	}
	if change.Blocked != nil {
		a.say("A real run would stop: %v", change.Blocked)
	}
	if a.json {
		change.Review.Sections = array(change.Review.Sections)
		return cmp.Or(printJSON(a, change.Review), err)
	}
	printReview(a.out, &change.Review)
	fmt.Fprint(a.out, change.Review.Payload)
	a.say("Dry run: nothing was signed.")
	return err
}

// approve shows the review, and returns nil if the change may run.
func (a *app) approve(ctx context.Context, change *session.Change, c *consent) error {
	if change.Blocked != nil || change.Idle {
		return change.Blocked
	}
	printReview(a.err, &change.Review)
	switch {
	case c.yes && change.Loses && !c.force:
		return errors.New("nothing was done, since funds could be lost; sweep them first, or add --force")
	case c.yes:
		return nil
	case !a.tty.attended():
		return session.Invalid("", "nothing was done: there is no terminal to confirm on; add --yes, or --dry-run to look")
	}
	if yes, err := a.tty.confirm(ctx, change.Review.Title+"?"); err != nil || yes {
		return err
	}
	return errors.New("not confirmed; nothing was done")
}

// progress prints each part's stage when it changes.
func (a *app) progress() func(session.Progress) {
	stages := map[string]string{}
	return func(p session.Progress) {
		if stages[p.Subject] == p.Stage {
			return
		}
		stages[p.Subject] = p.Stage
		a.tty.between(func() { a.say("  %s: %s", p.Subject, p.Stage) })
	}
}

// conclude prints a report, and returns the command's result.
func (a *app) conclude(m *session.Manager, action session.Action, report *session.Report, failure error) error {
	yieldsSession := action == session.ActGrant || action == session.ActExtend || action == session.ActRotate
	var err error
	switch {
	case a.json && yieldsSession && report.Session != nil:
		printParts(a.err, report)
		err = printJSON(a, encodeSessionOf(m, report.Session))
	case failure != nil && report.Session == nil:
		printParts(a.err, report)
	case a.json:
		err = printJSON(a, encodeReport(m, report))
	default:
		if report.Summary == "" {
			report.Summary = report.Session.Title()
		}
		fmt.Fprintln(a.out, report.Summary)
		if yieldsSession && report.Session != nil {
			printFacts(a.out, m, report.Session)
		}
		printParts(a.out, report)
	}
	if failure == nil && err == nil && !report.Finished() {
		return exitStatus(exitIncomplete)
	}
	return errors.Join(failure, err)
}
