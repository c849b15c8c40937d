package keyfile

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"mayfly/internal/input"
)

var (
	commentLine = regexp.MustCompile("(?m)^ *(#|//|```\\w{0,10} *$).*$")
	colour      = regexp.MustCompile(`\x1b\[[\d;]*[mK]`)
	// hashNumber is how some wallets number a phrase's words.
	hashNumber = regexp.MustCompile(`#(\d\d?\b)`)
	jsonStart  = regexp.MustCompile(`^\s*(\{|\[\s*["{\]])`)
)

// field is a value with its name, if it has one, and its place in the file.
type field struct {
	name, value, place string
}

// Parse returns the keys that a key file offers, at least one. It passes over
// comments and values named as public, and fails on a damaged key rather than
// offer another in its place. With a path, it also reads the files that a tool
// keeps beside its keys, for aliases and organisations; typed text has none.
func Parse(path string, raw []byte) ([]Entry, error) {
	entries, err := parse(path, raw)
	if err != nil {
		return nil, about(path, err)
	}
	return entries, nil
}

func parse(path string, raw []byte) ([]Entry, error) {
	if len(raw) > maxSize {
		return nil, errTooLarge
	}
	if ext := filepath.Ext(path); ext == ".public" || ext == ".meta" {
		return nil, errors.New("it holds no private key; give the .private file beside it")
	}
	content, err := input.Decode(raw)
	if err != nil {
		// Keys are ASCII, so the code page of a comment beside one does not matter.
		if content, err = input.Decode(bytes.ToValidUTF8(raw, []byte{' '})); err != nil {
			return nil, err
		}
	}
	content = strings.Map(plain, colour.ReplaceAllString(content, ""))
	if len(hashNumber.FindAllStringIndex(content, phraseLengths[0])) == phraseLengths[0] {
		content = hashNumber.ReplaceAllString(content, " $1")
	}
	content = commentLine.ReplaceAllString(content, "")
	var entries []Entry
	if jsonStart.MatchString(content) {
		entries, err = parseJSON(content)
	} else {
		entries, err = parseFields(lineFields(content))
	}
	if err != nil {
		return nil, err
	}
	if path != "" && path != "-" {
		addNeighbours(path, entries)
	}
	return distinct(entries), nil
}

// plain undoes what web pages and word processors do to pasted text.
func plain(r rune) rune {
	switch {
	case r != '\n' && unicode.IsSpace(r):
		return ' '
	case unicode.Is(unicode.Cf, r):
		return -1
	}
	return r
}

func parseFields(fields []field) ([]Entry, error) {
	var entries []Entry
	for _, f := range splitLists(fields) {
		if isPublicName(f.name) {
			continue
		}
		e, err := parseValue(f.value)
		switch {
		case err == nil:
			e.Name = safeName(f.name, f.place)
			entries = append(entries, e)
		case len(fields) == 1 && f.name == "":
			return nil, err
		case !errors.Is(err, errOther) && (f.name == "" || isKeyName(f.name)):
			return nil, fmt.Errorf("%s: %w", f.place, err)
		}
	}
	switch {
	case len(fields) == 0:
		return nil, errors.New("there is no key in it: it is empty, or all comments")
	case len(entries) == 0:
		return nil, errors.New("there is no private key in it; expected 64 hex digits, suiprivkey1…, a recovery phrase or a keystore")
	}
	addHints(entries, fields)
	return entries, nil
}

// splitLists makes a field of each key in PRIVATE_KEYS=a,b.
func splitLists(fields []field) (split []field) {
	for _, f := range fields {
		if !longWord.MatchString(f.value) || !strings.Contains(f.value, ",") || !isKeyName(f.name) {
			split = append(split, f)
			continue
		}
		for item := range strings.SplitSeq(strings.Trim(f.value, "[]"), ",") {
			split = append(split, field{f.name, item, f.place})
		}
	}
	return split
}

// distinct drops repeats of a key, and tells apart entries that share a name.
func distinct(entries []Entry) []Entry {
	seen := map[[2]string]bool{}
	entries = slices.DeleteFunc(entries, func(e Entry) bool {
		key := [2]string{string(e.kind), e.material()}
		repeat := seen[key]
		seen[key] = true
		return repeat
	})
	uses := map[string]int{}
	for i, e := range entries {
		if uses[e.Name]++; uses[e.Name] > 1 {
			entries[i].Name = fmt.Sprintf("%s (%d)", e.Name, uses[e.Name])
		}
	}
	return entries
}
