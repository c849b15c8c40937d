package render

import (
	"fmt"

	"mayfly/internal/cli/terminal"
	"mayfly/internal/show"
	"mayfly/session"
)

// Review prints what a change would do, with a section for each account.
func Review(out *terminal.Output, review *session.Review) {
	fmt.Fprintln(out, review.Title)
	for _, section := range review.Sections {
		if section.Account != "" {
			out.Linef("\n%s, on %s", section.Account, section.Where)
		}
		facts(out, section.Lines)
	}
	fmt.Fprintln(out)
}

// ReportDetails prints all of a report but its summary and its key: the alarms, the
// verdicts on revoked keys, the receipts and the notes.
func ReportDetails(out *terminal.Output, report *session.Report) {
	for _, part := range show.Parts(report) {
		out.Linef("\n%s:", part.Heading)
		for _, item := range part.Items {
			Hanging(out, "  ", item.Text)
			if item.Detail != "" {
				Hanging(out, "    ", item.Detail)
			}
		}
	}
}

// Progress returns a function that prints a line on stderr whenever a part of some
// work reaches another stage. Calls to that function must not overlap.
func Progress(streams *terminal.Streams) func(session.Progress) {
	lastStageOf := map[string]string{}
	return func(progress session.Progress) {
		if lastStageOf[progress.Subject] == progress.Stage {
			return
		}
		lastStageOf[progress.Subject] = progress.Stage
		streams.Notify(fmt.Sprintf("  %s: %s", progress.Subject, progress.Stage))
	}
}
