package leak

import (
	"bytes"
	"slices"
)

const (
	// minWideRowBytes is the size of a row that can be no date, time or network address.
	minWideRowBytes = 7
	// maxNarrowListBytes bounds a list of narrower rows. A longer one is a table of something else.
	maxNarrowListBytes = 160
	// maxOpenLists bounds the lists that are followed at one time.
	maxOpenLists = 12
	// maxSkippedLines is how many lines of another program may come between two rows.
	maxSkippedLines = 2
)

// list is an array or a dump that is being read. Its numbers on one line are a row. Every
// row starts at the same item of its line, so the items before that are decoration or a
// dump's offsets, whatever they look like.
type list struct {
	notation notation
	column   int // the index of the item that starts each row
	raw      []byte

	// These describe the first row.
	line      int
	before    []byte // the text ahead of it, which may name the list
	width     int    // in items
	isWide    bool   // see isWideRow
	hasCommas bool   // it ends with a comma

	// The first leadInBytes of raw are the numbers that end the line above the first row.
	// They may be the start of the list, as in "key = [1, 2,", or something else.
	leadInBytes int
	leadInLine  int

	skippedLines int // since the last row

	// A minus at the start of a row may be a diff's marker, unless the list is signed: it
	// has a minus elsewhere too. leadingMinuses are the offsets in raw of such numbers.
	leadingMinuses []int
	isSigned       bool
}

// appendRow adds the items of a line from the list's column up to end, and returns their bytes.
func (li *list) appendRow(ln *line, end int) []byte {
	row := ln.items[li.column:end]
	rowStart := len(li.raw)
	if row[0].negative && !li.isSigned {
		li.leadingMinuses = append(li.leadingMinuses, rowStart)
	}
	if slices.ContainsFunc(row[1:], func(it item) bool { return it.negative }) {
		li.isSigned = true
	}
	li.raw = ln.appendItems(li.raw, row, li.notation)
	li.skippedLines = 0
	return li.raw[rowStart:]
}

// appendPartialGroup adds item i if it is the short group that ends a hex dump, as the
// "ef" of "abcd ef".
func (li *list) appendPartialGroup(ln *line, i int) {
	isHexDump := li.isWide && li.notation.base() == 16
	rowIsShort := i-li.column < li.width
	if !isHexDump || !rowIsShort || i >= len(ln.items) {
		return
	}
	group := ln.items[i]
	missingDigits := li.notation.maxDigits() - group.size()
	isWholeBytes := !group.classes.has(nonHexLetter) && group.size()%2 == 0
	// Some tools align the group to the right, with a space for each missing digit.
	isInPlace := int(group.spaces) <= 1+missingDigits
	if missingDigits > 0 && isWholeBytes && isInPlace {
		li.raw = append(li.raw, decodeHex(ln.textOf(group.span))...)
	}
}

// readings returns each sequence of bytes that the list may mean.
func (li *list) readings() [][]byte {
	readings := [][]byte{li.raw}
	itemBytes := li.notation.itemBytes()
	if itemBytes == 1 {
		if li.notation.base() == 10 && len(li.leadingMinuses) > 0 && !li.isSigned {
			readings = append(readings, li.withoutLeadingMinuses())
		}
		return readings
	}

	// A number of several bytes may be little-endian. The numbers may also be the limbs of
	// a big integer, which are stored with the least significant first.
	readings = append(readings, reversedInGroups(li.raw, itemBytes))
	leadIn := li.raw[:li.leadInBytes]
	rows := li.raw[li.leadInBytes:]
	if li.notation.isDecimalLimbs() {
		readings = append(readings, reversedLimbs(li.raw, itemBytes))
	} else if itemBytes > 2 && len(rows) == keySize {
		readings = append(readings, slices.Concat(leadIn, reversedLimbs(rows, itemBytes)))
	}
	return readings
}

// withoutLeadingMinuses reads the list as the removed lines of a diff.
func (li *list) withoutLeadingMinuses() []byte {
	raw := bytes.Clone(li.raw)
	for _, i := range li.leadingMinuses {
		raw[i] = -raw[i]
	}
	return raw
}

// listDecoder decodes arrays and dumps. Numbers are ambiguous, so it follows several lists
// at once: one for each notation and column that fits.
type listDecoder struct {
	scanner *scanner
	layer   layer
	open    []list
	// spareBuffers are those of finished lists. Nearly every log line that ends in a number
	// starts a list, so reusing them saves an allocation for each line.
	spareBuffers [][]byte
}

