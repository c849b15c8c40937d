package keyfile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"mayfly/internal/input"
)

// Scan returns everything in a leaked file that could be a key, at least one
// entry. The file may be of any kind: a log, source code, a damaged key file or
// a binary. It reads comments too, and prefers a Doubtful entry to a missed key.
func Scan(path string, raw []byte) ([]Entry, error) {
	if len(raw) > maxSize {
		return nil, about(path, errTooLarge)
	}
	// What Parse can read comes first, with its names and hints. It does not get
	// to narrow a bare key to one curve, as the file may be wrong about that.
	parsed, _ := parse(path, raw)
	for i, e := range parsed {
		if e.Form == Key {
			parsed[i].kind = ""
			parsed[i].Doubtful = e.kind == "" && !isKeyName(e.Name) && !strings.HasPrefix(e.Name, "line ")
		}
	}
	// Dropping zero bytes reads the ASCII in UTF-16 and UTF-32, even where a shell
	// has appended one encoding to another.
	content, notText := input.Decode(raw)
	found := scanText(strings.ReplaceAll(string(raw), "\x00", ""))
	if notText == nil && strings.IndexByte(string(raw), 0) >= 0 {
		found = append(scanText(content), found...)
	}
	entries := slices.Concat(parsed, found)
	slices.SortStableFunc(entries, func(a, b Entry) int { return cmp.Compare(rank(a), rank(b)) })
	switch {
	case len(entries) > 0:
		return distinct(entries), nil
	case notText != nil:
		return nil, about(path, errors.New("no key was found in it, but it is not text; if it is an archive or a document, unpack it or copy its text out"))
	}
	return nil, about(path, errors.New("nothing in it looks like a private key, recovery phrase or keystore"))
}

func rank(e Entry) int {
	if e.Doubtful {
		return 1
	}
	return 0
}

// find is an entry and the offset at which its text starts.
type find struct {
	Entry
	at int
	// whole says that the text is exactly a key, so a key's name settles the doubt.
	whole bool
}

var nameBefore = regexp.MustCompile(`([A-Za-z_][\w.-]*)["']? *[=:] *["']?(?:0[xX])?$`)

// scanText names each find after the variable before it, or its line.
func scanText(content string) []Entry {
	content = strings.Map(plain, strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(content))
	finds := findAll(content, maxNesting)
	slices.SortStableFunc(finds, func(a, b find) int { return cmp.Compare(a.at, b.at) })
	entries := make([]Entry, len(finds))
	line, counted := 1, 0
	for i, f := range finds {
		line += strings.Count(content[counted:f.at], "\n")
		counted = f.at
		var name string
		if m := nameBefore.FindStringSubmatch(content[max(0, f.at-80):f.at]); m != nil {
			name = m[1]
		}
		f.Name = safeName(name, fmt.Sprintf("line %d", line))
		f.Doubtful = f.Doubtful && (!f.whole || !isKeyName(name))
		entries[i] = f.Entry
	}
	return entries
}
