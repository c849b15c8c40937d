// Package render lays out the commands' text output. The wording that the dashboard
// shares comes from package show.
//
// render.go has tables and wrapped paragraphs, change.go the review and the report of a
// change, and keys.go the table of keys and the details of one.
package render

import (
	"fmt"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"mayfly/internal/cli/terminal"
	"mayfly/internal/show"
	"mayfly/session"
)

// Table prints a header and rows in columns, aligned by their width on screen.
func Table(out *terminal.Output, header []string, rows [][]string) {
	const columnGap = 2
	lines := append([][]string{header}, rows...)
	widths := make([]int, len(header))
	for _, cells := range lines {
		for column, cell := range cells {
			widths[column] = max(widths[column], ansi.StringWidth(cell))
		}
	}

	var table strings.Builder
	for _, cells := range lines {
		var line strings.Builder
		for column, cell := range cells {
			padding := widths[column] - ansi.StringWidth(cell) + columnGap
			line.WriteString(cell)
			line.WriteString(strings.Repeat(" ", padding))
		}
		table.WriteString(strings.TrimRight(line.String(), " "))
		table.WriteString("\n")
	}
	fmt.Fprint(out, table.String())
}

// Paragraph prints formatted text, wrapped as by Hanging.
func Paragraph(out *terminal.Output, format string, args ...any) {
	Hanging(out, "", fmt.Sprintf(format, args...))
}

// Hanging prints a prefix and then text. On a terminal the text wraps between words,
// with a hanging indent, and keys and links stay whole. In a file or a pipe it stays on
// one line.
func Hanging(out *terminal.Output, prefix, text string) {
	const tooNarrowToWrap = 20
	indent := ansi.StringWidth(prefix)
	if room := out.Width() - indent; room > tooNarrowToWrap {
		lines := show.Wrap(text, room, false)
		text = strings.Join(lines, "\n"+strings.Repeat(" ", indent))
	}
	fmt.Fprintln(out, prefix+text)
}

// facts prints names and values in two indented columns.
func facts(out *terminal.Output, lines []session.Line) {
	nameWidth := show.NameWidth(lines)
	for i := range lines {
		name, value := show.Columns(lines, i)
		Hanging(out, fmt.Sprintf("  %-*s  ", nameWidth, name), value)
	}
}
