package cli

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"
	"golang.org/x/term"

	"mayfly/internal/show"
	"mayfly/session"
)

// printTable aligns rows by their width on screen.
func printTable(w io.Writer, rows [][]string) {
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], ansi.StringWidth(cell))
		}
	}
	var out strings.Builder
	for _, row := range rows {
		var line strings.Builder
		for i, cell := range row {
			line.WriteString(cell + strings.Repeat(" ", widths[i]-ansi.StringWidth(cell)+2))
		}
		out.WriteString(strings.TrimRight(line.String(), " ") + "\n")
	}
	fmt.Fprint(w, out.String())
}

// hang prints text after a lead. On a terminal it wraps between words under
// itself, and leaves keys and links whole.
func hang(w io.Writer, lead, text string) {
	if f, ok := w.(interface{ Fd() uintptr }); ok {
		indent := ansi.StringWidth(lead)
		if width, _, err := term.GetSize(int(f.Fd())); err == nil && width > indent+20 {
			text = strings.Join(show.Wrap(text, width-indent, false), "\n"+strings.Repeat(" ", indent))
		}
	}
	fmt.Fprintln(w, lead+text)
}

func printLines(w io.Writer, lines []session.Line) {
	width := show.NameWidth(lines)
	for i := range lines {
		name, value := show.Columns(lines, i)
		hang(w, fmt.Sprintf("  %-*s  ", width, name), value)
	}
}

func printReview(w io.Writer, r *session.Review) {
	fmt.Fprintln(w, r.Title)
	for _, s := range r.Sections {
		if s.Account != "" {
			fmt.Fprintf(w, "\n%s, on %s\n", s.Account, s.Where)
		}
		printLines(w, s.Lines)
	}
	fmt.Fprintln(w)
}

func printParts(w io.Writer, r *session.Report) {
	for _, part := range show.Parts(r) {
		fmt.Fprintf(w, "\n%s:\n", part.Heading)
		for _, item := range part.Items {
			hang(w, "  ", item.Text)
			if item.Detail != "" {
				hang(w, "    ", item.Detail)
			}
		}
	}
}

func printFacts(w io.Writer, m *session.Manager, s *session.Session) {
	standing, _ := m.Standing(s.Account)
	facts := show.Facts(s, &standing, time.Now(), nil)
	if s.State == session.Active {
		facts = append([]session.Line{{Name: "State", Value: string(s.State)}}, facts...)
	}
	printLines(w, facts)
}

// printSession prints one session as data.
func (a *app) printSession(m *session.Manager, s *session.Session) error {
	if a.json {
		return printJSON(a, encodeSessionOf(m, s))
	}
	fmt.Fprintln(a.out, s.Title())
	printFacts(a.out, m, s)
	return nil
}

// warnIncomplete names each account that was not read in full, and returns the
// status for that.
func (a *app) warnIncomplete(accounts []session.Standing) (status error) {
	for _, s := range accounts {
		switch {
		case s.Complete():
			continue
		case s.Was != "":
			hang(a.err, "", fmt.Sprintf("%s is not read: %s", s.Name, s.Error))
		case s.Error == "":
			hang(a.err, "", fmt.Sprintf("%s is incomplete: %s", s.Name, s.Trouble()))
		case s.ReadAt.IsZero():
			hang(a.err, "", fmt.Sprintf("%s could not be read: %s", s.Name, s.Error))
		default:
			hang(a.err, "", fmt.Sprintf("%s could not be read (last read: %s): %s", s.Name, show.Age(s.ReadAt, time.Now()), s.Error))
		}
		status = exitStatus(exitIncomplete)
	}
	return status
}
