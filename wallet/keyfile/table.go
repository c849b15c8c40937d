package keyfile

import (
	"slices"
	"strings"
	"unicode"

	"mayfly/internal/lazy"
)

var (
	tableBorder = lazy.Regexp(`[|│┃║]`)
	// unmistakableCell matches an EVM address or a Sui key that stands apart. It shows that
	// a line has columns, and is not one key with a stray space in it.
	unmistakableCell = lazy.Regexp(`(?i)(^|[ ,;"])(0x[0-9a-f]{40}|suiprivkey1\w{59})($|[ ,;"])`)
)

// unnamedCell is the name of a cell that has no label or header. Unlike a bare value, such
// a cell is not taken for a wallet's key. The name is not printable, so the user sees the
// cell's line number in its place.
const unnamedCell = "\x00"

// table reads the lines of a file that are rows of cells. The cells are separated by
// borders, commas or spaces.
type table struct {
	header   []string
	rowCount int
}

// readRow returns the fields of a line that is a row and may hold a key, and otherwise nil.
// It remembers the first row if that is a header.
func (t *table) readRow(line, position string) []field {
	hasBorders := tableBorder().MatchString(line)
	cells := splitCells(line, hasBorders)
	if len(cells) == 0 || (len(cells) == 1 && !hasBorders) {
		return nil
	}
	t.rowCount++

	endsInPhrase := hasBorders && isValidPhrase(cells[len(cells)-1])
	if !keySizedRun().MatchString(line) && !endsInPhrase {
		if t.rowCount == 1 && slices.ContainsFunc(cells, isLabel) {
			t.header = cells
		}
		return nil
	}
	fitsHeader := len(t.header) == len(cells) && !strings.ContainsAny(line, "=:")
	if !hasBorders && !fitsHeader && !unmistakableCell().MatchString(line) {
		return nil
	}

	var header []string
	if fitsHeader {
		header = t.header
	}
	var fields []field
	for i, cell := range cells {
		if mayBeKeyOrPhrase(cell) {
			fields = append(fields, field{name: cellName(cells, i, header), value: cell, position: position})
		}
	}
	return fields
}

// splitCells returns a line's cells, without those that are only punctuation.
func splitCells(line string, hasBorders bool) []string {
	var parts []string
	switch {
	case hasBorders:
		parts = tableBorder().Split(line, -1)
	case strings.ContainsAny(line, ",;"):
		parts = strings.Split(strings.ReplaceAll(line, ";", ","), ",")
	default:
		parts = strings.Fields(line)
	}
	var cells []string
	for _, part := range parts {
		if strings.ContainsFunc(part, isAlphanumeric) {
			cells = append(cells, unquote(part))
		}
	}
	return cells
}

func isAlphanumeric(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

func mayBeKeyOrPhrase(cell string) bool {
	mayBeKey := keySizedRun().MatchString(cell) && !isLabel(cell)
	mayBePhrase := strings.Count(cell, " ") >= minPhraseWords-1
	return mayBeKey || mayBePhrase
}

// cellName names cells[i] by the label before it, or else by its column's header, if
// header is not nil.
func cellName(cells []string, i int, header []string) string {
	previous := ""
	if i > 0 {
		previous = strings.TrimPrefix(strings.TrimSuffix(cells[i-1], ":"), "--")
	}
	if isLabel(previous) {
		return previous
	}
	if header != nil {
		return header[i]
	}
	// A cell that is paired with an EVM address is read as a bare key. Any other may well
	// be a hash or a Sui address.
	isAddressAndKey := len(cells) == 2 && evmAddress().MatchString(previous)
	if isAddressAndKey || isKeyOfAny(cells[i], cells) {
		return ""
	}
	return unnamedCell
}

// isKeyOfAny reports whether value is the private key of one of the EVM addresses.
func isKeyOfAny(value string, addresses []string) bool {
	entry, err := parseValue(value)
	return err == nil && slices.ContainsFunc(addresses, entry.isKeyOf)
}
