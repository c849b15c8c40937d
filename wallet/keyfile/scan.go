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

// Scan returns the values in a leaked file that could be a key, at least one
// entry. The file may be of any kind: a log, source code, a damaged key file or
// a binary. It reads comments too, and prefers a Doubtful entry to a missed key.
// Of longer data it takes only the two ends.
func Scan(path string, raw []byte) ([]Entry, error) {
	if len(raw) > maxSize {
		return nil, about(path, errTooLarge)
	}
	// What Parse can read comes first, with its names and hints. It does not get
	// to narrow a bare key to one curve, as the file may be wrong about that.
	entries, _ := parse(path, raw)
	for i, e := range entries {
		if e.Form == Key {
			entries[i].kind = ""
			entries[i].Doubtful = e.kind == "" && !isKeyName(e.Name) && !strings.HasPrefix(e.Name, "line ")
		}
	}
	var finds []leak.Find
	limits := leak.Usual
	limits.Bytes, limits.Windows = 16*maxSize, 0
	leak.Search(context.Background(), []leak.Source{{Stream: bytes.NewReader(raw)}}, limits, func(f leak.Find) { finds = append(finds, f) })
	slices.SortStableFunc(finds, func(a, b leak.Find) int { return cmp.Compare(a.Line, b.Line) })
	for _, f := range finds {
		entries = append(entries, Found(f))
	}
	slices.SortStableFunc(entries, func(a, b Entry) int { return cmp.Compare(rank(a), rank(b)) })
	if len(entries) > 0 {
		return distinct(entries), nil
	}
	if _, notText := input.Decode(raw); notText != nil {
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

// Found makes an Entry of what a search found. A key's curve is left open.
func Found(f leak.Find) (e Entry) {
	switch f.Form {
	case leak.Key:
		e = newEntry(Key, "", f.Material())
	case leak.Phrase:
		e = newPhrase(f.Material())
	case leak.Keystore:
		var err error
		if e, err = parseKeystore([]byte(f.Material()), ""); err != nil {
			// Someone else may get it open, so the user must hear that we could not.
			e = newEntry(Keystore, keyring.Secp256k1, "")
		}
	}
	e.Name, e.Doubtful = fmt.Sprintf("line %d", f.Line), f.Rank != leak.Likely
	if f.Rank != leak.Plain && !isWord(strings.ToLower(f.Name)) {
		e.Name = safeName(f.Name, e.Name)
	}
	return e
}
