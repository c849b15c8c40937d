package leak

import (
	"bytes"
	"slices"
	"unicode"
	"unicode/utf8"
)

// lineTerminator returns LF, or CR if the data has no LF.
func lineTerminator(data []byte) byte {
	if containsByte(data, '\n') {
		return '\n'
	}
	return '\r'
}

// strip returns a copy of data without colours, invisible characters and zero bytes.
// It has the same lines, each ended by LF.
func strip(data []byte) []byte {
	terminator := rune(lineTerminator(data))
	rest := withoutZeros(data)
	text := make([]byte, 0, len(rest))
	for {
		ordinary := 0
		for ordinary < len(rest) && !classOf[rest[ordinary]].has(mayBeStripped) {
			ordinary++
		}
		text = append(text, rest[:ordinary]...)
		rest = rest[ordinary:]
		if len(rest) == 0 {
			return text
		}
		if size := colourCodeSize(rest); size > 0 {
			rest = rest[size:]
			continue
		}

		char, size := utf8.DecodeRune(rest)
		switch {
		case char == terminator:
			text = append(text, '\n')
		case char == '\r':
			// A CR within a line, as a progress bar writes, still separates two words.
			if len(rest) > 1 && rest[1] != '\n' {
				text = append(text, ' ')
			}
		case !isInvisible(char, text, rest):
			text = append(text, rest[:size]...)
		}
		rest = rest[size:]
	}
}

// withoutZeros drops zero bytes. That turns the ASCII in UTF-16 and UTF-32 into plain
// ASCII, even where a shell has appended one encoding to another.
func withoutZeros(data []byte) []byte {
	if !containsByte(data, 0) {
		return data
	}
	kept := make([]byte, 0, len(data))
	for _, b := range data {
		if b != 0 {
			kept = append(kept, b)
		}
	}
	return kept
}

// isInvisible reports whether a character only formats text, like a zero-width space.
// A soft hyphen among escapes does not count: there it is the byte 0xad of a binary string.
func isInvisible(char rune, before, after []byte) bool {
	const softHyphen, reach = '\u00ad', 4 * keySize
	if char != softHyphen {
		return char != utf8.RuneError && unicode.Is(unicode.Cf, char)
	}
	around := slices.Concat(before[max(0, len(before)-reach):], after[:min(len(after), reach)])
	return !contains(around, `\x`) && !contains(around, `\u00`)
}

// colourCodeStarts are the start of a colour code: raw, as cat -v shows it, and as rsyslog does.
var colourCodeStarts = [...]string{"\x1b[", "^[[", "#033["}

// colourCodeSize returns the size of the colour or erase-line code that data starts with, or 0.
func colourCodeSize(data []byte) int {
	for _, start := range colourCodeStarts {
		if data[0] != start[0] || !hasPrefix(data, start) {
			continue
		}
		afterParameters := bytes.TrimLeft(data[len(start):], "0123456789;:")
		if hasPrefix(afterParameters, "m") || hasPrefix(afterParameters, "K") {
			return len(data) - len(afterParameters) + 1
		}
	}
	return 0
}

// trimBoxBorder drops the right border of a box, and the padding before it.
func trimBoxBorder(text []byte) []byte {
	const firstBoxChar, lastBoxChar = '\u2500', '\u257f'
	if char, size := utf8.DecodeLastRune(text); char >= firstBoxChar && char <= lastBoxChar {
		return bytes.TrimRight(text[:len(text)-size], " ")
	}
	return text
}
