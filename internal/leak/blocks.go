package leak

import (
	"bytes"
	"errors"
	"hash/maphash"
	"io"
	"unicode/utf8"
)

const (
	blockSize = 1 << 20
	// overlap is how much of a block the next one repeats, so that a key across
	// the cut is whole in one of them.
	overlap = 16 << 10
)

// blocks searches a stream that is not packed, and starts on the given line. It searches
// what it got before a fault.
func (s *scanner) blocks(r io.Reader, l layer, line int) error {
	var block bytes.Buffer
	var before uint64
	for first := true; ; {
		_, err := io.CopyN(&block, r, int64(blockSize-block.Len()))
		data, here := block.Bytes(), l
		if start := line; l.lineOf == nil {
			here.lineOf = func(i int) int { return start + i }
		}
		if first && err != nil && !utf8.Valid(data) {
			s.whole(data, here.at(0))
		}
		if err == nil {
			data = data[:lineStart(data, len(data))]
		}
		// Padding, and most archive bombs, are one block over and over.
		if sum := maphash.Bytes(s.seed, data); sum != before {
			before = sum
			s.content(data, here)
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil && !errors.Is(err, errIdle) {
			return err
		}
		if len(data) > 2*overlap {
			done := block.Next(lineStart(data, len(data)-overlap))
			line += bytes.Count(done, []byte{lineEnd(data)})
			first = false
		}
	}
}

// lineStart moves an offset back to the start of its line, if that is near.
func lineStart(data []byte, at int) int {
	if i := bytes.LastIndexByte(data[at-overlap:at], '\n'); i >= 0 {
		return at - overlap + i + 1
	}
	return at
}

// content runs every decoder over data that is not packed.
func (s *scanner) content(data []byte, l layer) {
	if len(data) < keySize || s.ctx.Err() != nil || s.tooDeep(l) {
		return
	}
	s.binary(data, l)
	s.latin1(data, l)
	text := s.keystores(strip(data), l)
	s.missClosedText(text, l)
	tokens, lists, cells, phrases := wraps{s: s, l: l}, lists{s: s, l: l}, cells{s: s, l: l}, phrases{s: s, l: l}
	indexed := indexed{s: s, l: l}
	var row, above line
	for raw := range bytes.Lines(text) {
		if len(bytes.TrimSpace(raw)) == 0 {
			row.number++
			continue
		}
		row.split(unboxed(bytes.TrimSuffix(raw, []byte{'\n'})))
		lists.add(&row, &above)
		cells.add(&row)
		indexed.add(&row)
		s.thousands(&row, l)
		if number := row.number; len(row.tokens) > 0 {
			row.compare(&above)
			tokens.add(&row, &above)
			phrases.add(&row)
			row, above = above, row
			row.number = number
		}
		row.number++
	}
	tokens.end()
	lists.end()
	cells.end()
	indexed.end()
	phrases.end()
	s.unwrap(text, l)
	s.untangle(text, l)
	s.unfold(text, l)
	s.columns(text, l)
	s.sides(text, l)
	s.headers(text, l)
	s.escapes(text, l)
}
