package browser

import (
	"context"
	"errors"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/session"
)

// grade says how much of a change's goal holds. The page uses it as a CSS class.
type grade string

const (
	success grade = "success"
	partial grade = "partial"
	failure grade = "failure"
)

// toneClasses are the page's CSS classes for the parts of a report.
var toneClasses = map[show.Tone]string{show.Good: "good", show.Bad: "bad", show.Doubt: "doubt"}

// outcome is the result of a change, as the page shows it.
type outcome struct {
	Grade grade  `json:"grade"`
	Title string `json:"title"`
	// Summary has the report's summary, and the lines of any error.
	Summary []string `json:"summary,omitempty"`
	// Next says what to do now.
	Next  []string `json:"next,omitempty"`
	Parts []part   `json:"parts,omitempty"`
}

// part is a show.Part.
type part struct {
	Heading string `json:"heading"`
	Tone    string `json:"tone"`
	Items   []item `json:"items"`
}

// item is a show.Item.
type item struct {
	Text   string `json:"text"`
	Detail string `json:"detail,omitempty"`
}

func cancelledOutcome() *outcome {
	return &outcome{
		Grade:   failure,
		Title:   "Cancelled",
		Summary: []string{"The review was not confirmed, so nothing was done."},
		Next:    []string{"Every key that could act before still can. To go ahead after all, start again and answer y."},
	}
}

// outcomeOf arranges what a change returned.
func (s *Server) outcomeOf(report *session.Report, err error) *outcome {
	result := &outcome{Grade: gradeOf(report, err)}
	result.Title = titleOf(result.Grade, report, err)
	if summary := summaryOf(report); summary != "" {
		result.Summary = []string{text.Clean(summary)}
	}
	if err != nil {
		result.Summary = append(result.Summary, s.errorLines(err)...)
	}
	if result.Grade != success {
		result.Next = []string{s.nextStep(report)}
	}
	if result.Grade == success && len(report.LeftBehind) > 0 {
		// The keys are dead, but a thief may still be collecting the owner's rewards.
		result.Grade = partial
		result.Title = "Done, but something remains"
		result.Next = []string{"Check what revoking has not undone, below. If you did not do it yourself, follow the advice there."}
	}
	for _, shown := range show.Parts(report) {
		result.Parts = append(result.Parts, newPart(shown))
	}
	return result
}

func gradeOf(report *session.Report, err error) grade {
	madeKey := err == nil && report.Session != nil
	switch {
	case err == nil && report.Finished():
		return success
	case len(report.Dead) > 0 || madeKey:
		return partial
	default:
		return failure
	}
}

func titleOf(result grade, report *session.Report, err error) string {
	onlyRevoked := len(report.Dead) > 0 && report.Session == nil
	switch {
	case result == success && onlyRevoked:
		return "Revocation confirmed"
	case result == success:
		return "Done"
	case result == partial:
		return partlyDone
	case len(report.Alive) > 0:
		return "Not revoked"
	case len(report.Unchecked) > 0 || errors.Is(err, session.ErrUnsettled):
		return "Not confirmed"
	default:
		return "Mayfly did not finish"
	}
}

const partlyDone = "Only partly done"

func summaryOf(report *session.Report) string {
	if report.Summary == "" && report.Session != nil {
		return report.Session.Title()
	}
	return report.Summary
}

// errorLines returns an error's message as the terminal would show it.
func (s *Server) errorLines(err error) []string {
	// An interruption that leaves a request unsettled keeps its message, which says what to do.
	if errors.Is(err, context.Canceled) && !errors.Is(err, session.ErrUnsettled) {
		return []string{"The run was interrupted."}
	}
	message := err.Error()
	for _, secret := range s.Secrets {
		message = strings.ReplaceAll(message, secret, "(hidden)")
	}
	var lines []string
	for line := range strings.SplitSeq(message, "\n") {
		lines = append(lines, text.Clean(line))
	}
	return lines
}

// nextStep says how to go on after a change that has not fully succeeded.
func (s *Server) nextStep(report *session.Report) string {
	const keysAreLeft = "Treat every key that is not confirmed dead as live. Deal with the reason given below, and then "
	hasKeysLeft := len(report.Alive) > 0 || len(report.Unchecked) > 0
	switch {
	case hasKeysLeft && s.Front == Dashboard:
		return keysAreLeft + "revoke what is left in the dashboard."
	case hasKeysLeft:
		return keysAreLeft + "run the same command again: it does only what is left."
	case s.Front == Dashboard:
		return "Go back to the dashboard, which shows the keys that can act now."
	default:
		return "Go back to the terminal. To see which keys can act now, " + advice.Run(advice.List).String() + "."
	}
}

func newPart(shown show.Part) part {
	converted := part{Heading: shown.Heading, Tone: toneClasses[shown.Tone]}
	for _, line := range shown.Items {
		converted.Items = append(converted.Items, item{Text: text.Clean(line.Text), Detail: text.Clean(line.Detail)})
	}
	return converted
}

// combine returns one outcome for two changes, which is a success only if both are. The
// earlier one may be nil. What needs action comes earlier.
func combine(earlier, later *outcome) *outcome {
	if earlier == nil {
		return later
	}
	if earlier.Grade == success && later.Grade != success {
		return combine(later, earlier)
	}
	both := &outcome{
		Grade:   earlier.Grade,
		Title:   earlier.Title,
		Summary: slices.Concat(earlier.Summary, later.Summary),
		Next:    slices.Compact(slices.Concat(earlier.Next, later.Next)),
		Parts:   slices.Concat(earlier.Parts, later.Parts),
	}
	if earlier.Grade != later.Grade {
		both.Grade = partial
		both.Title = partlyDone
	}
	return both
}
