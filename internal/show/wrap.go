package show

import (
	"strings"

	"github.com/charmbracelet/x/ansi"

	"mayfly/session"
)

// Wrap breaks text at spaces only, so that a flag or a date stays whole. A word
// wider than width is cut if cut is set, and otherwise gets a line to itself.
func Wrap(text string, width int, cut bool) []string {
	if ansi.StringWidth(text) <= width {
		return []string{text}
	}
	width = max(width, 2)
	var lines []string
	line, used := "", 0
	for word := range strings.SplitSeq(text, " ") {
		size := ansi.StringWidth(word)
		switch {
		case used > 0 && used+1+size <= width:
			line, used = line+" "+word, used+1+size
			continue
		case used > 0:
			lines = append(lines, strings.TrimRight(line, " "))
		}
		if line, used = word, size; cut && size > width {
			pieces := strings.Split(ansi.Hardwrap(word, width, true), "\n")
			lines, line = append(lines, pieces[:len(pieces)-1]...), pieces[len(pieces)-1]
			used = ansi.StringWidth(line)
		}
	}
	return append(lines, line)
}

// widestName leaves room for a 32-byte key in hex beside it, at 80 columns.
const widestName = 11

// NameWidth is the width of the column that holds the lines' names.
func NameWidth(lines []session.Line) (width int) {
	for i := range lines {
		name, _ := Columns(lines, i)
		width = max(width, ansi.StringWidth(name))
	}
	return width
}

// Columns splits the i-th line. A name is not repeated, and a long one moves in
// with its value.
func Columns(lines []session.Line, i int) (name, value string) {
	switch l := lines[i]; {
	case ansi.StringWidth(l.Name) > widestName:
		return "", l.Name + ": " + l.Value
	case i > 0 && lines[i-1].Name == l.Name && !l.Warning:
		return "", l.Value
	default:
		return l.Name, l.Value
	}
}
