package keyfile

import (
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"strings"
	"unicode"
	"unicode/utf8"

	"mayfly/internal/lazy"
)

// maxNesting is how many layers of documents inside values are opened.
const maxNesting = 2

var (
	// inlineAssignment matches a named value within a line: a command's flag or variable,
	// a property, or an XML element. Its groups are a flag's name, any other name, and the value.
	inlineAssignment = lazy.Regexp(`(?:^|[ {,<])["']?` +
		`(?:--([a-z][\w-]*)[ =]|([A-Za-z_][\w.]*)(?:[=>]|: *\[? *["']))` +
		`["']?([\w+/]{40,}=*)["']?(?:[] ,}<]|$)`)
	bearerPrefix = lazy.Regexp(`(?i)^(?:authorization *: *)?bearer +`)
)

// expandNested replaces each field that holds other fields with those, down to depth
// layers. It also names the values whose name is in the field before them.
func expandNested(fields []field, depth int) []field {
	var expanded []field
	var previous field
	for _, f := range fields {
		expanded = append(expanded, expandField(f, previous, depth)...)
		previous = f
	}
	return expanded
}

// expandField returns the fields inside f, or else f itself.
func expandField(f, previous field, depth int) []field {
	// Kubernetes and others write a variable as "name: X", followed by "value: Y".
	previousName := foldName(previous.name)
	if foldName(f.name) == "value" && (previousName == "name" || previousName == "key") {
		f.name = unquote(previous.value)
	}

	value := unquote(f.value)
	bearer := bearerPrefix().FindString(value)
	// In a list of arguments, such as ["--key", "…"], every item has the list's name.
	followsFlag := strings.HasPrefix(previous.value, "--") && previous.name == f.name
	switch {
	case bearer != "":
		f.name = "Authorization"
		f.value = strings.TrimPrefix(value, bearer)
	case followsFlag:
		f.name = strings.TrimPrefix(previous.value, "--")
	default:
		if inline := inlineFields(f); len(inline) > 0 && !json.Valid([]byte(value)) {
			return inline
		}
	}

	if depth <= 0 {
		return []field{f}
	}
	embedded := embeddedFields(value) // This is the value as it was found, with any "Bearer" prefix.
	if len(embedded) == 0 {
		return []field{f}
	}
	inner := expandNested(embedded, depth-1)
	for i := range inner {
		inner[i].position = f.position
		inner[i].name = cmp.Or(inner[i].name, f.name)
		inner[i].parent = cmp.Or(inner[i].parent, f.parent)
	}
	return inner
}

// inlineFields returns the assignments within a field's value.
func inlineFields(f field) []field {
	var fields []field
	rest := unquote(f.value)
	for {
		match := inlineAssignment().FindStringSubmatch(rest)
		if match == nil {
			return fields
		}
		name := cmp.Or(match[1], match[2])
		value := match[3]
		fields = append(fields, field{name: name, value: value, parent: f.parent, position: f.position})
		// The search resumes right after the value, since its separator may begin the next match.
		_, rest, _ = strings.Cut(rest, value)
	}
}

// embeddedFields returns the fields of a document that is inside a value: JSON in a string,
// or text in base64 or hex, as in a Kubernetes secret or a Lotus export.
func embeddedFields(value string) []field {
	document, isEncoded := decodeEmbeddedText(value)
	if !isEncoded {
		// A keystore is left closed, because its ciphertext would pass for a key.
		isKeystore := strings.Contains(value, `"ciphertext"`)
		if !strings.HasPrefix(value, "{") || isKeystore {
			return nil
		}
		document = value
	}
	if !looksLikeJSON(document) {
		return lineFields(document)
	}
	fields, _ := jsonFields(document) // Broken JSON has no fields, and so stays a plain value.
	return fields
}

// decodeEmbeddedText returns the readable text that value encodes in hex or base64, if any.
func decodeEmbeddedText(value string) (string, bool) {
	// Anything shorter could be the bytes of a key, which may happen to be printable.
	const minTextSize = 40
	raw, err := hex.DecodeString(value)
	if err != nil {
		raw, err = base64.StdEncoding.DecodeString(value)
	}
	if err != nil || len(raw) < minTextSize || strings.ContainsFunc(string(raw), isBinaryRune) {
		return "", false
	}
	return strings.Map(plainRune, string(raw)), true
}

func isBinaryRune(r rune) bool {
	return r == utf8.RuneError || (unicode.IsControl(r) && !unicode.IsSpace(r))
}
