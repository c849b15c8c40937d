package leak

import (
	"bytes"
	"html"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

const (
	escapeLetters = `0abefnrtv\'"/#$?`
	escapeBytes   = "\x00\a\b\x1b\f\n\r\t\v\\'\"/#$?"
	// mostEscapes is JSON in JSON in JSON, with a literal inside.
	mostEscapes = 4
)

// escapes searches the lines that have escapes again, without them. Neighbouring
// lines stay together, as they may be one value.
func (s *scanner) escapes(text []byte, l layer) {
	mail := bytes.Contains(text, []byte("=3D")) || bytes.Contains(text, []byte("uoted-printable"))
	if l.unescaped == mostEscapes || !mail && !bytes.ContainsAny(text, `\%&<`) {
		return
	}
	var plain, joined, joinedWide unescaped
	searchJoined := func() {
		if bytes.Equal(joined.data, joinedWide.data) {
			joinedWide.reset()
		}
		joined.searchJoined(s, l)
		joinedWide.searchJoined(s, l)
	}
	number, broken := -1, false
	for line := range bytes.Lines(text) {
		number++
		if line = bytes.TrimSuffix(line, []byte{'\n'}); len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		if l.unescaped > 0 && !utf8.Valid(line) {
			if longest, _ := printable(line); longest < base64Size {
				continue // it has become bytes already
			}
		}
		var out []byte
		soft := mail && bytes.HasSuffix(line, []byte{'='})
		switch {
		case soft || broken || mail && bytes.Contains(line, []byte("=3D")):
			out = unhex(bytes.TrimSuffix(line, []byte{'='}), '=')
		case bytes.Contains(line, []byte("</")) || bytes.Contains(line, []byte("<br")):
			out = []byte(html.UnescapeString(string(untagged(line))))
		case bytes.IndexByte(line, '\\') >= 0:
			out = unslash(line, false)
		}
		if other := otherReading(line); other != nil && !utf8.Valid(other) && !bytes.Equal(other, out) {
			s.binary(other, unescapedLayer(l, func(int) int { return l.lineOf(number) }))
		}
		if out == nil || bytes.Equal(out, line) {
			if out = unhex(line, '%'); len(out) == len(line) && bytes.IndexByte(line, '&') >= 0 {
				out = []byte(html.UnescapeString(string(line)))
			}
		}
		if changed := len(out) != len(line); changed || broken {
			plain.add(out, number, !soft)
		} else {
			plain.search(s, l)
		}
		var inner []byte
		if joined.parts > 0 || bytes.Contains(line, []byte(`\x`)) || bytes.HasSuffix(line, []byte("' +")) {
			inner = quoted(line)
		}
		if inner != nil {
			joined.add(unslash(inner, false), number, false)
			joinedWide.add(unslash(inner, !hasHighByte(inner)), number, false)
		} else {
			searchJoined()
		}
		broken = soft
	}
	plain.search(s, l)
	searchJoined()
}

// otherReading gives the bytes of a line where its escapes can mean two things, or else nil:
// a character may be one byte, and in a form a plus is a space.
func otherReading(line []byte) []byte {
	switch {
	case bytes.IndexByte(line, '\\') >= 0 && hasWide(line) && !hasHighByte(line):
		return unslash(line, true)
	case bytes.IndexByte(line, '%') >= 0 && bytes.IndexByte(line, '+') >= 0:
		return unhex(bytes.ReplaceAll(line, []byte{'+'}, []byte{' '}), '%')
	}
	return nil
}

// hasWide reports whether a line may have a character from 128 to 255, as itself or escaped.
func hasWide(line []byte) bool {
	return bytes.IndexByte(line, 0xc3) >= 0 || bytes.IndexByte(line, 0xc2) >= 0 ||
		bytes.Contains(line, []byte(`\u`)) || bytes.Contains(line, []byte(`\U`)) || bytes.Contains(line, []byte(`\x{`))
}

// latin1 searches bytes that were printed as characters, which their control codes give away.
func (s *scanner) latin1(data []byte, l layer) {
	const reach = 2 * keySize
	if bytes.IndexByte(data, 0xc2) < 0 || !utf8.Valid(data) {
		return
	}
	for line, counted, i := 0, 0, 0; i < len(data); i++ {
		if data[i] != 0xc2 || data[i+1] >= 0xa0 {
			continue
		}
		var raw []byte
		for _, r := range string(data[max(0, i-reach):min(len(data), i+2*reach)]) {
			raw = append(raw, byte(min(r, 0xff)))
		}
		line, counted, i = line+bytes.Count(data[counted:i], []byte{'\n'}), i, i+reach
		s.binary(raw, l.at(line).inside())
	}
}

// untagged drops the tags of HTML, and keeps its line breaks.
func untagged(line []byte) (out []byte) {
	for {
		before, rest, _ := bytes.Cut(line, []byte{'<'})
		tag, after, closed := bytes.Cut(rest, []byte{'>'})
		if !closed {
			return append(out, line...)
		}
		if out, line = append(out, before...), after; len(after) > 0 && (bytes.HasPrefix(tag, []byte("br")) || slices.Contains(blockEnds, string(tag))) {
			out = append(out, '\n')
		}
	}
}

var blockEnds = []string{"/div", "/p", "/td", "/li"}

// hasHighByte reports whether a line spells out a byte that Latin-1 text would show as a letter.
func hasHighByte(line []byte) bool {
	for _, rest := range bytes.Split(line, []byte(`\x`))[1:] {
		if len(rest) > 0 && classes[rest[0]]&hexLetter != 0 && rest[0]|' ' != 'a' {
			return true
		}
	}
	return false
}

// unescaped gathers decoded lines, with the line that each came from.
type unescaped struct {
	data   []byte
	lines  []int
	parts  int
	midway bool // the last line is not ended
}

func (u *unescaped) add(data []byte, number int, ends bool) {
	lines := bytes.Count(data, []byte{'\n'})
	if !u.midway {
		lines++
	}
	for range lines {
		u.lines = append(u.lines, number)
	}
	if u.data, u.midway, u.parts = append(u.data, data...), !ends, u.parts+1; ends {
		u.data = append(u.data, '\n')
	}
}

func unescapedLayer(l layer, lineOf func(int) int) layer {
	l.unescaped, l.lineOf = l.unescaped+1, lineOf
	return l
}

func (u *unescaped) search(s *scanner, l layer) {
	if u.parts > 0 {
		s.content(u.data, unescapedLayer(l, func(i int) int { return l.lineOf(u.lines[min(i, len(u.lines)-1)]) }))
		u.reset()
	}
}

// searchJoined reads the string literals of successive lines as one. A long
// column of them is so many values, which search has seen.
func (u *unescaped) searchJoined(s *scanner, l layer) {
	if u.parts > 1 && (u.parts <= 3 || len(u.data) < u.parts*keySize) {
		s.decoded(u.data, l.at(u.lines[0]))
	}
	u.reset()
}

func (u *unescaped) reset() { *u = unescaped{data: u.data[:0], lines: u.lines[:0]} }

// quoted returns a line's last string.
func quoted(line []byte) (last []byte) {
	for {
		_, inside, rest, ok := literal(line, `"'`)
		if !ok {
			return last
		}
		last, line = inside, rest
	}
}

// unhex decodes the %41 of a URL or the =41 of a mail, and leaves all else.
func unhex(line []byte, mark byte) []byte {
	if bytes.IndexByte(line, mark) < 0 {
		return line
	}
	out := make([]byte, 0, len(line))
	for i := 0; i < len(line); i++ {
		if line[i] == mark && i+2 < len(line) && isHex(line[i+1]) && isHex(line[i+2]) {
			n, _ := strconv.ParseUint(string(line[i+1:i+3]), 16, 8) // two hex digits
			out, i = append(out, byte(n)), i+2
		} else {
			out = append(out, line[i])
		}
	}
	return out
}

// unslash undoes the backslash escapes of C, Python, Go, Rust, JSON and their kin.
// With latin1, a character below 256 is one byte, as in JavaScript's binary strings.
func unslash(line []byte, latin1 bool) []byte {
	out := make([]byte, 0, len(line))
	appendRune := func(r rune) {
		if latin1 && r < 256 {
			out = append(out, byte(r))
		} else {
			out = utf8.AppendRune(out, r)
		}
	}
	for len(line) > 0 {
		size := 1
		switch {
		case line[0] == '\\' && len(line) > 1:
			var value rune
			var isByte bool
			if value, isByte, size = escape(line); isByte {
				out = append(out, byte(value))
			} else {
				appendRune(value)
			}
		case latin1 && line[0] >= utf8.RuneSelf:
			var r rune
			r, size = utf8.DecodeRune(line)
			appendRune(r)
		default:
			out = append(out, line[0])
		}
		line = line[size:]
	}
	return out
}

// escape reads the escape that text starts with. An unknown one is a backslash.
func escape(text []byte) (value rune, isByte bool, size int) {
	number := func(from, to, base int) bool {
		if to > len(text) || to <= from {
			return false
		}
		n, err := strconv.ParseUint(string(text[from:to]), base, 21)
		value, size = rune(n), to
		return err == nil
	}
	switch letter := text[1]; {
	case letter == 'x' && number(2, 4, 16), classes[letter] == digit && number(1, 4, 8) && value < 256:
		return value, true, size
	case letter == 'u' && number(2, 6, 16), letter == 'U' && number(2, 10, 16):
		return value, false, size
	case (letter == 'u' || letter == 'x') && len(text) > 2 && text[2] == '{' && number(3, bytes.IndexByte(text[:min(len(text), 10)], '}'), 16):
		return value, false, size + 1
	case letter >= '0' && letter <= '7' && (number(1, 3, 8) || number(1, 2, 8)):
		return value, true, size
	}
	if i := strings.IndexByte(escapeLetters, text[1]); i >= 0 {
		return rune(escapeBytes[i]), true, 2
	}
	return '\\', true, 1
}
