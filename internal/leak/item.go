package leak

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strconv"
	"unicode/utf8"
)

// item is a word as a list of numbers reads it. Its span is the digits alone, without
// a prefix or suffix.
type item struct {
	span
	// notations are those that it could be in. There are none if it is no number.
	notations notationSet
	// separator is the first punctuation between it and the item before, or else a space.
	separator byte
	// spaces counts the spaces and tabs between them.
	spaces   uint8
	negative bool
}

// parseItems turns the line's words into items. It leaves out what programs print around
// the numbers of an array: type names, the ".0" of floats, and the keys of {"0": x, "1": y}.
func (l *line) parseItems() {
	l.items = l.items[:0]
	var previousEnd int32
	nextMapKey := 0
	for i, word := range l.words {
		if l.isTypeName(word) {
			continue
		}
		separatorStart := previousEnd
		previousEnd = word.end
		if l.isZeroFraction(i) {
			continue
		}
		if l.isMapKey(i, nextMapKey) {
			nextMapKey++
			continue
		}

		it := item{span: word}
		it.parseSeparator(l.text[separatorStart:word.start], separatorStart == 0)
		isMapValue := nextMapKey > 0 && l.isMapKey(i-1, nextMapKey-1)
		if isMapValue {
			it.separator = ','
		} else {
			nextMapKey = 0
		}
		it.parseNumber(l.text)
		l.items = append(l.items, it)
	}
}

// isTypeName reports whether a word is part of a cast, such as "(byte) 7" or "np.uint8(7)".
func (l *line) isTypeName(word span) bool {
	switch string(l.textOf(word)) {
	case "byte", "Byte", "sbyte", "uint8", "UInt8", "int8", "u8", "i8", "as", "char", "np":
		return true
	}
	return false
}

// isZeroFraction reports whether word i is the end of a float such as 12.0, and not part
// of an address such as 10.0.0.1.
func (l *line) isZeroFraction(i int) bool {
	word := l.words[i]
	if i == 0 || word.size() != 1 || !hasAt(l.text, int(word.start)-1, ".0") {
		return false
	}
	dotBefore := hasSuffix(l.textBefore(l.words[i-1]), ".")
	dotAfter := hasAt(l.text, int(word.end), ".")
	return !dotBefore && !dotAfter
}

// isMapKey reports whether word i is the given key of an array that was printed as a map.
// The key 0 counts only if the keys 1 and 2 follow it.
func (l *line) isMapKey(i, key int) bool {
	if !l.words[i].isDecimal() || !l.spellsMapKey(i, key) {
		return false
	}
	return key > 0 || (l.spellsMapKey(i+2, 1) && l.spellsMapKey(i+4, 2))
}

// spellsMapKey reports whether word i is the given number, with ":" or "=" and another word after it.
func (l *line) spellsMapKey(i, key int) bool {
	const maxKeyDigits = 3
	if i+1 >= len(l.words) {
		return false
	}
	word := l.words[i]
	if word.size() > maxKeyDigits || string(l.textOf(word)) != strconv.Itoa(key) {
		return false
	}
	return bytes.ContainsAny(l.textBetween(word, l.words[i+1]), ":=")
}

// parseSeparator sets the item's separator, spaces and sign from the text between it and
// the item before. A lone minus between two items is a separator, as in a date.
func (it *item) parseSeparator(between []byte, atLineStart bool) {
	const maxSpaces = 201 // This leaves room to add to the count without overflow.
	last := len(between) - 1
	if last >= 0 && between[last] == '-' && (last > 0 || atLineStart) {
		it.negative = true
		between = between[:last]
	}
	it.separator = ' '
	for _, b := range between {
		if b == ' ' || b == '\t' {
			it.spaces = min(it.spaces+1, maxSpaces)
		} else if it.separator == ' ' && canSeparateItems(b) {
			it.separator = b
		}
	}
}

// canSeparateItems is false for the quotes and parentheses around an item, and for the
// borders of a box.
func canSeparateItems(b byte) bool {
	return !isQuote(b) && b != '(' && b != ')' && b < utf8.RuneSelf
}

// integerSuffixes are the type suffixes of Rust, F#, JavaScript and C.
var integerSuffixes = []string{"u8", "i8", "uy", "n", "u", "U", "L"}

