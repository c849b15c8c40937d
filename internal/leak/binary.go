package leak

import (
	"bytes"
	"strings"
	"unicode/utf8"
)

// searchBinary searches data for a key that is there as its own 32 bytes.
func (s *scanner) searchBinary(data []byte, l layer) {
	if utf8.Valid(data) {
		return
	}
	search := binarySearch{scanner: s, layer: l, data: data, lines: lineCounter{data: data}}
	search.reportDERKeys()
	search.queueRandomRegions()
}

// binarySearch is the state of searchBinary.
type binarySearch struct {
	scanner *scanner
	layer   layer
	data    []byte
	lines   lineCounter

	// The region is a run of overlapping random-looking windows that is not yet queued.
	regionStart int
	regionEnd   int
}

func (b *binarySearch) originAt(offset int) origin { return b.layer.at(b.lines.lineAt(offset)) }

// derKeyPrefixes are the bytes just before a private key in DER.
var derKeyPrefixes = [][]byte{
	{2, 1, 1, 4, keySize},        // SEC 1: the version 1, and an octet string
	{4, keySize + 2, 4, keySize}, // PKCS #8 for Ed25519: an octet string within another
}

func (b *binarySearch) reportDERKeys() {
	for _, prefix := range derKeyPrefixes {
		rest := b.data
		for {
			_, rest, _ = bytes.Cut(rest, prefix)
			if len(rest) < keySize {
				break
			}
			at := b.originAt(len(b.data) - len(rest))
			b.scanner.report(Key, rest[:keySize], at.withRank(Likely))
		}
	}
}

// queueRandomRegions slides a window of a key's size over the data, and queues the regions
// in which it looks random and is not text. This runs for every byte of binary input, so
// the window's statistics are updated as bytes enter and leave it.
func (b *binarySearch) queueRandomRegions() {
	// A random key has about 17 bytes that cannot be text.
	const minNonText = 4
	var counts byteCounts
	var nonText nonTextCounter
	nextStart := 0 // Windows that start before this overlap a key that is already reported.
	for i, entering := range b.data {
		nonText.advance(b.data, i)
		counts.add(entering)
		start := i + 1 - keySize
		if start > 0 {
			counts.remove(b.data[start-1])
		}
		if start < nextStart || nonText.count < minNonText || !counts.looksRandom() {
			continue
		}
		b.extendRegion(start)
		// Only unescaping puts raw bytes between quotes.
		if b.layer.derivations > 0 && isWholeLiteral(b.data, start, start+keySize) {
			b.reportLiteral(start)
			nextStart = start + keySize
		}
	}
	b.queueRegion(b.regionEnd)
}

// extendRegion adds a window to the region. If less than half of it overlaps the region,
// that is queued and the window starts a new one.
func (b *binarySearch) extendRegion(windowStart int) {
	isEmpty := b.regionStart == b.regionEnd
	if isEmpty || windowStart+keySize/2 > b.regionEnd {
		b.queueRegion(b.regionEnd)
		b.regionStart = windowStart
	}
	b.regionEnd = windowStart + keySize
}

// queueRegion queues the region up to end, if that much could hold a key.
func (b *binarySearch) queueRegion(end int) {
	if end-b.regionStart >= keySize {
		b.scanner.queueWindows(b.data[b.regionStart:end], b.originAt(b.regionStart))
	}
}

// reportLiteral reports the region's last window, which is exactly one string literal, as
// a whole value. The windows that overlap it need not be tried, so it ends the region.
func (b *binarySearch) reportLiteral(start int) {
	b.queueRegion(start)
	beforeQuote := bytes.TrimSuffix(b.data[:start-1], []byte("b")) // Python writes b'...'.
	b.scanner.report(Key, b.data[start:start+keySize], b.originAt(start).namedBy(beforeQuote))
	b.regionStart = b.regionEnd
}

// isWholeLiteral reports whether data[start:end] is between matching quotes, and followed
// by what usually follows a string.
func isWholeLiteral(data []byte, start, end int) bool {
	if start == 0 || end+1 >= len(data) {
		return false
	}
	isQuoted := isQuote(data[end]) && data[start-1] == data[end]
	return isQuoted && strings.IndexByte("\n ,;)]}\"", data[end+1]) >= 0
}

// nonTextCounter counts the bytes in a sliding window that are neither ASCII text nor
// part of a valid UTF-8 character.
type nonTextCounter struct {
	count     int
	isNonText [keySize]bool // by offset, modulo the window's size
	charEnd   int           // the end of the latest multi-byte character
}

// advance moves the window on so that it ends with data[i].
func (c *nonTextCounter) advance(data []byte, i int) {
	if i >= c.charEnd && data[i] >= utf8.RuneSelf {
		if _, size := utf8.DecodeRune(data[i:]); size > 1 {
			c.charEnd = i + size
		}
	}
	slot := &c.isNonText[i%keySize]
	if *slot {
		c.count--
	}
	*slot = i >= c.charEnd && !isASCIIText(data[i])
	if *slot {
		c.count++
	}
}

// byteCounts holds statistics of a window of about a key's size.
type byteCounts struct {
	occurrences [256]int8
	distinct    int
	highBits    int // bytes of 0x80 or more
}

func (c *byteCounts) add(b byte) {
	if c.occurrences[b] == 0 {
		c.distinct++
	}
	c.occurrences[b]++
	c.highBits += int(b >> 7)
}

func (c *byteCounts) remove(b byte) {
	c.occurrences[b]--
	if c.occurrences[b] == 0 {
		c.distinct--
	}
	c.highBits -= int(b >> 7)
}

// looksRandom is false for text, padding and most data structures, and for about one
// random key in a million.
func (c *byteCounts) looksRandom() bool {
	const minDistinct, minOfEachHalf = 20, 3
	return c.distinct >= minDistinct && c.highBits >= minOfEachHalf && c.highBits <= keySize-minOfEachHalf
}

// looksRandom reports whether 32 bytes could be a random key.
func looksRandom(window []byte) bool {
	var counts byteCounts
	for _, b := range window {
		counts.add(b)
	}
	return counts.looksRandom()
}

// searchLatin1 searches bytes that were printed as Latin-1 characters and saved as UTF-8.
// They are recognised by the control characters U+0080 to U+009F, which real text lacks.
func (s *scanner) searchLatin1(data []byte, l layer) {
	const (
		controlLeadByte = 0xc2
		firstNonControl = 0xa0
		reach           = 2 * keySize // Each byte of a key takes up to two in UTF-8.
	)
	if !containsByte(data, controlLeadByte) || !utf8.Valid(data) {
		return
	}
	lines := lineCounter{data: data}
	for i := 0; i < len(data); i++ {
		if data[i] != controlLeadByte || data[i+1] >= firstNonControl {
			continue
		}
		// This reaches twice as far ahead, so that the next stretch can be skipped.
		around := data[max(0, i-reach):min(len(data), i+2*reach)]
		s.searchBinary(toLatin1(around), l.at(lines.lineAt(i)).innerLayer())
		i += reach
	}
}

// toLatin1 turns each character of UTF-8 text into one byte.
func toLatin1(text []byte) []byte {
	var raw []byte
	for _, char := range string(text) {
		raw = append(raw, byte(min(char, 0xff)))
	}
	return raw
}