func (d *listDecoder) addLine(current, above *line) {
	d.extendOpenLists(current)
	d.startNewLists(current, above)
}

// flush searches the lists that are still open at the end of the text.
func (d *listDecoder) flush() {
	for i := range d.open {
		d.searchList(&d.open[i])
	}
}

// extendOpenLists offers a line to each open list, and searches those that have ended.
func (d *listDecoder) extendOpenLists(ln *line) {
	stillOpen := d.open[:0]
	for i := range d.open {
		li := &d.open[i]
		if d.extendList(li, ln) {
			stillOpen = append(stillOpen, *li)
			continue
		}
		d.searchList(li)
		d.spareBuffers = append(d.spareBuffers, li.raw[:0])
	}
	d.open = stillOpen
}

// extendList adds a line's row to a list, if it has one, and reports whether the list may go on.
func (d *listDecoder) extendList(li *list, ln *line) bool {
	end := ln.endOfRun(li.column, li.notation)
	// A narrow row counts only if nothing but a closing bracket follows it.
	hasRow := end > li.column && (li.isWide || ln.endsBefore(end) || ln.bracketClosesAfter(end-1))
	if !hasRow {
		return d.skipLine(li, ln)
	}

	row := li.appendRow(ln, end)
	if !li.isWide {
		return !ln.bracketClosesAfter(end - 1)
	}
	// The row may also be a whole key by itself.
	before := ln.textBefore(ln.items[li.column].span)
	d.scanner.reportIfKeySized(row, d.layer.at(ln.number).namedBy(before))
	li.appendPartialGroup(ln, end)
	return true
}

// skipLine notes a line that has no row of a list, and reports whether the list may go on.
func (d *listDecoder) skipLine(li *list, ln *line) bool {
	li.skippedLines++
	li.appendPartialGroup(ln, li.column)
	if li.skippedLines > maxSkippedLines || li.mayBeLogColumn() {
		return false
	}
	// The list has more likely ended than been interrupted, so it is searched as it stands too.
	if li.skippedLines == 1 && len(li.raw) <= maxNarrowListBytes {
		d.searchList(li)
	}
	return true
}

// mayBeLogColumn reports whether the list may be no more than the numbers that end some log lines.
func (li *list) mayBeLogColumn() bool { return !li.isWide && !li.hasCommas }

// startNewLists looks for a first row at each item, in each notation that the item before
// does not share, or in all of its notations where the punctuation suggests a new list.
func (d *listDecoder) startNewLists(current, above *line) {
	var previous notationSet
	for i, it := range current.items {
		candidates := it.notations
		if candidates&previous != 0 && !current.mayStartListAt(i) {
			candidates &^= previous
		}
		for candidates != 0 {
			n := candidates.first()
			candidates = candidates.without(n)
			d.startListsAt(current, above, i, n)
		}
		previous = it.notations
	}
}

// mayStartListAt reports whether a list could start at item i, although the item before
// it is a number too.
func (l *line) mayStartListAt(i int) bool {
	it := l.items[i]
	previous := l.items[i-1]
	isLoneLastItem := l.endsBefore(i+1) && previous.separator != ','
	separatorChanges := i+1 < len(l.items) && l.items[i+1].separator != it.separator
	standsApart := it.separator == ' ' && it.spaces > previous.spaces+1
	return isLoneLastItem || separatorChanges || standsApart
}

// isWideRow reports whether so many items are unlikely to be anything but a list. A row
// that is not wide is narrow, like those of an array with one number on each line.
func isWideRow(items int, n notation) bool {
	if n == binary8 && items >= 4 {
		return true
	}
	return items > 1 && items*n.itemBytes() >= minWideRowBytes
}

// startListsAt opens a list if the run of items from start could be its first row.
func (d *listDecoder) startListsAt(current, above *line, start int, n notation) {
	end := current.endOfRun(start, n)
	separator := byte(' ')
	if end-start > 1 {
		separator = current.items[start+1].separator
	}
	isWide := isWideRow(end-start, n)
	isNarrowRow := current.endsBefore(end) && (separator == ',' || separator == ' ')
	if !isWide && !isNarrowRow {
		return
	}

	li := list{
		notation:   n,
		column:     start,
		line:       current.number,
		before:     current.textBefore(current.items[start].span),
		isWide:     isWide,
		leadInLine: above.number,
	}
	d.openList(li, current, above)
	// Without commas, the first number may be a dump's offset or the end of the decoration.
	if isWide && separator != ',' {
		li.column++
		d.openList(li, current, above)
	}
}

