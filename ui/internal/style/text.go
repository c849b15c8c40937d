package style

import (
	"strings"

	"github.com/charmbracelet/x/ansi"

	"mayfly/internal/show"
	"mayfly/internal/text"
)

// Wide is the width from which a window has room for long column texts and side panes.
const Wide = 118

// narrowSigns are the characters beyond ASCII that most lines use. Each takes one cell.
const narrowSigns = "─·■│…●○✓▸"

// Width returns the number of cells that s takes.
//
// Grapheme segmentation would be most of the cost of a frame, so it is skipped for text
// that has only ASCII, styles and narrowSigns.
func Width(s string) int {
	width := 0
	inEscape := false
	for _, r := range s {
		switch {
		case inEscape:
			inEscape = r != 'm' // Every style ends with this letter.
		case r == ansi.ESC:
			inEscape = true
		case r >= ' ' && r <= '~', strings.ContainsRune(narrowSigns, r):
			width++
		default:
			return ansi.StringWidth(s)
		}
	}
	if inEscape {
		return ansi.StringWidth(s)
	}
	return width
}

// Spaces returns n spaces, or none if n is negative.
func Spaces(n int) string { return strings.Repeat(" ", max(n, 0)) }

// Cut shortens s to at most width cells, and marks the cut with an ellipsis.
func Cut(s string, width int) string { return ansi.Truncate(s, max(width, 0), "…") }

// Fit cuts or pads s to exactly width cells.
func Fit(s string, width int) string {
	size := Width(s)
	if size > width {
		s = Cut(s, width)
		size = Width(s)
	}
	return s + Spaces(width-size)
}

// Paragraph wraps text under an indent, and keeps its line breaks. It removes control
// characters, so s may come from a service.
func Paragraph(s string, ink Ink, indent, width int) []string {
	var lines []string
	for line := range strings.Lines(s) {
		cleaned := text.Clean(strings.TrimRight(line, "\n"))
		for _, piece := range show.Wrap(cleaned, width-indent-1, true) {
			lines = append(lines, Spaces(indent)+ink.Render(piece))
		}
	}
	return lines
}

// Bulleted wraps text so that it hangs from a bullet. It removes control characters.
func Bulleted(bullet, s string, ink Ink, width int) []string {
	lines := Hang(bullet, show.Wrap(text.Clean(s), width-Width(bullet), true), Plain)
	for i, line := range lines {
		lines[i] = ink.Render(line)
	}
	return lines
}

// Hang puts lead before the first of some pieces of text, and aligns the rest under that piece.
func Hang(lead string, pieces []string, ink Ink) []string {
	lines := make([]string, len(pieces))
	for i, piece := range pieces {
		if i == 1 {
			lead = Spaces(Width(lead))
		}
		lines[i] = lead + ink.Render(piece)
	}
	return lines
}

// First returns at most the first n lines.
func First(lines []string, n int) []string {
	n = max(min(n, len(lines)), 0)
	return lines[:n:n]
}

// Abridge keeps at most limit lines, and ends the last with an ellipsis if there were
// more. limit must be positive.
func Abridge(lines []string, limit int, ink Ink) []string {
	if len(lines) <= limit {
		return lines
	}
	return append(First(lines, limit-1), lines[limit-1]+ink.Render("…"))
}

// Capitalize makes an error message start a sentence, unless it starts with a URL.
func Capitalize(message string) string {
	startsLowerCase := message != "" && message[0] >= 'a' && message[0] <= 'z'
	startsWithURL := strings.HasPrefix(message, "http") || strings.HasPrefix(message, "ws")
	if !startsLowerCase || startsWithURL {
		return message
	}
	return strings.ToUpper(message[:1]) + message[1:]
}
