package leak

import (
	"bytes"
	"slices"
)

const (
	maxColumns = 64
	// maxCellsPerValue is the most cells of one width that are taken for one wrapped value.
	maxCellsPerValue = 16
	// valueBreak goes between the values of a column. Its words end any token, list or
	// phrase before them, and it has more lines than a list may skip.
	valueBreak = "no\nnot\nnor"
)

// searchColumns searches down each column of a table, a CSV file or a side-by-side diff,
// where a value goes on in the cell below. Other cells have been searched with their lines.
func (s *scanner) searchColumns(text []byte, l layer) {
	var t tableReader
	for number, line := range numberedLines(text) {
		t.addLine(line, number)
	}
	for i := range t.columns {
		s.flushDerived(&t.columns[i].text, l)
	}
}

// tableReader splits lines into cells, and collects for each column the cells that may be
// pieces of one value.
type tableReader struct {
	columns []column
	// These are the cells of the current line and the one above. They swap at each line,
	// so that their memory is reused.
	row   [][]byte
	above [][]byte
	inCSV bool
}

// column is what a tableReader has collected from one column.
type column struct {
	text     derivedText
	lastLine int // of the last cell in text
	// sameWidthCells counts the consecutive cells that were as wide as the one above.
	sameWidthCells int
}

func (t *tableReader) addLine(line []byte, number int) {
	t.row, t.above = t.above, t.row
	t.splitRow(line)
	startsNewTable := len(t.row) != len(t.above)
	if startsNewTable {
		for i := range t.columns {
			t.columns[i].sameWidthCells = 0
		}
		return
	}
	if len(t.row) > 1 && len(t.row) <= maxColumns {
		t.collectContinuedCells(number)
	}
}

// splitRow sets t.row to the cells of a line. It has none if the line is not a row.
func (t *tableReader) splitRow(line []byte) {
	t.row = appendBorderedCells(t.row[:0], line)
	if len(t.row) > 0 {
		return
	}
	// A CSV file may quote only the cells that need it, so later rows need no quotes.
	if t.inCSV || contains(line, `,"`) || contains(line, `",`) {
		t.row = appendCSVCells(t.row, line)
		t.inCSV = len(t.row) > 1
	}
}

// collectContinuedCells adds each cell of the row that may continue the one above to its column.
func (t *tableReader) collectContinuedCells(lineNumber int) {
	for len(t.columns) < len(t.row) {
		t.columns = append(t.columns, column{})
	}
	// A row that only continues the one above is blank wherever that one's cell has ended.
	// The first and last cells do not count, as they lie outside the borders.
	innerCells := t.row[1 : len(t.row)-1]
	isContinuationRow := !t.inCSV && slices.ContainsFunc(innerCells, func(cell []byte) bool { return len(cell) == 0 })

	for i, cell := range t.row {
		col := &t.columns[i]
		above := t.above[i]
		if len(cell) == len(above) {
			col.sameWidthCells++
		} else {
			col.sameWidthCells = 0
		}
		if len(cell) == 0 || len(above) == 0 {
			continue
		}
		// A long column of one width holds ids. The tokens of a CSV file are left to
		// tokenDecoder, which joins them as it does those of any other lines.
		holdsIDs := len(t.row) > 2 && col.sameWidthCells > maxCellsPerValue
		mayWrapTokens := !t.inCSV && !holdsIDs
		if isContinuationRow || endsAmidList(above) || (mayWrapTokens && endsWithPiece(above)) {
			col.addContinuation(above, cell, lineNumber)
		}
	}
}

// addContinuation adds a cell, after the one above it if that is not there yet.
func (c *column) addContinuation(above, cell []byte, lineNumber int) {
	lineAbove := lineNumber - 1
	if c.text.parts == 0 || c.lastLine != lineAbove {
		c.text.addLine([]byte(valueBreak), lineAbove)
		c.text.addLine(above, lineAbove)
	}
	c.text.addLine(cell, lineNumber)
	c.lastLine = lineNumber
}

// endsAmidList reports whether a cell could be part of an array or of an escaped string.
func endsAmidList(cell []byte) bool { return hasSuffix(cell, ",") || contains(cell, `\x`) }

// endsWithPiece reports whether a cell ends with what could be a piece of a key.
func endsWithPiece(cell []byte) bool {
	start := len(cell)
	for start > 0 && classOf[cell[start-1]].has(tokenChar) {
		start--
	}
	token := span{start: int32(start), end: int32(len(cell)), classes: classesIn(cell[start:])}
	fillsCell := start == 0
	return token.isLongPiece() || (fillsCell && token.isNarrowPiece())
}

var tableBorders = [...][]byte{[]byte("|"), []byte("│"), []byte("┃"), []byte("║")}

// appendBorderedCells appends the cells of a line that has several borders, or the one
// border of diff -y.
func appendBorderedCells(cells [][]byte, line []byte) [][]byte {
	border, count := commonestBorder(line)
	isRow := count > 1 || (count == 1 && contains(line, "|\t"))
	if !isRow {
		return cells
	}
	for cell := range bytes.SplitSeq(line, border) {
		cells = append(cells, bytes.TrimSpace(cell))
	}
	return cells
}

func commonestBorder(line []byte) (border []byte, count int) {
	for _, candidate := range tableBorders {
		// Most lines have no border, and looking for one byte is much faster than counting.
		if !containsByte(line, candidate[0]) {
			continue
		}
		if n := bytes.Count(line, candidate); n > count {
			border = candidate
			count = n
		}
	}
	return border, count
}

// appendCSVCells appends the cells of a line, or none if it is not valid CSV.
func appendCSVCells(cells [][]byte, line []byte) [][]byte {
	original := cells
	for {
		cell, rest, ok := cutCSVCell(line)
		if !ok {
			return original
		}
		cells = append(cells, bytes.TrimSpace(cell))
		if len(rest) == 0 {
			return cells
		}
		if rest[0] != ',' {
			return original
		}
		line = rest[1:]
	}
}

// cutCSVCell returns the first cell of a line without its quotes, and all that follows it.
func cutCSVCell(line []byte) (cell, rest []byte, ok bool) {
	if !hasPrefix(line, `"`) {
		cell, _, _ = bytes.Cut(line, []byte(","))
		return cell, line[len(cell):], !containsByte(cell, '"')
	}
	end := indexOfClosingQuote(line)
	if end < 0 {
		return nil, nil, false
	}
	cell = line[1:end]
	if containsByte(cell, '"') {
		cell = bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
	}
	return cell, line[end+1:], true
}

// indexOfClosingQuote finds the end of a quoted cell, within which a quote is doubled, or returns -1.
func indexOfClosingQuote(line []byte) int {
	for i := 1; i < len(line); i++ {
		if line[i] != '"' {
			continue
		}
		if !hasAt(line, i+1, `"`) {
			return i
		}
		i++
	}
	return -1
}
