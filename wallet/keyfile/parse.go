package keyfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"mayfly/internal/input"
	"mayfly/internal/lazy"
)

var (
	commentLine = lazy.Regexp("(?m)^ *(#|//|```\\w{0,10} *$).*$")
	colour      = lazy.Regexp(`\x1b\[[\d;]*[mK]`)
	// hashNumber is how some wallets number a phrase's words.
	hashNumber = lazy.Regexp(`#(\d\d?\b)`)
	jsonStart  = lazy.Regexp(`^\s*(\{|\[\s*["{\]])`)
)

// field is a value with its name, if it has one, and its place in the file.
type field struct {
	name, value, place string
	// parent names the object or section that it is in.
	parent string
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
	content = strings.Map(plain, colour().ReplaceAllString(content, ""))
	if len(hashNumber().FindAllStringIndex(content, phraseLengths[0])) == phraseLengths[0] {
		content = hashNumber().ReplaceAllString(content, " $1")
	}
	content = commentLine().ReplaceAllString(content, "")
	var entries []Entry
	if jsonStart().MatchString(content) {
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
	const layers = 2
	var entries []Entry
	fields = unwrap(fields, layers)
	if slices.ContainsFunc(fields, func(f field) bool { return f.name == "Type" && f.value == "bls" }) {
		return nil, errors.New("it is a Lotus BLS key, which cannot sign for an EVM address; export a delegated (f410) wallet")
	}
	hasSecretHalf := slices.ContainsFunc(fields, func(f field) bool { return fold(f.name) == "sk" })
	for _, f := range splitLists(fields) {
		if f.isPublic() || fold(f.name) == "pk" && hasSecretHalf {
			continue
		}
		e, err := parseValue(f.value)
		switch {
		case err == nil:
			e.Name, e.Use = safeName(f.name, f.place), useOf(f, e)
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
		return nil, noKey(fields)
	}
	addHints(entries, fields)
	return entries, nil
}

// noKey says what a file holds instead.
func noKey(fields []field) error {
	address := ""
	for _, f := range fields {
		// Sixty-four digits under any vaguer name may be a secret in the wrong place.
		if value := unquote(f.value); address == "" && (evmSize().MatchString(value) || fold(f.name) == "suiaddress" && publicValue().MatchString(value)) {
			address = value
		}
	}
	if address == "" && !slices.ContainsFunc(fields, func(f field) bool { return f.isPublic() && longValue().MatchString(f.value) }) {
		return errors.New("there is no private key in it; expected 64 hex digits, suiprivkey1…, a recovery phrase or a keystore")
	}
	return fmt.Errorf("there is no private key in it, only public keys, addresses or ids; export the private key from the wallet, or watch the account with --owner %s", cmp.Or(address, "ADDRESS"))
}

// splitLists makes a field of each key in PRIVATE_KEYS=a,b.
func splitLists(fields []field) (split []field) {
	for _, f := range fields {
		if !longWord().MatchString(f.value) || !strings.Contains(f.value, ",") || !isKeyName(f.name) {
			split = append(split, f)
			continue
		}
		for item := range strings.SplitSeq(strings.Trim(f.value, "[]"), ",") {
			f.value = item
			split = append(split, f)
		}
	}
	return split
}

// distinct drops repeats of a key, and tells apart entries that share a name.
func distinct(entries []Entry) []Entry {
	var kept []Entry
	seen := map[[2]string]int{}
	for _, e := range entries {
		key := [2]string{string(e.kind), e.material()}
		if at, repeat := seen[key]; !repeat {
			seen[key], kept = len(kept), append(kept, e)
		} else if first := &kept[at]; e.Use == ForSession || first.Use == ForOther && !e.Doubtful {
			first.Use, first.Owner = e.Use, cmp.Or(first.Owner, e.Owner) // the clearer of its names counts
		}
	}
	entries = kept
	uses := map[string]int{}
	for i, e := range entries {
		if uses[e.Name]++; uses[e.Name] > 1 {
			entries[i].Name = fmt.Sprintf("%s (%d)", e.Name, uses[e.Name])
		}
	}
	return entries
}
