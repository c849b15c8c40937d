package show

import (
	"strings"

	"github.com/charmbracelet/x/ansi"

	"mayfly/session"
)

// Wrap breaks text into lines at spaces only, so that a flag or a date stays whole.
// A word that is wider than width is broken too if breakLongWords is set, and
// otherwise gets a line to itself.
func Wrap(text string, width int, breakLongWords bool) []string {
	if ansi.StringWidth(text) <= width {
		return []string{text}
	}
	width = max(width, 2) // The widest character takes two cells.

	var lines []string
	line := ""
	lineWidth := 0
	for word := range strings.SplitSeq(text, " ") {
		wordWidth := ansi.StringWidth(word)
		if lineWidth > 0 && lineWidth+1+wordWidth <= width {
			line += " " + word
			lineWidth += 1 + wordWidth
			continue
		}

		if lineWidth > 0 {
			lines = append(lines, strings.TrimRight(line, " "))
		}
		line = word
		if breakLongWords && wordWidth > width {
			pieces := strings.Split(ansi.Hardwrap(word, width, true), "\n")
			last := len(pieces) - 1
			lines = append(lines, pieces[:last]...)
			line = pieces[last]
		}
		lineWidth = ansi.StringWidth(line)
	}
	return append(lines, line)
}

// widestName leaves room for a 32-byte key in hex beside it, at 80 columns.
const widestName = 11

// NameWidth is the width of the column that holds the lines' names.
func NameWidth(lines []session.Line) int {
	width := 0
	for i := range lines {
		name, _ := Columns(lines, i)
		width = max(width, ansi.StringWidth(name))
	}
	return width
}

// Columns returns what the i-th line shows in the name column and in the value column.
// A name that repeats the line above is left blank, except for a warning's. A name that
// is too long for its column is put in front of the value instead.
func Columns(lines []session.Line, i int) (name, value string) {
	line := lines[i]
	repeatsName := i > 0 && lines[i-1].Name == line.Name
	switch {
	case ansi.StringWidth(line.Name) > widestName:
		return "", line.Name + ": " + line.Value
	case repeatsName && !line.Warning:
		return "", line.Value
	default:
		return line.Name, line.Value
	}
}
