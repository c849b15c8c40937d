package leak

import (
	"slices"
	"strconv"
	"strings"
)

// cells decodes a dump of characters, as od -c and hexdump -c write it: each byte
// is four columns, with a character, an escape or three octal digits.
type cells struct {
	s    *scanner
	l    layer
	raw  []byte
	line int
}

const cellWidth, cellsInRow = 4, 16

func (c *cells) add(row *line) {
	var buffer [cellsInRow]byte
	got, text := buffer[:0], row.text
	for len(got) < cellsInRow && len(text) >= cellWidth {
		b, ok := cell(text[len(text)-cellWidth:])
		if !ok {
			break
		}
		got, text = append(got, b), text[:len(text)-cellWidth]
	}
	full := len(got) == cellsInRow
	if len(c.raw) == 0 {
		if c.line = row.number; !full {
			return
		}
	}
	slices.Reverse(got)
	if c.raw = append(c.raw, got...); !full {
		c.end()
	}
}

func cell(text []byte) (byte, bool) {
	switch {
	case text[0] != ' ':
		return 0, false
	case text[1] != ' ':
		n, err := strconv.ParseUint(string(text[1:]), 8, 8)
		return byte(n), err == nil
	case text[2] == ' ':
		return text[3], true
	}
	if i := strings.IndexByte(escapeLetters, text[3]); text[2] == '\\' && i >= 0 {
		return escapeBytes[i], true
	}
	return 0, false
}

func (c *cells) end() {
	if len(c.raw) >= keySize {
		c.s.decoded(c.raw, c.l.at(c.line))
	}
	c.raw = c.raw[:0]
}
