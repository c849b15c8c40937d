package simulation

import (
	"slices"

	"mayfly/internal/advice"
	"mayfly/session"
)

// checkAttemptAdvice checks that every command which an attempt's error, review or
// report quotes also comes as a step. The dashboard could not show it as a key otherwise.
func (w *world) checkAttemptAdvice(a *attempt) {
	if a.err != nil {
		w.checkAdvice("the error", advice.Of(a.err), a.err.Error())
	}
	if a.change != nil {
		for _, section := range a.change.Review.Sections {
			for _, line := range section.Lines {
				w.checkAdvice("the review", a.change.Review.Advice, line.Value)
			}
		}
	}
	w.checkAdvice("the report", a.report.Advice, a.report.Notes...)
	for _, verdict := range slices.Concat(a.report.Alive, a.report.Unchecked) {
		w.checkAdvice("a verdict", a.report.Advice, verdict.Reason)
	}
}

// checkSnapshotAdvice is checkAttemptAdvice for the accounts and their rows.
func (w *world) checkSnapshotAdvice(snapshot session.Snapshot) {
	for _, account := range snapshot.Accounts {
		w.checkAdvice("an account", account.Advice, account.Error, account.Gap)
		for _, op := range account.Unsettled {
			w.checkAdvice("an unsettled operation", account.Advice, op.Stage, op.Advice)
		}
	}
	for _, row := range snapshot.Sessions {
		w.checkAdvice("a row", row.Advice, row.Reason, row.Underway, row.Irrevocable)
		w.checkAdvice("a row's warning", row.Advice, row.Warnings...)
	}
}

func (w *world) checkAdvice(source string, steps advice.Steps, texts ...string) {
	for _, text := range texts {
		withoutSteps := steps.Render(text, func(advice.Step) string { return "" })
		if command := quotedCommand.FindString(withoutSteps); command != "" {
			w.t.Fatalf("%s quotes %s, but does not carry it as a step: %s", source, command, text)
		}
	}
}
