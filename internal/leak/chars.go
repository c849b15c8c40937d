package leak

import (
	"bytes"
	"iter"
	"unicode/utf8"
)

const decimalDigits = "0123456789"

// charClass is a set of kinds of character. It describes one byte, or all that occur in a word.
type charClass uint8

const (
	digit charClass = 1 << iota
	lower
	upper
	hexLetter    // a to f, in either case
	nonHexLetter // g to z, in either case
	base64Symbol // + and /, and the URL alphabet's - and _
	mayBeStripped

	letter       = lower | upper
	alphanumeric = digit | letter
	tokenChar    = alphanumeric | base64Symbol
)

// has reports whether the set has any of the given kinds.
func (c charClass) has(kinds charClass) bool { return c&kinds != 0 }

func (c charClass) isMixedCase() bool { return c&letter == letter }

// classOf gives the class of each byte. It is a table because every byte of the input is
// looked up several times.
var classOf = func() [256]charClass {
	var table [256]charClass
	for b := range table {
		table[b] = classify(byte(b))
	}
	return table
}()

func classify(b byte) charClass {
	switch {
	case b >= '0' && b <= '9':
		return digit
	case b >= 'a' && b <= 'f':
		return lower | hexLetter
	case b >= 'g' && b <= 'z':
		return lower | nonHexLetter
	case b >= 'A' && b <= 'F':
		return upper | hexLetter
	case b >= 'G' && b <= 'Z':
		return upper | nonHexLetter
	case b == '+', b == '/', b == '-', b == '_':
		return base64Symbol
	case b == '\r', b == '\x1b', b == '^', b == '#', b >= utf8.RuneSelf:
		return mayBeStripped
	}
	return 0
}

// classesIn returns the kinds of character that occur in text.
func classesIn(text []byte) charClass {
	var classes charClass
	for _, b := range text {
		classes |= classOf[b]
	}
	return classes
}

// countLeading returns how many bytes at the start of text are of the given kinds.
func countLeading(text []byte, kinds charClass) int {
	n := 0
	for n < len(text) && classOf[text[n]].has(kinds) {
		n++
	}
	return n
}

func isDigit(b byte) bool { return classOf[b] == digit }

func isHex(b byte) bool { return classOf[b].has(digit | hexLetter) }

func isQuote(b byte) bool { return b == '"' || b == '\'' }

// isDiffMarker reports whether b is what a diff puts before an added or removed line.
// Both are also characters of base64.
func isDiffMarker(b byte) bool { return b == '+' || b == '-' }

// toLower returns an ASCII letter in lower case. It leaves a digit as it is.
func toLower(b byte) byte { return b | 0x20 }

// digitValue returns the value of a decimal or hex digit.
func digitValue(b byte) byte {
	if b <= '9' {
		return b - '0'
	}
	return toLower(b) - 'a' + 10
}

// decimalValue returns the value of a few decimal digits.
func decimalValue(digits []byte) int {
	value := 0
	for _, b := range digits {
		value = 10*value + int(b-'0')
	}
	return value
}

// hasAt reports whether data has the given text at an offset, which may be past its end.
func hasAt(data []byte, offset int, text string) bool {
	end := offset + len(text)
	return len(data) >= end && string(data[offset:end]) == text
}

func hasPrefix(data []byte, text string) bool { return hasAt(data, 0, text) }

func hasSuffix(data []byte, text string) bool { return bytes.HasSuffix(data, []byte(text)) }

func contains(data []byte, text string) bool { return bytes.Contains(data, []byte(text)) }

func containsByte(data []byte, b byte) bool { return bytes.IndexByte(data, b) >= 0 }

// consistsOf reports whether every byte of data is one of chars. It holds for empty data.
func consistsOf(data []byte, chars string) bool { return len(bytes.TrimLeft(data, chars)) == 0 }

func trimNewline(text []byte) []byte {
	if last := len(text) - 1; last >= 0 && text[last] == '\n' {
		return text[:last]
	}
	return text
}

// numberedLines yields each line of text without its newline, numbered from 0.
func numberedLines(text []byte) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		number := 0
		for line := range bytes.Lines(text) {
			if !yield(number, trimNewline(line)) {
				return
			}
			number++
		}
	}
}

// lineCounter finds the line of each offset in some data. It continues from the previous
// offset, so that a series of ascending offsets takes linear time.
type lineCounter struct {
	data   []byte
	offset int
	line   int
}

// lineAt returns the line of an offset, counted from 0.
func (c *lineCounter) lineAt(offset int) int {
	if offset < c.offset {
		c.offset = 0
		c.line = 0
	}
	c.line += countNewlines(c.data[c.offset:offset])
	c.offset = offset
	return c.line
}
