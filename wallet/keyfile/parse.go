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

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/internal/lazy"
	"mayfly/keyring"
)

var (
	// commentLine also matches the fence of a Markdown code block.
	commentLine = lazy.Regexp("(?m)^ *(#|//|```\\w{0,10} *$).*$")
	ansiEscape  = lazy.Regexp(`\x1b\[[\d;]*[mK]`)
	// wordNumber matches "#1", which is how some wallets number the words of a phrase.
	wordNumber = lazy.Regexp(`#(\d\d?\b)`)
)

// field is a value in a file.
type field struct {
	// name is empty if the value has none.
	name  string
	value string
	// parent is the name of the object or section that it is in.
	parent string
	// position tells the user where it is, such as "line 3".
	position string
}

// Parse returns the keys in a key file, at least one. It skips comments and values that
// are named as public. It fails on a damaged key, so as not to offer another in its place.
// Given a path, it also reads the files that a tool keeps beside its keys, for aliases and
// organisations. For typed text, path is empty.
func Parse(path string, raw []byte) ([]Entry, error) {
	entries, err := parse(path, raw)
	if err != nil {
		return nil, withFileName(path, err)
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
	content, err := decodeText(raw)
	if err != nil {
		return nil, err
	}
	content = stripDecoration(content)

	var entries []Entry
	if looksLikeJSON(content) {
		entries, err = parseJSON(content)
	} else {
		entries, err = parseFields(lineFields(content))
	}
	if err != nil {
		return nil, err
	}
	if path != "" && path != stdinPath {
		addSidecarHints(path, entries)
	}
	return distinct(entries), nil
}

// decodeText tolerates bytes that are not UTF-8. Keys are ASCII, so the code page of a
// comment beside one does not matter.
func decodeText(raw []byte) (string, error) {
	content, err := input.Decode(raw)
	if err != nil {
		return input.Decode(bytes.ToValidUTF8(raw, []byte{' '}))
	}
	return content, nil
}

// stripDecoration removes colours, invisible characters and comment lines. It keeps
// line breaks, so that line numbers stay right.
func stripDecoration(content string) string {
	content = ansiEscape().ReplaceAllString(content, "")
	content = strings.Map(plainRune, content)
	// The lines of a phrase that is numbered with # are not comments.
	isNumberedPhrase := len(wordNumber().FindAllStringIndex(content, minPhraseWords)) == minPhraseWords
	if isNumberedPhrase {
		content = wordNumber().ReplaceAllString(content, " $1")
	}
	return commentLine().ReplaceAllString(content, "")
}

// plainRune is for strings.Map. It undoes what web pages and word processors do to
// pasted text, which is to add unusual spaces and invisible characters.
func plainRune(r rune) rune {
	switch {
	case r != '\n' && unicode.IsSpace(r):
		return ' '
	case unicode.Is(unicode.Cf, r):
		return -1
	default:
		return r
	}
}

// parseFields returns an Entry for each field that holds a key, at least one.
func parseFields(fields []field) ([]Entry, error) {
	fields = expandNested(fields, maxNesting)
	if len(fields) == 0 {
		return nil, errors.New("there is no key in it: it is empty, or all comments")
	}
	if slices.ContainsFunc(fields, isLotusBLSType) {
		return nil, errors.New("it is a Lotus BLS key, which cannot sign for an EVM address; export a delegated (f410) wallet")
	}
	// "pk" usually means a private key, but beside "sk" it means the public one.
	pkIsPublic := slices.ContainsFunc(fields, func(f field) bool { return foldName(f.name) == "sk" })

	var entries []Entry
	for _, f := range splitKeyLists(fields) {
		if f.isPublic() || (pkIsPublic && foldName(f.name) == "pk") {
			continue
		}
		entry, err := parseValue(f.value)
		if err == nil {
			entry.Name = safeName(f.name, f.position)
			entry.Use = useOf(f, entry)
			entries = append(entries, entry)
			continue
		}
		isWholeFile := len(fields) == 1 && f.name == ""
		if isWholeFile {
			return nil, err
		}
		isDamagedKey := !errors.Is(err, errNotKey) && (f.name == "" || isKeyName(f.name))
		if isDamagedKey {
			return nil, fmt.Errorf("%s: %w", f.position, err)
		}
	}
	if len(entries) == 0 {
		return nil, noKeyError(fields)
	}
	addHints(entries, fields)
	return entries, nil
}

func isLotusBLSType(f field) bool { return f.name == "Type" && f.value == "bls" }

// noKeyError says what a file holds in place of a key.
func noKeyError(fields []field) error {
	address := firstAddress(fields)
	hasPublicValue := slices.ContainsFunc(fields, func(f field) bool {
		return f.isPublic() && keySizedRun().MatchString(f.value)
	})
	if address == "" && !hasPublicValue {
		return errors.New("there is no private key in it; expected 64 hex digits, suiprivkey1…, a recovery phrase or a keystore")
	}
	return advice.Errorf("there is no private key in it, only public keys, addresses or ids; export the private key from the wallet, or watch the account with %s",
		advice.FlagWith("owner", cmp.Or(address, "ADDRESS")))
}

// firstAddress returns a value that is certainly an address, and so is safe to show, or "".
// A Sui address has the shape of a key, so it counts only under that very name.
func firstAddress(fields []field) string {
	for _, f := range fields {
		value := unquote(f.value)
		isSuiAddress := foldName(f.name) == "suiaddress" && publicValue().MatchString(value)
		if isSuiAddress || evmAddress().MatchString(value) {
			return value
		}
	}
	return ""
}

// splitKeyLists makes a field of each key in a list such as PRIVATE_KEYS=a,b.
func splitKeyLists(fields []field) []field {
	var split []field
	for _, f := range fields {
		isKeyList := strings.Contains(f.value, ",") && longToken().MatchString(f.value) && isKeyName(f.name)
		if !isKeyList {
			split = append(split, f)
			continue
		}
		for value := range strings.SplitSeq(strings.Trim(f.value, "[]"), ",") {
			item := f
			item.value = value
			split = append(split, item)
		}
	}
	return split
}

// distinct drops the repeats of a key, and numbers the entries that share a name.
func distinct(entries []Entry) []Entry {
	type keyIdentity struct {
		kind     keyring.Kind
		material string
	}
	var kept []Entry
	indexOf := map[keyIdentity]int{}
	for _, entry := range entries {
		identity := keyIdentity{kind: entry.kind, material: entry.material()}
		if index, isRepeat := indexOf[identity]; isRepeat {
			kept[index].mergeRepeat(entry)
			continue
		}
		indexOf[identity] = len(kept)
		kept = append(kept, entry)
	}

	nameCounts := map[string]int{}
	for i, entry := range kept {
		nameCounts[entry.Name]++
		if count := nameCounts[entry.Name]; count > 1 {
			kept[i].Name = fmt.Sprintf("%s (%d)", entry.Name, count)
		}
	}
	return kept
}

// mergeRepeat adopts the Use of another occurrence of the same key, if that says more.
func (e *Entry) mergeRepeat(repeat Entry) {
	saysMore := repeat.Use == ForSession || (e.Use == ForOther && !repeat.Doubtful)
	if saysMore {
		e.Use = repeat.Use
		e.Owner = cmp.Or(e.Owner, repeat.Owner)
	}
}
