package keyfile

import (
	"slices"
	"strings"

	"mayfly/internal/lazy"
)

var (
	section = lazy.Regexp(`^\[+([\w.-]+)]+$`)
	// opening is what follows a name whose value is on the lines below.
	opening = lazy.Regexp(`^([|>][+-]?|[{\[])?$`)
)

// outline follows the headings that a line is under: an INI or TOML section, the
// parents in YAML, and a label on a line of its own.
type outline struct {
	section string
	open    []heading
}

type heading struct {
	name   string
	indent int
}

// locate takes each line's field in turn. It gives the field its parent, and a bare value its label as a name.
func (o *outline) locate(f field, indent int) field {
	if m := section().FindStringSubmatch(f.value); m != nil && f.name == "" && !longWord().MatchString(f.value) {
		*o = outline{section: m[1][strings.LastIndex(m[1], ".")+1:]}
		return f
	}
	label := ""
	if f.name == "" && isTelling(f.value) {
		label = f.value
	} else if opening().MatchString(f.value) {
		label = f.name
	}
	bare := f.name == "" && label == ""
	// A label at its own depth names a run of bare values, and an address ends that.
	level := !bare || evmSize().MatchString(f.value)
	o.open = slices.DeleteFunc(o.open, func(h heading) bool { return h.indent > indent || level && h.indent == indent })
	parents := o.open
	if last := len(parents) - 1; bare && last >= 0 && longWord().MatchString(f.value) {
		f.name, parents = parents[last].name, parents[:last]
	}
	f.parent = o.section
	for _, h := range parents {
		f.parent = innermost(f.parent, h.name)
	}
	if label != "" {
		o.open = append(o.open, heading{label, indent})
	}
	return f
}
