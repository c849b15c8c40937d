package leak

import (
	"bytes"
	"math/big"
)

const keyBits = 8 * keySize

// searchDecimalInteger reads a key that is written as one decimal number, and reports
// whether the digits were such a number. before is the text ahead of them.
func (s *scanner) searchDecimalInteger(digits, before []byte, at origin) bool {
	// 2^256 has 78 digits, and a random key is very rarely much shorter.
	const minDigits, maxDigits = 70, 78
	// A run of hex digits may take in the start of the next word.
	digits = bytes.TrimRight(digits, "abcdefABCDEF")
	if len(digits) < minDigits || len(digits) > maxDigits {
		return false
	}
	number, ok := new(big.Int).SetString(string(digits), 10)
	if !ok || number.BitLen() > keyBits {
		return false
	}
	key := keyBytes(number)
	s.report(Key, key, at)
	// Some languages read the bytes as little-endian, and Java reads them as signed.
	s.report(Key, reversed(key), at.withRank(Unlikely))
	if hasSuffix(before, "-") && number.Sign() > 0 {
		s.report(Key, twosComplement(number), at)
	}
	return true
}

// searchNegativeHex reads the digits after a minus as Java's signed integer. The minus is
// more often a diff's, so the result ranks low.
func (s *scanner) searchNegativeHex(digits []byte, at origin) {
	number, ok := new(big.Int).SetString(string(digits), 16)
	if ok && number.Sign() > 0 && number.BitLen() < keyBits {
		s.report(Key, twosComplement(number), at.withRank(max(at.rank, Unlikely)))
	}
}

// searchBinaryInteger reads a key that is written in ones and zeros, and reports whether
// the digits were such a number.
func (s *scanner) searchBinaryInteger(digits []byte, at origin) bool {
	const maxDroppedZeros = 16
	digits = bytes.TrimPrefix(digits, []byte("0b"))
	if len(digits) < keyBits-maxDroppedZeros || len(digits) > keyBits {
		return false
	}
	number, ok := new(big.Int).SetString(string(digits), 2)
	if ok {
		s.report(Key, keyBytes(number), at)
	}
	return ok
}

// keyBytes returns a number of up to 256 bits as a big-endian key.
func keyBytes(number *big.Int) []byte { return number.FillBytes(make([]byte, keySize)) }

// twosComplement returns the key that reads as minus the given positive number.
func twosComplement(number *big.Int) []byte {
	modulus := new(big.Int).Lsh(big.NewInt(1), keyBits)
	return keyBytes(modulus.Sub(modulus, number))
}

// searchGroupedIntegers reads the integers of a line that have thousands separators.
func (s *scanner) searchGroupedIntegers(ln *line, l layer) {
	const minGroups = 24
	for start := 0; start+minGroups <= len(ln.words); start++ {
		first := ln.words[start]
		if !first.isDecimal() || first.size() > 3 {
			continue
		}
		end := ln.endOfDigitGroups(start)
		if end-start >= minGroups {
			separator := ln.text[first.end : first.end+1]
			grouped := ln.text[first.start:ln.words[end-1].end]
			digits := bytes.ReplaceAll(grouped, separator, nil)
			before := ln.textBefore(first)
			s.searchDecimalInteger(digits, before, l.at(ln.number).namedBy(before))
		}
		// Go on from the last group, which may start a number with another separator.
		start = max(start, end-2)
	}
}

// endOfDigitGroups returns the index after the words of three digits that follow the word
// at start, each after the same one-character separator.
func (l *line) endOfDigitGroups(start int) int {
	separator := l.text[l.words[start].end]
	for i := start + 1; i < len(l.words); i++ {
		word := l.words[i]
		between := l.textBetween(l.words[i-1], word)
		isGroup := word.isDecimal() && word.size() == 3 && len(between) == 1 && between[0] == separator
		if !isGroup {
			return i
		}
	}
	return len(l.words)
}
