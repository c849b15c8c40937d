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
	{10, 2, 5, 5}, {10, 4, 6, 10}, {10, 8, 15, 20},
}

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

// itemize drops casts, prefixes, suffixes and fractions of zero, and the keys of an array that was printed as a map.
func (l *line) itemize() {
	l.items = l.items[:0]
	var end int32
	index := 0
	for i, word := range l.words {
		text := l.of(word)
		if word.has&beyondHex != 0 && word.size() <= 5 && isCast(text) {
			continue
		}
		if l.isZeroFraction(i) {
			end = word.to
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
	case "byte", "Byte", "sbyte", "uint8", "UInt8", "int8", "u8", "i8", "as", "char", "np":
		return true
	}
	return false
}

// isZeroFraction reports whether word i is the end of 12.0, and no part of 10.0.0.1.
func (l *line) isZeroFraction(i int) bool {
	word := l.words[i]
	if i == 0 || word.size() != 1 || l.text[word.from] != '0' || l.text[word.from-1] != '.' {
		return false
	}
	whole := l.words[i-1]
	return (whole.from == 0 || l.text[whole.from-1] != '.') && (int(word.to) == len(l.text) || l.text[word.to] != '.')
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
	switch it.fits = fitting[16][len(word)]; {
	case len(word) == 8 && bytes.EqualFold(word[:6], []byte("ffffff")): // a negative byte, widened by Java or C
		it.fits |= fitting[16][2]
	case marked && len(word) > 12 && len(word) < 16: // a word without its leading zeros
		it.fits |= fitting[16][16]
	}
	if marked || it.has != digit {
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
