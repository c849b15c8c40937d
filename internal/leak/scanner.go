package leak

import (
	"context"
	"fmt"
	"hash/maphash"
	"slices"
)

const (
	// maxListedGaps is how many gaps are described. Any more are only counted.
	maxListedGaps = 20
	// seenPerGeneration bounds the memory that is spent on recognising repeats.
	seenPerGeneration = 1 << 17
)

// scanner is the state of one search.
type scanner struct {
	ctx    context.Context
	limits Limits
	found  func(Find)

	bytesLeft int64 // of limits.Bytes; negative once the limit is passed
	zipMemory int64 // the size of the zips that are buffered at present

	// seen maps the hash of recent data to its best rank. When it is full, it replaces
	// seenEarlier.
	seen        map[uint64]Rank
	seenEarlier map[uint64]Rank
	seed        maphash.Seed

	windows windowQueue

	// These count the phrases reported so far. Each has its own limit, so that a
	// word list cannot crowd out a phrase that stands alone.
	standalonePhrases int
	embeddedPhrases   int

	gaps         []Gap
	unlistedGaps int
	// deferredGaps are explained at unpackDecoded.
	deferredGaps map[archiveID][]Gap
}

func newScanner(ctx context.Context, limits Limits, found func(Find)) *scanner {
	return &scanner{
		ctx:          ctx,
		limits:       limits,
		found:        found,
		bytesLeft:    limits.Bytes,
		seen:         map[uint64]Rank{},
		seed:         maphash.MakeSeed(),
		deferredGaps: map[archiveID][]Gap{},
	}
}

// stopped reports whether the caller has ended the search.
func (s *scanner) stopped() bool { return s.ctx.Err() != nil }

// report passes a find to the caller, unless it is a repeat. It returns whether it did.
func (s *scanner) report(form Form, material []byte, at origin) bool {
	if !s.markSeen(material, at.file, at.rank) {
		return false
	}
	copied := string(material)
	s.found(Find{
		Place:    at.place(),
		Form:     form,
		Rank:     at.rank,
		Name:     string(at.name),
		Material: func() string { return copied },
	})
	return true
}

// markSeen remembers data, and reports whether it is new in this file at so good a rank.
// Data that was last seen long ago may count as new again.
func (s *scanner) markSeen(data []byte, file string, rank Rank) (isNew bool) {
	hash := maphash.Bytes(s.seed, data) ^ maphash.String(s.seed, file)<<1
	if best, ok := s.seen[hash]; ok && best <= rank {
		return false
	}
	if best, ok := s.seenEarlier[hash]; ok && best <= rank {
		return false
	}
	if len(s.seen) >= seenPerGeneration {
		s.seenEarlier = s.seen
		s.seen = map[uint64]Rank{}
	}
	s.seen[hash] = rank
	return true
}

// addGap records a gap, once for each file and cause. After the search has been stopped
// it records nothing, since every read then fails.
func (s *scanner) addGap(at Place, why string) {
	isSame := func(gap Gap) bool { return gap.At.File == at.File && gap.Reason == why }
	if s.stopped() || slices.ContainsFunc(s.gaps, isSame) {
		return
	}
	if len(s.gaps) < maxListedGaps {
		s.gaps = append(s.gaps, Gap{At: at, Reason: why})
		return
	}
	if s.markSeen([]byte(why), at.File, Window) {
		s.unlistedGaps++
	}
}

// allGaps returns the listed gaps, followed by one that counts the rest.
func (s *scanner) allGaps() []Gap {
	if s.unlistedGaps == 0 {
		return s.gaps
	}
	return append(s.gaps, Gap{
		At:     Place{File: fmt.Sprintf("%d more parts", s.unlistedGaps)},
		Reason: "they were not searched in full either; search fewer files at a time",
	})
}

// checkNesting reports whether a layer is within the limit, and records a gap if it is not.
func (s *scanner) checkNesting(l layer) bool {
	if l.depth <= s.limits.Nesting {
		return true
	}
	s.addGap(l.wholeFile(), fmt.Sprintf("it is packed or encoded more than %d deep; unpack the outer layers, and search the result", s.limits.Nesting))
	return false
}
