package leak

import "bytes"

// maxIndexedBytes is the size of a key pair with a flag byte.
const maxIndexedBytes = 2*keySize + 1

// indexedDecoder decodes bytes that each come with their index: `"10": 32` in an object
// with sorted keys, or `k[10]=32` in a query. Index 0 starts an array, and the rest may
// follow in any order.
type indexedDecoder struct {
	scanner *scanner
	layer   layer

	values  [maxIndexedBytes]byte
	present [maxIndexedBytes]bool
	line    int // of index 0
}

func (d *indexedDecoder) addLine(ln *line) {
	for i := 1; i < len(ln.words); i++ {
		indexWord := ln.words[i-1]
		valueWord := ln.words[i]
		areSmallNumbers := indexWord.isDecimal() && valueWord.isDecimal() && indexWord.size() <= 2 && valueWord.size() <= 3
		if !areSmallNumbers {
			continue
		}
		inArray := d.present[0] || ln.text[indexWord.start] == '0'
		if !inArray {
			continue
		}
		operator, negative := bytes.CutSuffix(ln.textBetween(indexWord, valueWord), []byte("-"))
		if !assignsToIndex(operator) {
			continue
		}
		value := decimalValue(ln.textOf(valueWord))
		if negative {
			value = -value
		}
		d.set(decimalValue(ln.textOf(indexWord)), byte(value), ln.number)
	}
}

// assignsToIndex reports whether the text between two numbers is like `": `, `]=` or ` => `.
// One character is not enough, since a time has a bare colon.
func assignsToIndex(operator []byte) bool {
	return len(operator) >= 2 && bytes.ContainsAny(operator, ":=") && consistsOf(operator, `"']:=> `)
}

// set records the first value that is given for an index. Index 0 ends the previous array.
func (d *indexedDecoder) set(index int, value byte, line int) {
	if index == 0 {
		d.flush()
		d.line = line
	}
	if index < maxIndexedBytes && !d.present[index] {
		d.values[index] = value
		d.present[index] = true
	}
}

// flush searches the array up to its first missing index, and forgets it.
func (d *indexedDecoder) flush() {
	size := 0
	for size < maxIndexedBytes && d.present[size] {
		size++
	}
	if size >= keySize {
		at := d.layer.at(d.line)
		d.scanner.reportEnds(d.values[:size], at)
		d.scanner.reportIfKeySized(d.values[:size], at)
	}
	clear(d.present[:])
}
