package leak

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// decoded searches the bytes that a notation gave, and reports whether they were text or an archive.
func (s *scanner) decoded(raw []byte, at spot) (understood bool) {
	switch {
	case len(raw) < keySize:
		return false
	case s.whole(raw, at) && len(raw) <= keySize+1:
		return false
	case packingOf(raw[:min(len(raw), headSize)]) != unpacked, whyClosed(raw) != "",
		len(raw) > 4*keySize && nextPart(raw, len(raw)) >= 0: // one line of a block would hold only an archive's start
		s.unpackDecoded(raw, at)
		return true
	}
	if longest, _ := printable(raw); longest >= keySize || isText(raw) {
		s.content(raw, at.inside())
		return isText(raw)
	}
	l := at.inside()
	// A signature or a long digest that is named as one has only its halves tried.
	l.noWindows = l.noWindows || at.rank == Faint && (len(raw) == 48 || len(raw) == 64 || len(raw) == 65)
	s.binary(raw, l)
	return false
}

// isText allows for what was decoded along with the text, from a neighbouring word.
func isText(raw []byte) bool {
	_, all := printable(raw)
	return 10*all > 9*len(raw) || utf8.Valid(raw)
}

// printable counts the ASCII text in raw, and its longest run. The zeros of UTF-16 count.
func printable(raw []byte) (longest, all int) {
	run := 0
	for i, b := range raw {
		if b >= ' ' && b <= '~' || b == '\n' || b == '\r' || b == '\t' || b == 0 && i > 0 && raw[i-1] != 0 {
			run, all = run+1, all+1
			longest = max(longest, run)
		} else {
			run = 0
		}
	}
	return longest, all
}

// whole reports raw if it has the size of a key or a key pair, with or without a flag.
func (s *scanner) whole(raw []byte, at spot) bool {
	const flags = 4 // Sui's three schemes, and the prefixes of a curve point
	switch n := len(raw); {
	case n == keySize:
		s.report(Key, raw, at)
	case n == keySize+1 && raw[0] < flags:
		s.report(Key, raw[1:], at)
	case n == keySize+1, n == 2*keySize:
		s.ends(raw, at)
	case n == 2*keySize+1:
		s.ends(raw[1:], at)
		s.ends(raw, at.ranked(Faint))
	default:
		return false
	}
	return true
}

// ends reports the first and the last 32 bytes, where a key that touches other data usually is.
func (s *scanner) ends(raw []byte, at spot) {
	if len(raw) < keySize {
		return
	}
	for _, end := range [][]byte{raw[:keySize], raw[len(raw)-keySize:]} {
		var t tally
		for _, b := range end {
			t.add(b, 1)
		}
		if t.random() {
			s.report(Key, end, at)
		}
	}
}

// tally counts the bytes of a window.
type tally struct {
	count          [256]int8
	distinct, high int
}

func (t *tally) add(b byte, by int8) {
	if t.count[b] == 0 {
		t.distinct++
	}
	if t.count[b] += by; t.count[b] == 0 {
		t.distinct--
	}
	t.high += int(by) * int(b>>7)
}

// random fails for text, padding and most structures, and for about one random key in a million.
func (t *tally) random() bool { return t.distinct >= 20 && t.high >= 3 && t.high <= keySize-3 }

// derKey comes before the key in SEC 1 (version 1, 32 bytes) and in PKCS #8 for Ed25519.
var derKey = [][]byte{{2, 1, 1, 4, keySize}, {4, keySize + 2, 4, keySize}}

