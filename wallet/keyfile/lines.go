package keyfile

import (
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/lazy"
)

var (
	trailingComment = lazy.Regexp(`([ "'])(#|//).*`)
	// assignment matches NAME=value or NAME: value, as a shell, YAML, JavaScript or
	// TypeScript writes it. Its groups are the name and the value.
	assignment = lazy.Regexp(`(?i)^(?:export +|set +|\$env:|env +|- +|(?:export +)?(?:const|let|var) +)?` +
		`["']?(\.?[a-z_][\w. -]{0,79}?)["']?` +
		` *(?:: *\w+ +=|[=:]) *` +
		`(.*?)(?: as \w+;?)?$`)
	// fishAssignment matches the start of the fish shell's "set -x NAME value".
	fishAssignment = lazy.Regexp(`^set +(?:-\w+ +)+(\w+) +`)
	// keyLikeAssignment matches a key that only looks like an assignment: hex followed by
	// ":curve", or base64 with its padding.
	keyLikeAssignment = lazy.Regexp(`(?i)^(0x)?[0-9a-f]{40,}:|^[a-z0-9]{42,43}=$`)
	// listItem matches a key in a YAML list, or among the accounts that anvil prints.
	listItem = lazy.Regexp(`^(?:-|\(\d+\)) +(\S{40,})$`)
	// completeValue matches a quoted value or a single word, which the next line cannot continue.
	completeValue = lazy.Regexp(`^(["'].*["'][,;]?|[^ "']+)$`)
)

// lineFields reads the bare values and the assignments in a .env file, a shell script or
// a tool's output.
func lineFields(content string) []field {
	var reader lineReader
	for i, line := range strings.Split(content, "\n") {
		reader.readLine(line, fmt.Sprintf("line %d", i+1))
	}
	reader.flushWordLines()
	return reader.fields
}

// lineReader turns lines into fields.
type lineReader struct {
	fields []field
	// wordLines are the latest lines of plain words. They are held back because a
	// recovery phrase may run over several lines.
	wordLines []field
	table     table
	outline   outline
}

func (r *lineReader) readLine(line, position string) {
	indent := len(line) - len(strings.TrimLeft(line, " "))
	line = strings.TrimSpace(trailingComment().ReplaceAllString(line, "$1"))
	line = fishAssignment().ReplaceAllString(line, "$1=")
	if line == "" {
		return
	}

	f, isAssignment := parseAssignment(line)
	if !isAssignment {
		if cells := r.table.readRow(line, position); len(cells) > 0 {
			r.flushWordLines()
			r.fields = append(r.fields, cells...)
			return
		}
		f = field{value: listItem().ReplaceAllString(line, "$1")}
	}
	f.position = position
	f = r.outline.locate(f, indent)

	hasName := f.name != ""
	mayBeKey := longToken().MatchString(f.value)
	if hasName || mayBeKey {
		r.flushWordLines()
	}
	if mayBeKey || (hasName && completeValue().MatchString(f.value)) {
		r.fields = append(r.fields, f)
	} else {
		r.wordLines = append(r.wordLines, f)
	}
}

// parseAssignment splits a line into a name and a value. A command that merely has an
// assignment among its arguments is returned whole, for expandNested to take apart.
func parseAssignment(line string) (f field, isAssignment bool) {
	match := assignment().FindStringSubmatch(line)
	if match == nil || keyLikeAssignment().MatchString(unquote(line)) {
		return field{}, false
	}
	name := match[1]
	isCommand := strings.Contains(name, " ") && inlineAssignment().MatchString(line)
	if isCommand {
		return field{value: line}, true
	}
	return field{name: name, value: match[2]}, true
}

func (r *lineReader) flushWordLines() {
	r.fields = append(r.fields, joinWordLines(r.wordLines)...)
	r.wordLines = nil
}

// joinWordLines makes one field of several lines of words, unless each line is a phrase
// by itself. If the joined lines are a valid phrase too, it returns both readings: two
// phrases of 12 words can also pass the checksum as one of 24, and the file does not say
// which is meant.
func joinWordLines(lines []field) []field {
	if len(lines) < 2 {
		return lines
	}
	values := make([]string, len(lines))
	for i, line := range lines {
		values[i] = line.value
	}
	joined := lines[0]
	joined.value = strings.Join(values, " ")

	someLineIsNoPhrase := slices.ContainsFunc(values, func(value string) bool { return !isValidPhrase(value) })
	if someLineIsNoPhrase {
		return []field{joined}
	}
	if !isValidPhrase(joined.value) {
		return lines
	}
	// The position may become an entry's name, which must differ from the first line's.
	joined.position += " and after"
	return append([]field{joined}, lines...)
}
