package leak

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strconv"
)

// notation is a way to write bytes as a list of numbers.
type notation struct {
	base, size       int // size is the bytes of one item
	shortest, widest int // its digits
}

var notations = [...]notation{
	{10, 1, 1, 3}, {16, 1, 1, 2}, {8, 1, 3, 3}, {2, 1, 8, 8},
	{16, 2, 4, 4}, {16, 4, 8, 8}, {16, 8, 16, 16}, {8, 2, 6, 6},
	{10, 4, 6, 10}, {10, 8, 15, 20},
}

const (
	// wideRow is the fewest bytes of a row that no date, time or network address has.
	wideRow = 7
	// longestColumn is the most that a narrow list may have; any more is a table of something else.
	longestColumn = 160
	mostLists     = 12
)

// fitting holds, by base and number of digits, a bit for each notation.
var fitting = func() (table [17][21]uint16) {
	for i, n := range notations {
		for digits := n.shortest; digits <= n.widest; digits++ {
			table[n.base][digits] |= 1 << i
		}
	}
	return table
}()

// item is a word as a list reads it.
type item struct {
	stretch        // the digits alone
	fits    uint16 // a bit for each notation that it could be in
	// gap stands for what lies between it and the word before: its first
	// character that is no space or quote, or else a space.
	gap      byte
	spaces   uint8
	negative bool
}

// itemize drops casts, prefixes and suffixes, and the keys of an array that was printed as a map.
func (l *line) itemize() {
	l.items = l.items[:0]
	var end int32
	index := 0
	for i, word := range l.words {
		text := l.of(word)
		if word.has&beyondHex != 0 && word.size() <= 5 && isCast(text) {
			continue
		}
		it := item{stretch: word, gap: ' '}
		gap := l.text[end:word.from]
		if n := len(gap); n > 1 && gap[n-1] == '-' || n == 1 && gap[0] == '-' && end == 0 {
			it.negative, gap = true, gap[:n-1]
		}
		for _, b := range gap {
			if b == ' ' || b == '\t' {
				it.spaces = min(it.spaces, 200) + 1
			} else if it.gap == ' ' && !isQuote(b) && b != ')' && b != '(' && b < 0x80 {
				it.gap = b
			}
		}
		if end = word.to; l.isIndex(i, index) {
			index++
			continue
		} else if index > 0 && i > 0 && l.isIndex(i-1, index-1) {
			it.gap = ','
		} else {
			index = 0
		}
		it.classify(l.text)
		l.items = append(l.items, it)
	}
}

func isCast(word []byte) bool {
	switch string(word) {
	case "byte", "Byte", "sbyte", "uint8", "UInt8", "int8", "u8", "i8", "as", "char":
		return true
	}
	return false
}

// isIndex reports whether word i is the key n of {"0": x, "1": y, "2": z}.
func (l *line) isIndex(i, n int) bool {
	is := func(i, n int) bool {
		if i+1 >= len(l.words) || l.words[i].has != digit || l.words[i].size() > 3 || n < 10 && l.text[l.words[i].from] != byte('0'+n) {
			return false
		}
		return string(l.of(l.words[i])) == strconv.Itoa(n) && bytes.ContainsAny(l.text[l.words[i].to:l.words[i+1].from], ":=")
	}
	return is(i, n) && (n > 0 || is(i+2, 1) && is(i+4, 2))
}

func (it *item) classify(text []byte) {
	word, marked := text[it.from:it.to], false
	if len(word) > 24 {
		return
	}
	if it.has&beyondHex != 0 {
		switch {
		case len(word) > 2 && word[0] == '0' && word[1]|' ' == 'x':
			it.from, marked = it.from+2, true
		case classes[word[0]] != digit:
			return
		}
		word = text[it.from:it.to]
		for _, suffix := range []string{"u8", "i8", "uy", "n", "u", "U", "L"} {
			word = bytes.TrimSuffix(word, []byte(suffix))
		}
		it.to, it.has = it.from+int32(len(word)), 0
		for _, b := range word {
			it.has |= classes[b]
		}
	}
	if it.has&beyondHex != 0 || len(word) >= len(fitting[0]) {
		return
	}
	if it.fits = fitting[16][len(word)]; marked || it.has != digit {
		return
	}
	if highest := slices.Max(word); highest <= '1' {
		it.fits |= fitting[2][len(word)] | fitting[8][len(word)]
	} else if highest <= '7' {
		it.fits |= fitting[8][len(word)]
	}
	if len(word) != 3 || string(word) <= "255" {
		it.fits |= fitting[10][len(word)]
	}
}

