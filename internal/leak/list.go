package leak

import (
	"bytes"
	"slices"
)

const (
	// wideRow is the fewest bytes of a row that no date, time or network address has.
	wideRow = 7
	// longestColumn is the most that a narrow list may have; any more is a table of something else.
	longestColumn = 160
	mostLists     = 12
)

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
		if own := li.raw[li.head:]; n.size > 2 && len(own) == keySize { // limbs again
			all = append(all, slices.Concat(li.raw[:li.head], swapped(swapped(own, n.size), keySize)))
		}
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
