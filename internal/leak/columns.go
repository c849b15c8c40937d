package leak

import (
	"bytes"
	"slices"
)

// columns searches down each column of a table, a CSV or a diff in two columns, where a
// value goes on in the cell below. All other cells have been searched with their lines.
func (s *scanner) columns(text []byte, l layer) {
	const mostColumns, mostPieces = 64, 16
	if l.unescaped == mostEscapes {
		return
	}
	var (
		columns    []column
		row, above [][]byte
		inCSV      bool
	)
	number := -1
	for line := range bytes.Lines(text) {
		number++
		line = bytes.TrimSuffix(line, []byte{'\n'})
		// A CSV may quote only the cells that need it.
		if row = borderedCells(row[:0], line); len(row) == 0 && (inCSV || bytes.Contains(line, []byte(`,"`)) || bytes.Contains(line, []byte(`",`))) {
			row = csvCells(row, line)
			inCSV = len(row) > 1
		}
		if len(row) != len(above) { // another table
			for i := range columns {
				columns[i].even = 0
			}
		} else if len(row) > 1 && len(row) <= mostColumns {
			for len(columns) < len(row) {
				columns = append(columns, column{})
			}
			// A row that only carries on others has blank cells.
			carriesOn := !inCSV && slices.ContainsFunc(row[1:len(row)-1], func(cell []byte) bool { return len(cell) == 0 })
			for i, cell := range row {
				c := &columns[i]
				if c.even++; len(cell) != len(above[i]) {
					c.even = 0
				}
				// A long column of one width has ids, and lines of a CSV are joined as any others.
				ids := inCSV || len(row) > 2 && c.even > mostPieces
				if len(cell) > 0 && len(above[i]) > 0 && (carriesOn || amidList(above[i]) || !ids && amidValue(above[i])) {
					c.join(above[i], cell, number)
				}
			}
		}
		row, above = above, row
	}
	for i := range columns {
		columns[i].search(s, l)
	}
}

// column gathers the cells that may be parts of one value.
type column struct {
	unescaped
	last int // the line of its last cell
	even int // cells in a row that are as wide as the one above
}

func (c *column) join(above, cell []byte, number int) {
	if c.parts == 0 || c.last != number-1 {
		c.add([]byte("no\nnot\nnor"), number-1, true) // words end any value or list before them
		c.add(above, number-1, true)
	}
	c.add(cell, number, true)
	c.last = number
}

func amidList(cell []byte) bool {
	return cell[len(cell)-1] == ',' || bytes.Contains(cell, []byte(`\x`))
}

// amidValue reports whether a cell ends with what could be a piece of a key.
func amidValue(cell []byte) bool {
	end := stretch{from: int32(len(cell)), to: int32(len(cell))}
	for ; end.from > 0 && classes[cell[end.from-1]]&(alnum|mark) != 0; end.from-- {
		end.has |= classes[cell[end.from-1]]
	}
	return encoded(end) || narrow(end) && end.from == 0
}

var borders = [...][]byte{[]byte("|"), []byte("│"), []byte("┃"), []byte("║")}

// borderedCells appends the cells of a line that has several borders, or the one of diff -y.
func borderedCells(cells [][]byte, line []byte) [][]byte {
	var border []byte
	most := 0
	for _, b := range borders {
		if bytes.IndexByte(line, b[0]) < 0 {
			continue
		}
		if n := bytes.Count(line, b); n > most {
			border, most = b, n
		}
	}
	if most == 0 || most == 1 && !bytes.Contains(line, []byte("|\t")) {
		return cells
	}
	for cell := range bytes.SplitSeq(line, border) {
		cells = append(cells, bytes.TrimSpace(cell))
	}
	return cells
}

// csvCells appends the cells of a line, or none if it is no CSV.
func csvCells(cells [][]byte, line []byte) [][]byte {
	for more := true; more; {
		var cell []byte
		if !hasAt(line, 0, `"`) {
			if cell, line, more = bytes.Cut(line, []byte{','}); bytes.IndexByte(cell, '"') >= 0 {
				return cells[:0]
			}
		} else {
			end := closingQuote(line)
			if more = hasAt(line, end+1, ","); end < 0 || !more && end+1 < len(line) {
				return cells[:0]
			}
			if cell, line = line[1:end], line[min(len(line), end+2):]; bytes.IndexByte(cell, '"') >= 0 {
				cell = bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
			}
		}
		cells = append(cells, bytes.TrimSpace(cell))
	}
	return cells
}

// closingQuote finds the end of a quoted cell, within which a quote is doubled, or returns -1.
func closingQuote(line []byte) int {
	for i := 1; i < len(line); i++ {
		if line[i] == '"' {
			if !hasAt(line, i+1, `"`) {
				return i
			}
			i++
		}
	}
	return -1
}
