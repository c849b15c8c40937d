package keyfile

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/input"
	"mayfly/internal/leak"
	"mayfly/keyring"
)

// Scan returns the values in a leaked file that could be keys, at least one, with the
// Doubtful ones last. The file may be of any kind: a log, source code, a damaged key file
// or a binary. Scan reads comments too, and prefers a Doubtful entry to a missed key. Of
// a run of hex or base64 that is longer than a key, it takes only the two ends.
func Scan(path string, raw []byte) ([]Entry, error) {
	if len(raw) > maxSize {
		return nil, withFileName(path, errTooLarge)
	}
	// What Parse can read comes first, because it has names and hints.
	entries := slices.Concat(parseLeniently(path, raw), searchForKeys(raw))
	if len(entries) > 0 {
		return distinct(doubtfulLast(entries)), nil
	}
	if _, err := input.Decode(raw); err != nil {
		return nil, withFileName(path, errors.New("no key was found in it, but it is not text; if it is an archive or a document, unpack it or copy its text out"))
	}
	return nil, withFileName(path, errors.New("nothing in it looks like a private key, recovery phrase or keystore"))
}

// parseLeniently returns what Parse finds, if anything. It leaves every key's curve open,
// since the file may be wrong about that.
func parseLeniently(path string, raw []byte) []Entry {
	entries, _ := parse(path, raw) // A file that cannot be parsed is still searched.
	for i := range entries {
		entry := &entries[i]
		if entry.Form != Key {
			continue
		}
		isBareValue := strings.HasPrefix(entry.Name, "line ")
		entry.Doubtful = entry.kind == "" && !isKeyName(entry.Name) && !isBareValue
		entry.kind = ""
	}
	return entries
}

// searchForKeys returns everything that has the shape of a key, in the order of its lines.
func searchForKeys(raw []byte) []Entry {
	limits := leak.DefaultLimits
	limits.Bytes = 16 * maxSize
	limits.Windows = 0

	var finds []leak.Find
	sources := []leak.Source{{Stream: bytes.NewReader(raw)}}
	leak.Search(context.Background(), sources, limits, func(find leak.Find) { finds = append(finds, find) })
	slices.SortStableFunc(finds, func(a, b leak.Find) int { return cmp.Compare(a.Line, b.Line) })

	entries := make([]Entry, len(finds))
	for i, find := range finds {
		entries[i] = Found(find)
	}
	return entries
}

func doubtfulLast(entries []Entry) []Entry {
	var likely, doubtful []Entry
	for _, entry := range entries {
		if entry.Doubtful {
			doubtful = append(doubtful, entry)
		} else {
			likely = append(likely, entry)
		}
	}
	return append(likely, doubtful...)
}

// Found makes an Entry of what a search found. A key's curve is left open.
func Found(find leak.Find) Entry {
	var entry Entry
	switch find.Form {
	case leak.Key:
		entry = newEntry(Key, "", find.Material())
	case leak.Phrase:
		entry = newPhraseEntry(find.Material())
	case leak.Keystore:
		entry = foundKeystore(find.Material())
	}
	entry.Doubtful = find.Rank != leak.Likely
	entry.Name = fmt.Sprintf("line %d", find.Line)
	// A name that is a BIP-39 word could be part of a phrase, so it is not shown.
	if find.Rank != leak.Plain && !isBIP39Word(strings.ToLower(find.Name)) {
		entry.Name = safeName(find.Name, entry.Name)
	}
	return entry
}

// foundKeystore returns an Entry even for a damaged keystore, whose Secrets then fails.
// Someone else may manage to open it, so the user must be told that Mayfly could not.
func foundKeystore(section string) Entry {
	entry, err := parseKeystore([]byte(section), "")
	if err != nil {
		return newEntry(Keystore, keyring.Secp256k1, "")
	}
	return entry
}
