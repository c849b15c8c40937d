package leak

import (
	"context"
	"hash/maphash"
	"path/filepath"
	"slices"
	"strings"

	"mayfly/internal/input"
	"mayfly/internal/text"
)

const hidden = "(name not shown)"

// findsIn searches the name of one file or folder. Whatever gives a find is never shown.
func findsIn(name string) (finds []Find) {
	if len(name) < base64Size {
		return nil
	}
	// A long name in mixed case reads as base64, so an unsure find counts only where the name looks secret.
	suspect := input.MayHoldSecret(name)
	if !suspect && !strings.ContainsAny(name, "0123456789") {
		return nil
	}
	s := &scanner{
		ctx: context.Background(), limits: Limits{Nesting: 2, Phrases: 8}, seed: maphash.MakeSeed(), decodedGaps: map[archiveID][]Gap{},
		found: func(f Find) { finds = append(finds, f) },
	}
	s.content([]byte(name), spot{}.inside())
	if !suspect && !slices.ContainsFunc(finds, func(f Find) bool { return f.Rank <= Plain }) {
		return nil
	}
	return finds
}

// shown makes a path safe to print.
func shown(path string) string {
	parts := strings.Split(filepath.ToSlash(path), "/")
	for i, part := range parts {
		if input.MayHoldSecret(part) || len(findsIn(part)) > 0 {
			parts[i] = hidden
		}
	}
	if path = strings.Join(parts, "/"); input.MayHoldSecret(path) { // base64 has slashes
		return hidden
	}
	return text.Clean(path)
}

// searchName reports the keys in a path as being in the file that is shown for it.
func (s *scanner) searchName(path, file string) {
	parts := strings.Split(path, "/")
	if len(parts) > 1 && shown(path) == hidden {
		parts = append(parts, path)
	}
	for _, part := range parts {
		for _, f := range findsIn(part) {
			s.report(f.Form, []byte(f.Material()), spot{layer: layer{file: file}, rank: f.Rank})
		}
	}
}

// member searches the name of a file in an archive, and returns its layer.
func (s *scanner) member(l layer, name string) layer {
	name = strings.TrimPrefix(name, "./")
	l.file, l.depth = l.file+"/"+shown(name), l.depth+1
	s.searchName(name, l.file)
	return l
}
