package leak

import (
	"bytes"
	"mime"
	"regexp"
)

// searchHardWrapped rejoins lists and escaped strings that a terminal cut at its width,
// which may be in the middle of a number. Such a value is some lines of equal width, and
// then a shorter one.
func (s *scanner) searchHardWrapped(text []byte, l layer) {
	const minTerminalWidth, maxLines = 40, 16
	var joined derivedText
	width := 0 // of the line above
	for number, line := range numberedLines(text) {
		inValue := joined.parts > 0
		if inValue && len(line) <= width {
			joined.add(line, number)
		}
		valueGoesOn := inValue && len(line) == width && len(joined.data) <= maxLines*width
		if !valueGoesOn {
			s.flushIfJoined(&joined, l)
			if len(line) >= minTerminalWidth && endsAmidNumbers(line) {
				joined.add(line, number)
			}
		}
		width = len(line)
	}
	s.flushIfJoined(&joined, l)
}

// endsAmidNumbers reports whether the end of a long line is a list of numbers, or has hex escapes.
func endsAmidNumbers(line []byte) bool {
	const tailSize, minSeparators, minEscapes = 20, 4, 2
	tail := line[len(line)-tailSize:]
	if bytes.Count(tail, []byte(`\x`)) >= minEscapes {
		return true
	}
	if !consistsOf(tail, "0123456789abcdefx, -") {
		return false
	}
	return bytes.Count(tail, []byte(" "))+bytes.Count(tail, []byte(",")) >= minSeparators
}

// diffMarkers enclose the removed or the added words of a word diff.
type diffMarkers struct {
	open  string
	close string
}

var (
	removedWords = diffMarkers{open: "[-", close: "-]"}
	addedWords   = diffMarkers{open: "{+", close: "+}"}
)

// searchWordDiff searches the old and the new text of a word diff, which has [-old-]{+new+}.
func (s *scanner) searchWordDiff(text []byte, l layer) {
	if !contains(text, "@@ -") {
		return
	}
	oldText := wordDiffSide(text, removedWords, addedWords)
	newText := wordDiffSide(text, addedWords, removedWords)
	for _, side := range [][]byte{oldText, newText} {
		if len(side) < len(text) {
			s.searchContent(side, l.derived(l.fileLine))
		}
	}
}

// wordDiffSide returns one side of a word diff, without markers and with the same lines.
func wordDiffSide(text []byte, kept, dropped diffMarkers) []byte {
	drop := func([]byte) []byte { return nil }
	keep := func(words []byte) []byte { return words }
	var side []byte
	for line := range bytes.Lines(text) {
		line = dropped.replace(line, drop)
		line = kept.replace(line, keep)
		side = append(side, line...)
	}
	return side
}

// replace replaces each pair of markers in a line, and the words between them.
func (m diffMarkers) replace(line []byte, replacement func(words []byte) []byte) []byte {
	var out []byte
	for {
		before, rest, _ := bytes.Cut(line, []byte(m.open))
		words, after, closed := bytes.Cut(rest, []byte(m.close))
		if !closed {
			return append(out, line...)
		}
		out = append(out, before...)
		out = append(out, replacement(words)...)
		line = after
	}
}

// encodedWord matches RFC 2047's =?charset?q?text?=, and captures what follows the character set.
var encodedWord = regexp.MustCompile(`=\?[\w-]+(\?[qQbB]\?[^?\s]*\?=)`)

// searchMailHeaders decodes and joins the encoded words of each mail header. A mailer may
// cut a header anywhere to fold it over lines.
func (s *scanner) searchMailHeaders(text []byte, l layer) {
	if !contains(text, "?=") {
		return
	}
	var decoder mime.WordDecoder
	var header derivedText
	for number, line := range numberedLines(text) {
		words := encodedWord.FindAllSubmatch(line, -1)
		if len(words) == 0 {
			s.flushDerived(&header, l)
		}
		for _, word := range words {
			// A key is ASCII in any character set, so each is read as UTF-8.
			if decoded, err := decoder.Decode("=?utf-8" + string(word[1])); err == nil {
				header.add([]byte(decoded), number)
			}
		}
	}
	s.flushDerived(&header, l)
}
