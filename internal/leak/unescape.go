package leak

import (
	"bytes"
	"html"
	"strconv"
	"strings"
	"unicode/utf8"
)

// charEncoding says which bytes the characters of a string literal stand for.
type charEncoding int

const (
	asUTF8 charEncoding = iota
	// asLatin1 makes each character below 256 one byte, as in JavaScript's binary strings.
	asLatin1
)

func (e charEncoding) appendChar(out []byte, char rune) []byte {
	if e == asLatin1 && char < 256 {
		return append(out, byte(char))
	}
	return utf8.AppendRune(out, char)
}

// decodeBackslashes decodes the backslash escapes of C, Python, Go, Rust, JSON and similar
// languages. It leaves a backslash that starts no known escape.
func decodeBackslashes(text []byte, encoding charEncoding) []byte {
	out := make([]byte, 0, len(text))
	for len(text) > 0 {
		size := 1
		switch {
		case text[0] == '\\' && len(text) > 1:
			out, size = appendEscape(out, text, encoding)
		case text[0] >= utf8.RuneSelf && encoding == asLatin1:
			var char rune
			char, size = utf8.DecodeRune(text)
			out = encoding.appendChar(out, char)
		default:
			out = append(out, text[0])
		}
		text = text[size:]
	}
	return out
}

// appendEscape decodes the escape that text starts with, and returns its size too.
func appendEscape(out, text []byte, encoding charEncoding) ([]byte, int) {
	if b, size := parseByteEscape(text); size > 0 {
		return append(out, b), size
	}
	if char, size := parseCharEscape(text); size > 0 {
		return encoding.appendChar(out, char), size
	}
	if b, ok := simpleEscape(text[1]); ok {
		return append(out, b), 2
	}
	return append(out, '\\'), 1
}

// parseByteEscape reads \xff, or up to three octal digits as in \377. The size is 0 for anything else.
func parseByteEscape(text []byte) (b byte, size int) {
	if text[1] == 'x' {
		if value, ok := parseDigits(text, 2, 4, 16); ok {
			return byte(value), 4
		}
		return 0, 0
	}
	if !isDigit(text[1]) {
		return 0, 0
	}
	for end := 4; end >= 2; end-- {
		if value, ok := parseDigits(text, 1, end, 8); ok && value < 256 {
			return byte(value), end
		}
	}
	return 0, 0
}

// parseCharEscape reads \u00ff, \U000000ff, \u{ff} or \x{ff}. The size is 0 for anything else.
func parseCharEscape(text []byte) (char rune, size int) {
	const maxSize = len(`\U000000ff`)
	var digitsStart, digitsEnd int
	switch {
	case hasPrefix(text, `\u{`), hasPrefix(text, `\x{`):
		digitsStart = 3
		digitsEnd = bytes.IndexByte(text[:min(len(text), maxSize)], '}')
		size = digitsEnd + 1
	case hasPrefix(text, `\u`):
		digitsStart = 2
		digitsEnd = len(`\u00ff`)
		size = digitsEnd
	case hasPrefix(text, `\U`):
		digitsStart = 2
		digitsEnd = maxSize
		size = digitsEnd
	}
	char, ok := parseDigits(text, digitsStart, digitsEnd, 16)
	if !ok {
		return 0, 0
	}
	return char, size
}

// parseDigits parses text[start:end] as the number of a character, if text has such a range.
func parseDigits(text []byte, start, end, base int) (rune, bool) {
	const unicodeBits = 21
	if end > len(text) || end <= start {
		return 0, false
	}
	value, err := strconv.ParseUint(string(text[start:end]), base, unicodeBits)
	return rune(value), err == nil
}

// simpleEscape returns the byte that a backslash and one more character stand for.
func simpleEscape(char byte) (byte, bool) {
	const (
		chars    = `0abefnrtv\'"/#$?`
		meanings = "\x00\a\b\x1b\f\n\r\t\v\\'\"/#$?"
	)
	i := strings.IndexByte(chars, char)
	if i < 0 {
		return 0, false
	}
	return meanings[i], true
}

// decodeHexEscapes decodes the %41 of a URL or the =41 of a mail, given the first character.
// It leaves all else.
func decodeHexEscapes(text []byte, marker byte) []byte {
	if !containsByte(text, marker) {
		return text
	}
	out := make([]byte, 0, len(text))
	for len(text) > 0 {
		if text[0] == marker && len(text) >= 3 && isHex(text[1]) && isHex(text[2]) {
			out = append(out, digitValue(text[1])<<4|digitValue(text[2]))
			text = text[3:]
		} else {
			out = append(out, text[0])
			text = text[1:]
		}
	}
	return out
}

// decodeURLOrEntities decodes a line's URL escapes or, if it has none, its HTML entities.
func decodeURLOrEntities(line []byte) []byte {
	decoded := decodeHexEscapes(line, '%')
	if len(decoded) == len(line) && containsByte(line, '&') {
		return decodeEntities(line)
	}
	return decoded
}

func decodeEntities(text []byte) []byte { return []byte(html.UnescapeString(string(text))) }

// removeTags drops the tags from a line of HTML, and keeps the line breaks that they make within it.
func removeTags(line []byte) []byte {
	var out []byte
	for {
		before, rest, _ := bytes.Cut(line, []byte("<"))
		tag, after, closed := bytes.Cut(rest, []byte(">"))
		if !closed {
			return append(out, line...)
		}
		out = append(out, before...)
		if len(after) > 0 && breaksLine(tag) {
			out = append(out, '\n')
		}
		line = after
	}
}

func breaksLine(tag []byte) bool {
	switch string(tag) {
	case "/div", "/p", "/td", "/li":
		return true
	}
	return hasPrefix(tag, "br")
}
