// Package leak finds what could be private keys in files of any kind, as streams
// and in bounded memory. It knows no curve: whether a find is a key is for the
// caller to try.
//
// The stages compose. Input is unpacked (walk.go, unpack.go, zip.go), cut into blocks (blocks.go)
// and stripped (strip.go). Each notation in the text is decoded (token.go,
// wrap.go, integer.go, list.go, indexed.go, cells.go, escape.go), and what it gives goes
// through the stages again, as do the texts that are mixed into one (unwrap.go, columns.go).
// Bytes that are no text are tried whole, then window by window (bytes.go).
package leak

import (
	"context"
	"fmt"
	"hash/maphash"
	"io"
	"slices"
)

const keySize = 32

// Form says what a Find holds.
type Form uint8

// The forms.
const (
	Key      Form = iota // 32 bytes
	Phrase               // BIP-39 words, joined by spaces
	Keystore             // the JSON of a keystore's "crypto" member
)

// Rank says how likely a Find is to be a key, the likeliest first.
type Rank uint8

// The ranks.
const (
	Likely Rank = iota // its name or its format says so
	Plain              // a whole value of the right size
	Faint              // named as a hash or id, or one end of a longer value
	Window             // a stretch of longer data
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

// Find is something that could be a key. Within a file it is reported again only at a better rank.
type Find struct {
	Place
	Form Form
	Rank Rank
	// Name is the word before it, if any, which may be a secret too.
	Name string
	// Material is a function so that fmt cannot print it.
	Material func() string
}

// Gap is a part of the input that was not searched, or not in full.
type Gap struct {
	At  Place
	Why string // the cause and the next step
}

// Limits bound a search. Whatever they cut off is a Gap.
type Limits struct {
	Bytes   int64 // of all input, unpacked
	Nesting int   // of archives and encodings
	Windows int   // the shortest data goes first
	Phrases int   // of those that stand alone, and again of those among other words
}

// Usual are the limits of a revocation.
var Usual = Limits{Bytes: 1 << 30, Nesting: 8, Windows: 1 << 17, Phrases: 400}

// Source is a file or folder, or else a stream.
type Source struct {
	Name   string    // the path, unless there is a Stream
	Stream io.Reader // may be nil
}

// Search reads the sources in turn and calls found for each Find, the windows last.
// It stops when ctx ends.
func Search(ctx context.Context, sources []Source, limits Limits, found func(Find)) []Gap {
	s := &scanner{ctx: ctx, limits: limits, found: found, left: limits.Bytes, seed: maphash.MakeSeed(), decodedGaps: map[archiveID][]Gap{}}
	for _, source := range sources {
		if source.Stream != nil {
			s.stream(source.Stream, layer{file: source.Name})
		} else {
			s.walk(source.Name)
		}
	}
	s.settleDecoded()
	s.slide()
	if s.moreGaps > 0 {
		s.gaps = append(s.gaps, Gap{Place{File: fmt.Sprintf("%d more parts", s.moreGaps)}, "they were not searched in full either; give fewer files at a time"})
	}
	return s.gaps
}

type scanner struct {
	ctx    context.Context
	limits Limits
	found  func(Find)
	left   int64 // of limits.Bytes
	held   int64 // bytes of archives in memory

	seed maphash.Seed
	// seen is the newer and the older half of what was reported lately.
	seen    [2]map[uint64]Rank
	spans   spans
	phrases [2]int // reported so far: alone, and among other words

	decodedGaps map[archiveID][]Gap
	gaps        []Gap
	moreGaps    int
}

// layer says where the data at hand came from.
type layer struct {
	file  string
	depth int
	// lineOf maps the data's own lines, from 0, to those of the file.
	lineOf func(int) int
	// unescaped counts the layers of escapes among depth.
	unescaped int
	// noWindows marks data that is known to be something else, so that it gets no windows.
	noWindows bool
}

// spot is a value's place, and what the words before it say.
type spot struct {
	layer
	line int
	name []byte
	rank Rank
}

func (l layer) at(line int) spot { return spot{layer: l, line: l.lineOf(line), rank: Plain} }

func (at spot) place() Place { return Place{at.file, at.line} }

func (at spot) ranked(rank Rank) spot {
	at.rank = rank
	return at
}

// inside is the layer of what a value decodes to.
func (at spot) inside() layer {
	l, line := at.layer, at.line
	l.depth, l.lineOf = l.depth+1, func(int) int { return line }
	return l
}

// report passes a find on, unless it is a repeat.
func (s *scanner) report(form Form, material []byte, at spot) (fresh bool) {
	if fresh = s.fresh(material, at.file, at.rank); fresh {
		kept := string(material)
		s.found(Find{at.place(), form, at.rank, string(at.name), func() string { return kept }})
	}
	return fresh
}

// fresh reports whether this is the first sight of data at so good a rank, as far as it remembers.
func (s *scanner) fresh(data []byte, file string, rank Rank) bool {
	const remembered = 1 << 17
	sum := maphash.Bytes(s.seed, data) ^ maphash.String(s.seed, file)<<1
	for _, seen := range s.seen {
		if was, ok := seen[sum]; ok && was <= rank {
			return false
		}
	}
	if s.seen[0] == nil || len(s.seen[0]) >= remembered {
		s.seen = [2]map[uint64]Rank{{}, s.seen[0]}
	}
	s.seen[0][sum] = rank
	return true
}

// miss records a gap, once for each file and cause.
func (s *scanner) miss(at Place, why string) {
	const most = 20
	switch {
	case s.ctx.Err() != nil, slices.ContainsFunc(s.gaps, func(g Gap) bool { return g.At.File == at.File && g.Why == why }):
	case len(s.gaps) < most:
		s.gaps = append(s.gaps, Gap{at, why})
	case s.fresh([]byte(why), at.File, Window):
		s.moreGaps++
	}
}
