package leak

import (
	"bytes"
	"math/big"
)

// integer reads a key that is one decimal number. Java's may be negative, and
// some languages take the bytes from the other end.
func (s *scanner) integer(digits []byte, negative bool, at spot) bool {
	const shortest, longest = 70, 78
	digits = bytes.TrimRight(digits, "abcdefABCDEF")
	if len(digits) < shortest || len(digits) > longest {
		return false
	}
	n, ok := new(big.Int).SetString(string(digits), 10)
	if !ok || n.BitLen() > 8*keySize {
		return false
	}
	raw := n.FillBytes(make([]byte, keySize))
	s.report(Key, raw, at)
	s.report(Key, swapped(raw, keySize), at.ranked(Faint))
	if negative && n.Sign() > 0 {
		s.report(Key, negated(n), at)
	}
	return true
}

// negated is the two's complement of a positive n.
func negated(n *big.Int) []byte {
	whole := new(big.Int).Lsh(big.NewInt(1), 8*keySize)
	return whole.Sub(whole, n).FillBytes(make([]byte, keySize))
}

// negativeHex reads the digits after a minus, which is more often a diff's than Java's.
func (s *scanner) negativeHex(digits []byte, at spot) {
	if n, ok := new(big.Int).SetString(string(digits), 16); ok && n.Sign() > 0 && n.BitLen() < 8*keySize {
		s.report(Key, negated(n), at.ranked(max(at.rank, Faint)))
	}
}

// bits reads a key that is one binary number.
func (s *scanner) bits(digits []byte, at spot) bool {
	digits = bytes.TrimPrefix(digits, []byte("0b"))
	if len(digits) < 8*(keySize-2) || len(digits) > 8*keySize {
		return false
	}
	n, ok := new(big.Int).SetString(string(digits), 2)
	if ok {
		s.report(Key, n.FillBytes(make([]byte, keySize)), at)
	}
	return ok
}

// thousands reads the integers of a line that are written in groups of three digits.
func (s *scanner) thousands(row *line, l layer) {
	const fewest = 24
	for i := 0; i+fewest <= len(row.words); i++ {
		first, end := row.words[i], i+1
		if first.has != digit || first.size() > 3 {
			continue
		}
		for ; end < len(row.words); end++ {
			word := row.words[end]
			if word.has != digit || word.size() != 3 || word.from != row.words[end-1].to+1 || row.text[word.from-1] != row.text[first.to] {
				break
			}
		}
		if end-i >= fewest {
			before := row.text[:first.from]
			digits := bytes.ReplaceAll(row.text[first.from:row.words[end-1].to], row.text[first.to:first.to+1], nil)
			s.integer(digits, bytes.HasSuffix(before, []byte{'-'}), l.at(row.number).named(before))
		}
		i = max(i, end-2)
	}
}