// binary finds the stretches of data that could hold a key's own bytes.
func (s *scanner) binary(data []byte, l layer) {
	const leastOdd = 4 // a key has about 17 bytes that cannot be text
	if utf8.Valid(data) {
		return
	}
	line, counted := 0, 0
	spotAt := func(offset int) spot {
		if offset < counted {
			line, counted = 0, 0
		}
		line, counted = line+bytes.Count(data[counted:offset], []byte{'\n'}), offset
		return l.at(line)
	}
	for _, mark := range derKey {
		for rest, ok := data, true; ok; {
			if _, rest, ok = bytes.Cut(rest, mark); len(rest) >= keySize {
				s.report(Key, rest[:keySize], spotAt(len(data)-len(rest)).ranked(Likely))
			}
		}
	}
	var (
		t                  tally
		odd                [keySize]int
		odds, textUntil    int
		from, to, quotedTo int
	)
	flush := func() {
		if to > from {
			s.keep(data[from:to], spotAt(from))
		}
		from = to
	}
	for i, b := range data {
		if i >= textUntil && b >= utf8.RuneSelf {
			if _, size := utf8.DecodeRune(data[i:]); size > 1 {
				textUntil = i + size
			}
		}
		odds -= odd[i%keySize]
		if odd[i%keySize] = 0; i >= textUntil && (b > '~' || b < ' ' && b != '\n' && b != '\t' && b != '\r') {
			odd[i%keySize], odds = 1, odds+1
		}
		start := i + 1 - keySize
		if t.add(b, 1); start > 0 {
			t.add(data[start-1], -1)
		}
		if start < quotedTo || odds < leastOdd || !t.random() {
			continue
		}
		if start+keySize/2 > to || from == to {
			flush()
			from = start
		}
		// A string literal of a key's size needs no windows.
		if to = i + 1; l.unescaped > 0 && isLiteral(data, start, to) {
			if start-from >= keySize {
				s.keep(data[from:start], spotAt(from))
			}
			s.report(Key, data[start:to], spotAt(start).named(bytes.TrimSuffix(data[:start-1], []byte{'b'})))
			from, quotedTo = to, to
		}
	}
	flush()
}

func isLiteral(data []byte, from, to int) bool {
	return from > 0 && to+1 < len(data) && isQuote(data[to]) && data[from-1] == data[to] && strings.IndexByte("\n ,;)]}\"", data[to+1]) >= 0
}

func isQuote(b byte) bool { return b == '"' || b == '\'' }

// span is data whose every window is to be tried.
type span struct {
	data []byte
	at   Place
}

func (p span) windows() int { return len(p.data) - keySize + 1 }

// spans keeps the shortest, so that one large blob cannot crowd out a key beside a few bytes.
type spans struct {
	kept    []span
	windows int
	tooLong int // the size of the shortest that was dropped
}

func (s *scanner) keep(data []byte, at spot) {
	all := &s.spans
	if at.noWindows || len(data) > keySize && !s.fresh(data, at.file, Window) {
		return
	}
	if len(data)-keySize >= s.limits.Windows || all.tooLong > 0 && len(data) >= all.tooLong {
		s.missWindows(at.place())
		return
	}
	p := span{bytes.Clone(data), at.place()}
	if all.kept, all.windows = append(all.kept, p), all.windows+p.windows(); all.windows > 2*s.limits.Windows {
		s.trim()
	}
}

func (s *scanner) trim() {
	all := &s.spans
	slices.SortStableFunc(all.kept, func(a, b span) int { return cmp.Compare(len(a.data), len(b.data)) })
	for all.windows > s.limits.Windows {
		last := len(all.kept) - 1
		p := all.kept[last]
		all.kept, all.windows, all.tooLong = slices.Delete(all.kept, last, last+1), all.windows-p.windows(), len(p.data)
		s.missWindows(p.at)
	}
}

func (s *scanner) missWindows(at Place) {
	s.miss(at, fmt.Sprintf("the input has over %d places where a key could lie within longer binary or encoded data, and some here were not tried; "+
		"give a smaller part, or run 'mayfly revoke --all'", s.limits.Windows))
}

// slide reports the windows of every span.
func (s *scanner) slide() {
	s.trim()
	for _, p := range s.spans.kept {
		for i := 0; i < p.windows() && s.ctx.Err() == nil; i++ {
			s.report(Key, p.data[i:i+keySize], spot{layer: layer{file: p.at.File}, line: p.at.Line, rank: Window})
		}
	}
}
