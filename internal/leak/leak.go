package leak

import (
	"context"
	"fmt"
	"io"
)

// keySize is the size of a private key in bytes, on every curve that Mayfly uses.
const keySize = 32

// Form says what a Find holds.
type Form uint8

// The forms.
const (
	Key      Form = iota // 32 bytes
	Phrase               // BIP-39 words, joined by spaces
	Keystore             // the JSON of a keystore's "crypto" member
)

// Rank says how likely a Find is to be a key. A lower Rank is more likely.
type Rank uint8

// The ranks.
const (
	Likely   Rank = iota // its name or its format says that it is a key
	Plain                // a whole value of the right size
	Unlikely             // named as a hash or id, or one end of a longer value
	Window               // any 32 consecutive bytes of longer data
)

// Place is a line of a file. A file in an archive is named like one in a folder.
// The name is safe to print.
type Place struct {
	File string
	Line int // from 1; 0 for the whole file
}

func (p Place) String() string {
	if p.Line == 0 {
		return p.File
	}
	return fmt.Sprintf("%s:%d", p.File, p.Line)
}

// Find is something that could be a key. Within a file, the same material is reported
// again only at a better rank.
type Find struct {
	Place
	Form Form
	Rank Rank
	// Name is the word before the material, if any. It may be a secret too.
	Name string
	// Material is a function so that fmt cannot print it.
	Material func() string
}

// Gap is a part of the input that was not searched, or not in full.
type Gap struct {
	At Place
	// Reason gives the cause, and how to get that part searched. It advises no Mayfly
	// command: what to do about keys that were not found is the caller's to say.
	Reason string
}

// Limits bound a search. Whatever they cut off is reported as a Gap.
type Limits struct {
	// Bytes is the size of all input together, after unpacking.
	Bytes int64
	// Nesting is the depth of archives and encodings within each other.
	Nesting int
	// Windows is the number of keys of rank Window. The shortest data is tried first.
	Windows int
	// Phrases is the number of recovery phrases. It applies once to those that stand
	// alone, and again to those among many other words of the BIP-39 list.
	Phrases int
}

// DefaultLimits are the limits of a revocation.
var DefaultLimits = Limits{Bytes: 1 << 30, Nesting: 8, Windows: 1 << 17, Phrases: 400}

// Source is a file or folder, or else a stream.
type Source struct {
	Name   string    // the path, unless there is a Stream
	Stream io.Reader // may be nil
}

// Search reads the sources in turn and calls found for each Find. Keys of rank Window
// come last. It stops when ctx ends, and reports no Gap for what that leaves unread.
func Search(ctx context.Context, sources []Source, limits Limits, found func(Find)) []Gap {
	s := newScanner(ctx, limits, found)
	for _, source := range sources {
		if source.Stream != nil {
			s.searchStream(source.Stream, layer{file: source.Name})
		} else {
			s.searchPath(source.Name)
		}
	}
	s.flushDeferredGaps()
	s.reportWindows()
	return s.allGaps()
}