// parseNumber narrows the item to its digits, and sets its notations if it is a number.
func (it *item) parseNumber(lineText []byte) {
	const maxWordSize = 24
	word := lineText[it.start:it.end]
	if len(word) > maxWordSize {
		return
	}
	if !it.classes.has(nonHexLetter) {
		it.notations = unprefixedNotations(word, it.classes)
		return
	}
	if !isDigit(word[0]) {
		return
	}

	hasHexPrefix := len(word) > 2 && word[0] == '0' && toLower(word[1]) == 'x'
	if hasHexPrefix {
		word = word[2:]
		it.start += 2
	}
	for _, suffix := range integerSuffixes {
		word = bytes.TrimSuffix(word, []byte(suffix))
	}
	it.end = it.start + int32(len(word))
	it.classes = classesIn(word)
	if it.classes.has(nonHexLetter) {
		return
	}
	if hasHexPrefix {
		it.notations = prefixedNotations(word)
	} else {
		it.notations = unprefixedNotations(word, it.classes)
	}
}

// hexNotations returns the hex notations that some hex digits fit.
func hexNotations(digits []byte) notationSet {
	if len(digits) > maxItemDigits {
		return 0
	}
	set := notationsByDigits[16][len(digits)]
	// Java and C widen a negative byte to 32 bits before they print it.
	if len(digits) == 8 && bytes.EqualFold(digits[:6], []byte("ffffff")) {
		set = set.with(hex8)
	}
	return set
}

// prefixedNotations returns the notations that the digits after "0x" fit.
func prefixedNotations(digits []byte) notationSet {
	set := hexNotations(digits)
	lacksLeadingZeros := len(digits) > 12 && len(digits) < hex64.maxDigits()
	if lacksLeadingZeros {
		set = set.with(hex64)
	}
	return set
}

// unprefixedNotations returns the notations, in any base, that some digits fit.
func unprefixedNotations(digits []byte, classes charClass) notationSet {
	set := hexNotations(digits)
	size := len(digits)
	if classes != digit || size > maxItemDigits {
		return set
	}
	highestDigit := slices.Max(digits)
	if highestDigit <= '1' {
		set |= notationsByDigits[2][size]
	}
	if highestDigit <= '7' {
		set |= notationsByDigits[8][size]
	}
	overflowsByte := size == 3 && decimalValue(digits) > 255
	if !overflowsByte {
		set |= notationsByDigits[10][size]
	}
	return set
}

// endOfRun returns the index after the run of items from start. A run is in one notation,
// is evenly separated, and stops at a closing bracket. It may be empty.
func (l *line) endOfRun(start int, n notation) int {
	for i := start; i < len(l.items); i++ {
		it := l.items[i]
		if !it.notations.has(n) {
			return i
		}
		position := i - start
		if position >= 1 && isClosingBracket(it.separator) {
			return i
		}
		if position >= 2 {
			// The second item shows how the run is separated.
			second := l.items[start+1]
			if it.separator != second.separator || startsCharacterColumn(it, second, position, n) {
				return i
			}
		}
	}
	return max(start, len(l.items))
}

// startsCharacterColumn reports whether an item is rather the start of the characters that
// a dump shows after its numbers. Those stand apart by two more spaces than the run's second
// item has, or by one more after a full row.
func startsCharacterColumn(it, second item, position int, n notation) bool {
	const dumpRowBytes = 16
	if n.base() == 10 || it.separator != ' ' {
		return false
	}
	extraSpaces := int(it.spaces) - int(second.spaces)
	afterFullRow := position*n.itemBytes() == dumpRowBytes
	return extraSpaces > 1 || (extraSpaces == 1 && afterFullRow)
}

func isClosingBracket(b byte) bool { return b == ']' || b == '}' }

// endsBefore reports whether the line ends before item i. An escaped line break, as in a
// JSON string, counts as an end.
func (l *line) endsBefore(i int) bool {
	if i == len(l.items) {
		return true
	}
	it := l.items[i]
	return it.notations == 0 && it.start > 0 && l.text[it.start-1] == '\\'
}

// bracketClosesAfter reports whether a closing bracket follows item i.
func (l *line) bracketClosesAfter(i int) bool {
	rest := bytes.TrimLeft(l.text[l.items[i].end:], " ,\"'")
	return len(rest) > 0 && isClosingBracket(rest[0])
}

// commaFollows reports whether a comma follows item i, after any quote or type suffix.
func (l *line) commaFollows(i int) bool {
	rest := bytes.TrimLeft(l.text[l.items[i].end:], "\"'iu8")
	return hasPrefix(rest, ",")
}

// appendItems appends the bytes that some items stand for, each number in big-endian order.
func (l *line) appendItems(raw []byte, items []item, n notation) []byte {
	for _, it := range items {
		var value uint64
		for _, b := range l.textOf(it.span) {
			value = value*uint64(n.base()) + uint64(digitValue(b))
		}
		if it.negative && n.base() == 10 {
			value = -value
		}
		var encoded [8]byte
		binary.BigEndian.PutUint64(encoded[:], value)
		raw = append(raw, encoded[len(encoded)-n.itemBytes():]...)
	}
	return raw
}