// run returns the end of the items from start that are in one notation and evenly separated.
func (l *line) run(start, kind int) (end int) {
	const dumpRow = 16
	items, n := l.items, notations[kind]
	for end = start; end < len(items) && items[end].fits&(1<<kind) != 0; end++ {
		if end > start && (items[end].gap == ']' || items[end].gap == '}') {
			break
		} else if end < start+2 {
			continue
		}
		it, second := items[end], items[start+1]
		// A dump's column of characters stands a little apart.
		apart := n.base != 10 && it.gap == ' ' && (it.spaces > second.spaces+1 || it.spaces > second.spaces && (end-start)*n.size == dumpRow)
		if it.gap != second.gap || apart {
			break
		}
	}
	return end
}

// endsAt reports whether no word comes from item i on, but perhaps what follows an escaped line break.
func (l *line) endsAt(i int) bool {
	return i == len(l.items) || l.items[i].from > 0 && l.text[l.items[i].from-1] == '\\' && l.items[i].fits == 0
}

// closesAt reports whether a closing bracket follows the item before i.
func (l *line) closesAt(i int) bool {
	rest := bytes.TrimLeft(l.text[l.items[i-1].to:], " ,\"'")
	return len(rest) > 0 && (rest[0] == ']' || rest[0] == '}')
}

func (l *line) appendItems(raw []byte, items []item, kind int) []byte {
	n := notations[kind]
	for _, it := range items {
		var value uint64
		for _, b := range l.of(it.stretch) {
			value = value*uint64(n.base) + uint64(b&0xf+9*(b>>6))
		}
		if it.negative && n.base == 10 {
			value = -value
		}
		var word [8]byte
		binary.BigEndian.PutUint64(word[:], value)
		raw = append(raw, word[len(word)-n.size:]...)
	}
	return raw
}

// list is numbers that go on from line to line at the same word, so that the
// words before it are decoration or a dump's offsets, whatever they look like.
type list struct {
	kind, column int
	width        int // the items of its first row
	raw          []byte
	// head counts the first bytes, which end the line above and may be something else.
	head           int
	line, headLine int
	before         []byte
	wide, commas   bool
	missed         int // lines since its last row
	// dashes are the bytes that open a row with a minus, which is a diff's unless the list is signed.
	dashes []int
	signed bool
}

func (li *list) take(row *line, end int) {
	items := row.items[li.column:end]
	if items[0].negative && !li.signed {
		li.dashes = append(li.dashes, len(li.raw))
	}
	li.signed = li.signed || slices.ContainsFunc(items[1:], func(it item) bool { return it.negative })
	li.raw, li.missed = row.appendItems(li.raw, items, li.kind), 0
}

// readings returns the bytes that a list may mean.
func (li *list) readings() [][]byte {
	n, all := notations[li.kind], [][]byte{li.raw}
	switch {
	case n.size > 1 && n.base == 10: // the limbs of a big integer
		all = append(all, swapped(li.raw, n.size), swapped(swapped(li.raw, n.size), len(li.raw)))
	case n.size > 1:
		all = append(all, swapped(li.raw, n.size))
	case n.base == 10 && len(li.dashes) > 0 && !li.signed:
		unsigned := bytes.Clone(li.raw)
		for _, i := range li.dashes {
			unsigned[i] = -unsigned[i]
		}
		all = append(all, unsigned)
	}
	return all
}

// lists decodes arrays and dumps.
type lists struct {
	s    *scanner
	l    layer
	open []list
	free [][]byte
}

func (ls *lists) add(row, above *line) {
	row.itemize()
	kept := ls.open[:0]
	for i := range ls.open {
		if li := &ls.open[i]; ls.extend(li, row) {
			kept = append(kept, *li)
		} else {
			ls.decode(li)
			ls.free = append(ls.free, li.raw[:0])
		}
	}
	ls.open = kept
	var begun uint16 // the notations whose run the item before is in
	for i, it := range row.items {
		starts := it.fits &^ begun
		if starts != it.fits && row.mayStart(i) {
			starts = it.fits
		}
		begun = it.fits
		for kind := 0; starts != 0; kind, starts = kind+1, starts>>1 {
			if starts&1 != 0 {
				ls.begin(row, above, i, kind)
			}
		}
	}
}

// mayStart reports whether a list could start at an item that follows another.
func (l *line) mayStart(i int) bool {
	it := l.items[i]
	return l.endsAt(i+1) && l.items[i-1].gap != ',' || i+1 < len(l.items) && l.items[i+1].gap != it.gap || it.gap == ' ' && it.spaces > l.items[i-1].spaces+1
}

