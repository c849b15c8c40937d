package leak

import (
	"bytes"
	"slices"
	"unicode"
	"unicode/utf8"
)

// lineEnd is LF, unless the data has none.
func lineEnd(data []byte) byte {
	if bytes.IndexByte(data, '\n') < 0 {
		return '\r'
	}
	return '\n'
}

// strip returns a copy of data without colours, invisible characters and zero
// bytes, and with the same lines. Dropping zeros reads the ASCII in UTF-16 and
// UTF-32, even where a shell has appended one encoding to another.
func strip(data []byte) []byte {
	end := lineEnd(data)
	if bytes.IndexByte(data, 0) >= 0 {
		kept := make([]byte, 0, len(data))
		for _, b := range data {
			if b != 0 {
				kept = append(kept, b)
			}
		}
		data = kept
	}
	text := make([]byte, 0, len(data))
	for len(data) > 0 {
		n := 0
		for n < len(data) && classes[data[n]]&special == 0 {
			n++
		}
		if text, data = append(text, data[:n]...), data[n:]; len(data) == 0 {
			break
		}
		r, size := utf8.DecodeRune(data)
		switch {
		case r == rune(end):
			text = append(text, '\n')
		case r == '\r':
			if len(data) > 1 && data[1] != '\n' {
				text = append(text, ' ')
			}
		case r == '\x1b' || r == '^' || r == '#':
			if size = colourSize(data); size == 0 {
				text, size = append(text, data[0]), 1
			}
		case r != utf8.RuneError && unicode.Is(unicode.Cf, r) && (r != softHyphen || !amidEscapes(text, data)):
		default:
			text = append(text, data[:size]...)
		}
		data = data[size:]
	}
	return text
}

const softHyphen = '\u00ad'

// amidEscapes reports whether a place is in a binary string, where an invisible character is a byte.
func amidEscapes(before, after []byte) bool {
	const near = 4 * keySize
	around := slices.Concat(before[max(0, len(before)-near):], after[:min(len(after), near)])
	return bytes.Contains(around, []byte(`\x`)) || bytes.Contains(around, []byte(`\u00`))
}

// unboxed drops the right border of a box, and the padding before it.
func unboxed(line []byte) []byte {
	const firstBox, lastBox = '\u2500', '\u257f'
	if r, size := utf8.DecodeLastRune(line); r >= firstBox && r <= lastBox {
		return bytes.TrimRight(line[:len(line)-size], " ")
	}
	return line
}

// colourSize measures the colour code that data starts with, raw or as cat -v or rsyslog shows it.
func colourSize(data []byte) int {
	var rest []byte
	for _, start := range [...]string{"\x1b[", "^[[", "#033["} {
		if hasAt(data, 0, start) {
			rest = data[len(start):]
		}
	}
	if rest = bytes.TrimLeft(rest, "0123456789;:"); len(rest) == 0 || rest[0] != 'm' && rest[0] != 'K' {
		return 0
	}
	return len(data) - len(rest) + 1
}

// class is a set of the kinds of character.
type class uint8

const (
	digit class = 1 << iota
	hexLetter
	lower
	upper
	beyondHex // a letter after f
	mark      // the other characters of base64, in both alphabets
	special   // strip looks at it

	alnum = digit | lower | upper
)

var classes = func() (table [256]class) {
	for b := range table {
		switch {
		case b >= '0' && b <= '9':
			table[b] = digit
		case b >= 'a' && b <= 'z':
			table[b] = lower
		case b >= 'A' && b <= 'Z':
			table[b] = upper
		case b == '+', b == '/', b == '-', b == '_':
			table[b] = mark
		case b == '\r', b == '\x1b', b == '^', b == '#', b >= utf8.RuneSelf:
			table[b] = special
		}
		if table[b]&(lower|upper) != 0 && b|' ' <= 'f' {
			table[b] |= hexLetter
		} else if table[b]&(lower|upper) != 0 {
			table[b] |= beyondHex
		}
	}
	return table
}()

func isHex(b byte) bool { return classes[b]&(digit|hexLetter) != 0 }

// stretch is a part of a line, and the kinds of character in it.
type stretch struct {
	from, to int32
	has      class
}

func (s stretch) size() int { return int(s.to - s.from) }

// line is a line of text, in words (letters and digits) and in tokens (words
// and the marks that join them).
type line struct {
	text          []byte
	number        int
	words, tokens []stretch
	// lead and trail count the tokens at each end that are like those of the
	// line above: timestamps, names, borders and other decoration.
	lead, trail int
	// items are its words as lists read them.
	items []item
}

func (l *line) of(s stretch) []byte { return l.text[s.from:s.to] }

func (l *line) split(text []byte) {
	l.text, l.words, l.tokens = text, l.words[:0], l.tokens[:0]
	for i := 0; i < len(text); {
		if classes[text[i]]&(alnum|mark) == 0 {
			i++
			continue
		}
		token := stretch{from: int32(i)}
		for i < len(text) && classes[text[i]]&(alnum|mark) != 0 {
			word := stretch{from: int32(i)}
			for ; i < len(text) && classes[text[i]]&alnum != 0; i++ {
				word.has |= classes[text[i]]
			}
			if word.to = int32(i); word.has == 0 {
				token.has |= mark
				i++
			} else {
				token.has, l.words = token.has|word.has, append(l.words, word)
			}
		}
		if token.to = int32(i); token.has&alnum != 0 {
			l.tokens = append(l.tokens, token)
		}
	}
}

// compare finds the decoration, and leaves each line at least one token.
func (l *line) compare(above *line) {
	n, m := len(l.tokens), len(above.tokens)
	l.lead, l.trail = 0, 0
	for l.lead < min(n, m)-1 && alike(l.of(l.tokens[l.lead]), above.of(above.tokens[l.lead])) {
		l.lead++
	}
	for l.lead+l.trail < min(n, m)-1 && alike(l.of(l.tokens[n-1-l.trail]), above.of(above.tokens[m-1-l.trail])) {
		l.trail++
	}
}

func isLevel(token []byte) bool {
	switch string(token) {
	case "TRACE", "DEBUG", "INFO", "WARN", "WARNING", "ERROR", "FATAL", "debug", "info", "warn", "error", "stdout", "stderr":
		return true
	}
	return false
}

// alike reports whether two tokens differ only in their numbers, or are short ids of one size, or log levels.
func alike(a, b []byte) bool {
	const digits, longestID, longestNumber = "0123456789", 12, 19
	if bytes.Equal(a, b) || len(a) == len(b) && len(a) <= longestID && bytes.ContainsAny(a, digits) && bytes.ContainsAny(b, digits) {
		return true
	}
	if isLevel(a) && isLevel(b) {
		return true
	}
	number := func(s []byte) (n int) {
		for n < len(s) && classes[s[n]] == digit {
			n++
		}
		return n
	}
	for len(a) > 0 && len(b) > 0 {
		i, j := number(a), number(b)
		switch {
		case i > longestNumber || j > longestNumber:
			return false
		case i > 0 && j > 0:
			a, b = a[i:], b[j:]
		case a[0] == b[0]:
			a, b = a[1:], b[1:]
		default:
			return false
		}
	}
	return len(a) == len(b)
}
