package leak

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"mayfly/internal/input"
	"mayfly/internal/text"
)

// redactedName stands for a name that may hold a key.
const redactedName = "(name not shown)"

// nameLimits bound the search of one name. They allow no archives and no windows.
var nameLimits = Limits{Nesting: 2, Phrases: 8}

// findsInName searches the name of one file or folder. A name that gives a find is never shown.
func findsInName(name string) []Find {
	if len(name) < base64KeySize {
		return nil
	}
	looksSecret := input.MayHoldSecret(name)
	if !looksSecret && !strings.ContainsAny(name, decimalDigits) {
		return nil
	}
	var finds []Find
	s := newScanner(context.Background(), nameLimits, func(find Find) { finds = append(finds, find) })
	s.searchContent([]byte(name), origin{}.innerLayer())

	// Any long name in mixed case reads as base64, so finds of a low rank count only in
	// a name that looks secret.
	hasGoodFind := slices.ContainsFunc(finds, func(find Find) bool { return find.Rank <= Plain })
	if !looksSecret && !hasGoodFind {
		return nil
	}
	return finds
}

// redactPath makes a path safe to print: it has no secrets and no control characters.
func redactPath(path string) string {
	names := strings.Split(filepath.ToSlash(path), "/")
	for i, name := range names {
		if input.MayHoldSecret(name) || len(findsInName(name)) > 0 {
			names[i] = redactedName
		}
	}
	redacted := strings.Join(names, "/")
	// Base64 has slashes, so a key may span several names.
	if input.MayHoldSecret(redacted) {
		return redactedName
	}
	return text.Clean(redacted)
}

// searchName searches the names in a path, and reports any key as being in shownFile.
func (s *scanner) searchName(path, shownFile string) {
	names := strings.Split(path, "/")
	keyMaySpanNames := len(names) > 1 && redactPath(path) == redactedName
	if keyMaySpanNames {
		names = append(names, path)
	}
	for _, name := range names {
		for _, find := range findsInName(name) {
			s.report(find.Form, []byte(find.Material()), origin{layer: layer{file: shownFile}, rank: find.Rank})
		}
	}
}

// enterMember searches the name of a file in an archive, and returns that file's layer.
func (s *scanner) enterMember(archive layer, name string) layer {
	name = strings.TrimPrefix(name, "./")
	member := archive
	member.file = archive.file + "/" + redactPath(name)
	member.depth++
	s.searchName(name, member.file)
	return member
}
