package keyfile

import (
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/lazy"
)

var (
	commentTail = lazy.Regexp(`([ "'])(#|//).*`)
	assignment  = lazy.Regexp(`(?i)^(?:export +|set +|\$env:|env +|- +|(?:export +)?(?:const|let|var) +)?["']?(\.?[a-z_][\w. -]{0,79}?)["']? *(?:: *\w+ +=|[=:]) *(.*?)(?: as \w+;?)?$`)
	fishSet     = lazy.Regexp(`^set +(?:-\w+ +)+(\w+) +`)
	// keyText is a key that only looks like NAME=value or NAME:value.
	keyText  = lazy.Regexp(`(?i)^(0x)?[0-9a-f]{40,}:|^[a-z0-9]{42,43}=$`)
	longWord = lazy.Regexp(`[\pL\d]{20}`)
	// listMark comes before a key in a YAML list, or in the accounts that Anvil prints.
	listMark = lazy.Regexp(`^(?:-|\(\d+\)) +(\S{40,})$`)
	// finished is the value of a variable that the next line does not continue.
	finished = lazy.Regexp(`^(["'].*["'][,;]?|[^ "']+)$`)
)

// lineFields reads bare values and the assignments of a .env file, a shell
// script or a tool's output. A phrase may run over several lines.
func lineFields(content string) []field {
	var fields, group []field
	var rows table
	var headings outline
	for i, line := range strings.Split(content, "\n") {
		indent := len(line) - len(strings.TrimLeft(line, " "))
		if line = fishSet().ReplaceAllString(strings.TrimSpace(commentTail().ReplaceAllString(line, "$1")), "$1="); line == "" {
			continue
		}
		f := field{value: line, place: fmt.Sprintf("line %d", i+1)}
		if m := assignment().FindStringSubmatch(line); m != nil && !keyText().MatchString(unquote(line)) {
			f.name, f.value = m[1], m[2]
			if strings.Contains(f.name, " ") && option().MatchString(line) { // a command
				f = field{value: line, place: f.place}
			}
		} else if cells := rows.row(line, f.place); len(cells) > 0 {
			fields, group = slices.Concat(fields, joined(group), cells), nil
			continue
		} else {
			f.value = listMark().ReplaceAllString(line, "$1")
		}
		if f = headings.locate(f, indent); f.name != "" || longWord().MatchString(f.value) {
			fields, group = append(fields, joined(group)...), nil
		}
		if longWord().MatchString(f.value) || f.name != "" && finished().MatchString(f.value) {
			fields = append(fields, f)
		} else {
			group = append(group, f)
		}
	}
	return append(fields, joined(group)...)
}

// joined makes one field of several lines of words, unless each line is a phrase
// by itself. If both readings pass their checksums, it gives both.
func joined(lines []field) []field {
	if len(lines) < 2 {
		return lines
	}
	values := make([]string, len(lines))
	for i, line := range lines {
		values[i] = line.value
	}
	whole := lines[0]
	whole.value = strings.Join(values, " ")
	invalid := func(f field) bool {
		_, err := parsePhrase(f.value)
		return err != nil
	}
	switch {
	case slices.ContainsFunc(lines, invalid):
		return []field{whole}
	case invalid(whole):
		return lines
	}
	whole.place += " and after"
	return append([]field{whole}, lines...)
}
