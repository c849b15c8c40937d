package leak

import "unicode/utf8"

// searchDecoded searches the bytes that a decoder gave. It reports whether they were text
// or an archive, which shows that this was the right way to decode them.
func (s *scanner) searchDecoded(raw []byte, at origin) (recognised bool) {
	if len(raw) < keySize {
		return false
	}
	s.reportIfKeySized(raw, at)
	if len(raw) <= keySize+1 {
		return false
	}
	if holdsArchive(raw) {
		s.unpackDecoded(raw, at)
		return true
	}
	if longestPrintableRun(raw) >= keySize || isText(raw) {
		s.searchContent(raw, at.innerLayer())
		return isText(raw)
	}

	inner := at.innerLayer()
	// A signature or a long digest that is named as one is not worth its windows.
	if at.rank == Unlikely && hasSignatureOrDigestSize(raw) {
		inner.noWindows = true
	}
	s.searchBinary(raw, inner)
	return false
}

// hasSignatureOrDigestSize reports whether raw has the size of SHA-384, of SHA-512 or a
// signature, or of a signature with its recovery byte.
func hasSignatureOrDigestSize(raw []byte) bool {
	return len(raw) == 48 || len(raw) == 64 || len(raw) == 65
}

// holdsArchive reports whether decoded bytes are or contain an archive, supported or not.
func holdsArchive(raw []byte) bool {
	if formatOf(raw) != plainFormat || unsupportedReason(raw) != "" {
		return true
	}
	// Anything shorter may be one line of a block of base64, which would hold only the
	// start of an archive.
	const maxLineBytes = 4 * keySize
	return len(raw) > maxLineBytes && indexOfPart(raw, len(raw)) >= 0
}

// searchFragment searches decoded bytes that are unlikely to start where a value does.
// Unlike searchDecoded, it takes them neither for a whole key nor for an archive.
func (s *scanner) searchFragment(raw []byte, at origin) {
	if longestPrintableRun(raw) >= keySize {
		s.searchContent(raw, at.innerLayer())
	} else {
		s.searchBinary(raw, at.innerLayer())
	}
}

// reportIfKeySized reports raw if it has the size of a key or a key pair, with or without
// a flag byte before it. It returns whether it had such a size.
func (s *scanner) reportIfKeySized(raw []byte, at origin) bool {
	// The flags are Sui's three signature schemes, and the prefixes of a compressed curve point.
	const maxFlag = 3
	switch len(raw) {
	case keySize:
		s.report(Key, raw, at)
	case keySize + 1:
		if raw[0] <= maxFlag {
			s.report(Key, raw[1:], at)
		} else {
			s.reportEnds(raw, at)
		}
	case 2 * keySize:
		s.reportEnds(raw, at)
	case 2*keySize + 1:
		s.reportEnds(raw[1:], at)
		s.reportEnds(raw, at.withRank(Unlikely))
	default:
		return false
	}
	return true
}

// reportEnds reports the first and the last 32 bytes of raw, if they look random. That is
// where a key usually is when it is joined to other data.
func (s *scanner) reportEnds(raw []byte, at origin) {
	if len(raw) < keySize {
		return
	}
	for _, end := range [][]byte{raw[:keySize], raw[len(raw)-keySize:]} {
		if looksRandom(end) {
			s.report(Key, end, at)
		}
	}
}

// isText reports whether raw is UTF-8, or over nine tenths printable. The tolerance is
// for a neighbouring word that was decoded along with the text.
func isText(raw []byte) bool {
	return 10*countPrintable(raw) > 9*len(raw) || utf8.Valid(raw)
}

// isPrintableAt reports whether a byte is ASCII text. A lone zero counts, since UTF-16
// has one beside every ASCII character.
func isPrintableAt(raw []byte, i int) bool {
	if raw[i] == 0 {
		return i > 0 && raw[i-1] != 0
	}
	return isASCIIText(raw[i])
}

func isASCIIText(b byte) bool {
	return (b >= ' ' && b <= '~') || b == '\n' || b == '\r' || b == '\t'
}

func countPrintable(raw []byte) int {
	count := 0
	for i := range raw {
		if isPrintableAt(raw, i) {
			count++
		}
	}
	return count
}

func longestPrintableRun(raw []byte) int {
	longest := 0
	run := 0
	for i := range raw {
		if isPrintableAt(raw, i) {
			run++
			longest = max(longest, run)
		} else {
			run = 0
		}
	}
	return longest
}
