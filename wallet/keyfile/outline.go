package keyfile

import (
	"slices"
	"strings"

	"mayfly/internal/lazy"
)

var (
	sectionHeader = lazy.Regexp(`^\[+([\w.-]+)]+$`)
	// blockOpening matches what follows a name whose value is on the lines below: nothing,
	// a YAML block indicator or an opening bracket.
	blockOpening = lazy.Regexp(`^([|>][+-]?|[{\[])?$`)
)

// outline tracks the headings that the current line is under: an INI or TOML section,
// the parents in YAML, and a label on a line of its own.
type outline struct {
	section string
	// headings is ordered from the outermost to the innermost.
	headings []heading
}

type heading struct {
	name   string
	indent int
}

// locate must be given each line's field in turn. It returns the field with its parent
// set. A bare value that could be a key also gets the innermost heading as its name.
func (o *outline) locate(f field, indent int) field {
	if section, isSection := sectionName(f); isSection {
		*o = outline{section: section}
		return f
	}
	newHeading := headingName(f)
	isBareValue := f.name == "" && newHeading == ""

	// A heading covers the bare values that follow at its own indentation, until an
	// address or anything with a name.
	endsRun := !isBareValue || evmAddress().MatchString(f.value)
	o.headings = slices.DeleteFunc(o.headings, func(h heading) bool {
		return h.indent > indent || (h.indent == indent && endsRun)
	})

	parents := o.headings
	if isBareValue && len(parents) > 0 && longToken().MatchString(f.value) {
		innermost := len(parents) - 1
		f.name = parents[innermost].name
		parents = parents[:innermost]
	}
	f.parent = o.section
	for _, parent := range parents {
		f.parent = parentWithin(f.parent, parent.name)
	}

	if newHeading != "" {
		o.headings = append(o.headings, heading{name: newHeading, indent: indent})
	}
	return f
}

// sectionName returns the last part of a section header, such as "c" for [a.b.c]. A key
// in brackets is not a header.
func sectionName(f field) (name string, isSection bool) {
	match := sectionHeader().FindStringSubmatch(f.value)
	if match == nil || f.name != "" || longToken().MatchString(f.value) {
		return "", false
	}
	path := match[1]
	return path[strings.LastIndex(path, ".")+1:], true
}

// headingName returns the name that a line gives to the lines below it, or "".
func headingName(f field) string {
	if f.name == "" && isLabel(f.value) {
		return f.value
	}
	if blockOpening().MatchString(f.value) {
		return f.name
	}
	return ""
}