// extend adds a row to a list, and reports whether the list may go on.
func (ls *lists) extend(li *list, row *line) bool {
	const interleaved = 2 // lines of another program that may come between two rows
	end := li.column
	if li.column < len(row.items) {
		end = row.run(li.column, li.kind)
	}
	if end > li.column && (li.wide || row.endsAt(end) || row.closesAt(end)) {
		size := len(li.raw)
		if li.take(row, end); li.wide {
			ls.s.whole(li.raw[size:], ls.l.at(row.number).named(row.text[:row.items[li.column].from]))
		} else if row.closesAt(end) {
			return false
		}
	} else {
		end, li.missed = li.column, li.missed+1
	}
	// A dump in groups ends with the bytes that are left.
	if n := notations[li.kind]; li.wide && n.base == 16 && end < len(row.items) && end-li.column < li.width {
		if rest := row.items[end]; rest.has&beyondHex == 0 && rest.size() < n.widest && rest.size()%2 == 0 && int(rest.spaces) <= 1+n.widest-rest.size() {
			for rest.to = rest.from + 2; rest.to <= row.items[end].to; rest.from, rest.to = rest.to, rest.to+2 {
				li.raw = row.appendItems(li.raw, []item{rest}, 1)
			}
		}
	}
	goesOn := li.missed == 0 || li.missed <= interleaved && (li.wide || li.commas)
	if goesOn && li.missed == 1 && len(li.raw) <= longestColumn {
		ls.decode(li) // it has more likely ended
	}
	return goesOn
}

func (ls *lists) begin(row, above *line, start, kind int) {
	end := row.run(start, kind)
	n := end - start
	wide := n > 1 && n*notations[kind].size >= wideRow || n >= 4 && notations[kind].base == 2
	if !wide && (!row.endsAt(end) || n > 1 && row.items[start+1].gap != ',' && row.items[start+1].gap != ' ') {
		return
	}
	columns := 1
	if wide && row.items[start+1].gap != ',' {
		columns = 2 // the first number may end the decoration
	}
	for column := start; column < start+columns; column++ {
		if slices.ContainsFunc(ls.open, func(li list) bool {
			return li.kind == kind && li.column == column && li.missed == 0 && (li.wide || !wide)
		}) {
			continue
		}
		end = row.run(column, kind)
		li := list{kind: kind, column: column, width: end - column, line: row.number, headLine: above.number, wide: wide, before: row.text[:row.items[start].from]}
		li.commas = bytes.HasPrefix(bytes.TrimLeft(row.text[row.items[end-1].to:], "\"'iu8"), []byte{','})
		if n := len(ls.free); n > 0 {
			li.raw, ls.free = ls.free[n-1], ls.free[:n-1]
		}
		if wide || li.commas {
			li.raw = above.appendItems(li.raw, above.lastRun(kind), kind)
		}
		li.head = len(li.raw)
		if li.take(row, end); wide {
			ls.s.whole(li.raw[li.head:], ls.l.at(row.number).named(li.before))
		}
		if len(ls.open) < mostLists {
			ls.open = append(ls.open, li)
		} else {
			ls.decode(&li)
		}
	}
}

// lastRun returns the longest run of a line's last few, since a list may start after other words.
func (l *line) lastRun(kind int) (last []item) {
	for start := 0; start < len(l.items); start++ {
		end := l.run(start, kind)
		if end-start >= wideRow || end > start && l.endsAt(end) && (len(last) < wideRow || end-start > 1) {
			last = l.items[start:end]
		}
		if l.endsAt(end) && end > start {
			break
		}
		start = max(start, end-2)
	}
	return last
}

func (ls *lists) end() {
	for i := range ls.open {
		ls.decode(&ls.open[i])
	}
}

func (ls *lists) decode(li *list) {
	if len(li.raw) < keySize || !li.wide && len(li.raw) > longestColumn {
		return
	}
	size := notations[li.kind].size
	at, headAt := ls.l.at(li.line).named(li.before), ls.l.at(li.headLine)
	for _, raw := range li.readings() {
		own := raw[li.head:]
		if !li.wide && !li.commas || size > 1 && notations[li.kind].base == 10 { // it may as well be a column of a log
			ls.s.bounded(own, at)
			continue
		}
		ls.s.decoded(own, at)
		if ls.s.ends(own, at.ranked(Faint)); li.head > 0 {
			ls.s.whole(raw, headAt)
			ls.s.partly(raw[:min(len(raw), li.head+longestColumn)], headAt) // only what crosses the seam is new
		}
	}
}

// bounded reports numbers that are a key only if they have about a key's size.
func (s *scanner) bounded(raw []byte, at spot) {
	if n := len(raw); n >= keySize && n%keySize <= 2 && n <= 2*keySize+2 {
		s.ends(raw, at)
		s.ends(raw[1:], at.ranked(Faint))
	}
}

// swapped reverses each group of size bytes.
func swapped(raw []byte, size int) []byte {
	raw = bytes.Clone(raw)
	for group := range slices.Chunk(raw, size) {
		slices.Reverse(group)
	}
	return raw
}