// openList reads a new list's first row, and follows the list unless another covers it.
func (d *listDecoder) openList(li list, current, above *line) {
	if d.isCovered(&li) {
		return
	}
	end := current.endOfRun(li.column, li.notation)
	li.width = end - li.column
	li.hasCommas = current.commaFollows(end - 1)
	li.raw = d.takeBuffer()
	if !li.mayBeLogColumn() {
		li.raw = above.appendItems(li.raw, above.lastRun(li.notation), li.notation)
		li.leadInBytes = len(li.raw)
	}
	row := li.appendRow(current, end)
	if li.isWide {
		d.scanner.reportIfKeySized(row, d.layer.at(current.number).namedBy(li.before))
	}

	if len(d.open) < maxOpenLists {
		d.open = append(d.open, li)
	} else {
		d.searchList(&li)
	}
}

// isCovered reports whether an open list has just taken the row that a new one would start
// with. A narrow list does not cover a wide one.
func (d *listDecoder) isCovered(candidate *list) bool {
	for i := range d.open {
		li := &d.open[i]
		tookSameRow := li.notation == candidate.notation && li.column == candidate.column && li.skippedLines == 0
		if tookSameRow && (li.isWide || !candidate.isWide) {
			return true
		}
	}
	return false
}

// takeBuffer returns an empty buffer, which is a spare one if there is any.
func (d *listDecoder) takeBuffer() []byte {
	last := len(d.spareBuffers) - 1
	if last < 0 {
		return nil
	}
	buffer := d.spareBuffers[last]
	d.spareBuffers = d.spareBuffers[:last]
	return buffer
}

// lastRun returns the items that could start a list that goes on in the next line. That is
// the run that ends the line, or else the last long run. A lone number at the end does not
// take the place of a long run, since it may be decoration.
func (l *line) lastRun(n notation) []item {
	var chosen []item
	for start := 0; start < len(l.items); start++ {
		end := l.endOfRun(start, n)
		run := l.items[start:end]
		isLong := len(run) >= minWideRowBytes
		if len(run) > 0 && l.endsBefore(end) {
			if len(run) == 1 && len(chosen) >= minWideRowBytes {
				return chosen
			}
			return run
		}
		if isLong {
			chosen = run
		}
		// Go on from the run's last item, which may start a run with another separator.
		start = max(start, end-2)
	}
	return chosen
}

// searchList searches each reading of a list, without its lead-in and with it.
func (d *listDecoder) searchList(li *list) {
	if len(li.raw) < keySize || (!li.isWide && len(li.raw) > maxNarrowListBytes) {
		return
	}
	s := d.scanner
	at := d.layer.at(li.line).namedBy(li.before)
	leadInAt := d.layer.at(li.leadInLine)
	for _, raw := range li.readings() {
		rows := raw[li.leadInBytes:]
		if li.mayBeLogColumn() || li.notation.isDecimalLimbs() {
			s.reportIfNearKeySize(rows, at)
			continue
		}
		s.searchDecoded(rows, at)
		s.reportEnds(rows, at.withRank(Unlikely))
		if li.leadInBytes > 0 {
			s.reportIfKeySized(raw, leadInAt)
			// Only a key that starts in the lead-in is still to be found.
			s.searchFragment(raw[:min(len(raw), li.leadInBytes+maxNarrowListBytes)], leadInAt)
		}
	}
}

// reportIfNearKeySize reports numbers that are probably something else, provided that they
// have the size of a key or a key pair, with up to two bytes more.
func (s *scanner) reportIfNearKeySize(raw []byte, at origin) {
	keys := len(raw) / keySize
	extraBytes := len(raw) % keySize
	if (keys == 1 || keys == 2) && extraBytes <= 2 {
		s.reportEnds(raw, at)
		s.reportEnds(raw[1:], at.withRank(Unlikely))
	}
}

// reversed returns a copy of raw in reverse order.
func reversed(raw []byte) []byte { return reversedInGroups(raw, len(raw)) }

// reversedInGroups returns a copy of raw with the bytes of each group in reverse order.
func reversedInGroups(raw []byte, groupSize int) []byte {
	raw = bytes.Clone(raw)
	for group := range slices.Chunk(raw, groupSize) {
		slices.Reverse(group)
	}
	return raw
}

// reversedLimbs returns a copy of raw with its limbs in reverse order, and each limb unchanged.
func reversedLimbs(raw []byte, limbSize int) []byte {
	return reversed(reversedInGroups(raw, limbSize))
}
