package keyfile

import (
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"mayfly/internal/lazy"
)

var (
	border = lazy.Regexp(`[|│┃║]`)
	// anchor shows that words on a line are columns, rather than a key with a space in it.
	anchor = lazy.Regexp(`(?i)(^|[ ,;"])(0x[0-9a-f]{40}|suiprivkey1\w{59})($|[ ,;"])`)
	// option is a named value within a line: a command's variable or flag, a property, an element.
	option    = lazy.Regexp(`(?:^|[ {,<])["']?(?:--([a-z][\w-]*)[ =]|([A-Za-z_][\w.]*)(?:[=>]|: *\[? *["']))["']?([\w+/]{40,}=*)["']?(?:[] ,}<]|$)`)
	bearer    = lazy.Regexp(`(?i)^(?:authorization *: *)?bearer +`)
	longValue = lazy.Regexp(`[\w+/]{40}`)
	evmSize   = lazy.Regexp(`^0x[0-9a-fA-F]{40}$`)
)

// table reads rows of cells: between borders, or parted by commas or spaces.
type table struct {
	header []string
	rows   int
}

func cellsOf(line string) (cells []string, bordered bool) {
	if bordered = border().MatchString(line); bordered {
		cells = border().Split(line, -1)
	} else if strings.ContainsAny(line, ",;") {
		cells = strings.Split(strings.ReplaceAll(line, ";", ","), ",")
	} else {
		cells = strings.Fields(line)
	}
	for i := range cells {
		cells[i] = unquote(cells[i])
	}
	return slices.DeleteFunc(cells, func(cell string) bool { return !strings.ContainsFunc(cell, isAlphanumeric) }), bordered
}

func isAlphanumeric(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

func isTelling(name string) bool {
	return safeName(name, "") != "" && (isKeyName(name) || isPublicName(name))
}

// row returns the fields of a line that is a row, each named by the cell before it or by its column.
func (t *table) row(line, place string) (fields []field) {
	cells, bordered := cellsOf(line)
	if len(cells) == 0 || len(cells) == 1 && !bordered {
		return nil
	}
	t.rows++
	_, err := parsePhrase(cells[len(cells)-1])
	if !longValue().MatchString(line) && (err != nil || !bordered) {
		if t.rows == 1 && slices.ContainsFunc(cells, isTelling) {
			t.header = cells
		}
		return nil
	}
	headed := len(t.header) == len(cells) && !strings.ContainsAny(line, "=:")
	if !bordered && !headed && !anchor().MatchString(line) {
		return nil
	}
	for i, cell := range cells {
		f, before := field{value: cell, place: place}, ""
		if i > 0 {
			before = strings.TrimPrefix(strings.TrimSuffix(cells[i-1], ":"), "--")
		}
		switch {
		case isTelling(before):
			f.name = before
		case headed:
			f.name = t.header[i]
		case !isKeyOfAny(cell, cells) && (len(cells) > 2 || !evmSize().MatchString(before)):
			// With no name, and not paired with an EVM address, it may well be a hash or a Sui address.
			f.name = unnamedCell
		}
		if longValue().MatchString(cell) && !isTelling(cell) || strings.Count(cell, " ") >= phraseLengths[0]-1 {
			fields = append(fields, f)
		}
	}
	return fields
}

func isKeyOfAny(value string, addresses []string) bool {
	e, err := parseValue(value)
	return err == nil && slices.ContainsFunc(addresses, e.isAt)
}

// unnamedCell is the name of a cell that has none. It is not printable, so the cell goes by its line.
const unnamedCell = "\x00"

// options returns those within a field's value.
func options(f field) (fields []field) {
	for rest := unquote(f.value); ; {
		m := option().FindStringSubmatch(rest)
		if m == nil {
			return fields
		}
		fields = append(fields, field{name: m[1] + m[2], value: m[3], place: f.place, parent: f.parent})
		_, rest, _ = strings.Cut(rest, m[3])
	}
}

// unwrap opens the values that hold others: NAME=value in a list, a bearer header, JSON in a string, and
// text in base64 or hex, as in a Kubernetes secret or a Lotus export. It also pairs
// "name: X" with the "value: Y" that follows it.
func unwrap(fields []field, depth int) (all []field) {
	for i, f := range fields {
		if i > 0 && fold(f.name) == "value" && slices.Contains([]string{"name", "key"}, fold(fields[i-1].name)) {
			f.name = unquote(fields[i-1].value)
		}
		value := unquote(f.value)
		if prefix := bearer().FindString(value); prefix != "" {
			f.name, f.value = "Authorization", value[len(prefix):]
		} else if i > 0 && strings.HasPrefix(fields[i-1].value, "--") && fields[i-1].name == f.name {
			f.name = fields[i-1].value[2:]
		} else if inner := options(f); len(inner) > 0 && !json.Valid([]byte(value)) {
			all = append(all, inner...)
			continue
		}
		var inner []field
		if text, ok := encodedText(value); ok && depth > 0 {
			inner, _ = fieldsOf(text) // then it is just a value
		} else if depth > 0 && strings.HasPrefix(value, "{") && !strings.Contains(value, `"ciphertext"`) { // a keystore's hex is no key
			inner, _ = fieldsOf(value)
		}
		if len(inner) == 0 {
			all = append(all, f)
		}
		for _, in := range unwrap(inner, depth-1) {
			in.place, in.name, in.parent = f.place, cmp.Or(in.name, f.name), cmp.Or(in.parent, f.parent)
			all = append(all, in)
		}
	}
	return all
}

func encodedText(value string) (string, bool) {
	const shortest = 40 // longer than a key's own bytes
	raw, err := hex.DecodeString(value)
	if err != nil {
		raw, err = base64.StdEncoding.DecodeString(value)
	}
	text := string(raw)
	odd := func(r rune) bool { return r == utf8.RuneError || unicode.IsControl(r) && !unicode.IsSpace(r) }
	return strings.Map(plain, text), err == nil && len(raw) >= shortest && !strings.ContainsFunc(text, odd)
}
