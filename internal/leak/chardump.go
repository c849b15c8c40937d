package leak

import (
	"slices"
	"strconv"
)

const (
	dumpCellWidth   = 4
	dumpCellsPerRow = 16
)

// charDumpDecoder decodes a dump of characters, as od -c and hexdump -c write it. Each
// byte is a cell of four columns, with a character, an escape or three octal digits.
// A dump starts with a full row, and ends with the first row that is not full.
type charDumpDecoder struct {
	scanner *scanner
	layer   layer

	raw  []byte
	line int // of the first row
}

func (d *charDumpDecoder) addLine(ln *line) {
	var buffer [dumpCellsPerRow]byte
	row := parseDumpRow(buffer[:0], ln.text)
	isFull := len(row) == dumpCellsPerRow
	if len(d.raw) == 0 {
		if !isFull {
			return
		}
		d.line = ln.number
	}
	d.raw = append(d.raw, row...)
	if !isFull {
		d.flush()
	}
}

// flush searches the dump, which has ended.
func (d *charDumpDecoder) flush() {
	if len(d.raw) >= keySize {
		d.scanner.searchDecoded(d.raw, d.layer.at(d.line))
	}
	d.raw = d.raw[:0]
}

// parseDumpRow decodes the cells that end a line into row, which must be empty. It reads
// from the right, because the offset and any decoration on the left have no fixed width.
func parseDumpRow(row, text []byte) []byte {
	for len(row) < dumpCellsPerRow && len(text) >= dumpCellWidth {
		cellStart := len(text) - dumpCellWidth
		b, ok := parseDumpCell(text[cellStart:])
		if !ok {
			break
		}
		row = append(row, b)
		text = text[:cellStart]
	}
	slices.Reverse(row)
	return row
}

// parseDumpCell decodes a cell such as `   a`, `  \n` or ` 377`.
func parseDumpCell(cell []byte) (byte, bool) {
	switch {
	case hasPrefix(cell, "   "):
		return cell[3], true
	case hasPrefix(cell, `  \`):
		return simpleEscape(cell[3])
	case cell[0] == ' ' && isDigit(cell[1]):
		value, err := strconv.ParseUint(string(cell[1:]), 8, 8)
		return byte(value), err == nil
	}
	return 0, false
}
