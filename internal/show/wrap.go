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

// NameWidth is the width of the column that holds the lines' names.
func NameWidth(lines []session.Line) (width int) {
	for _, l := range lines {
		width = max(width, ansi.StringWidth(l.Name))
	}
	return width
}
