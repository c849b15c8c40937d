package leak

import (
	"bytes"
	"encoding/base32"
	"encoding/base64"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/btcsuite/btcd/btcutil/base58"
	"github.com/btcsuite/btcd/btcutil/bech32"
)

// The size of a key in each encoding, without padding. No encoding is shorter than base64.
const (
	hexKeySize    = 2 * keySize
	base32KeySize = 52
	base64KeySize = 43
)

// searchToken decodes an unbroken value in every encoding that fits it. before is the text
// ahead of it on its line, which may name it.
func (s *scanner) searchToken(token, before []byte, at origin) {
	if len(token) < base64KeySize {
		return
	}
	at = at.namedBy(before)
	s.searchHexRuns(token, at)
	s.searchSuiKeys(token, at)

	unmarked := bytes.TrimLeft(token, "+-") // A diff puts these before a line.
	counts := countChars(unmarked)
	if counts.symbols > 0 {
		s.searchGroupedHex(unmarked, counts.symbols, at)
	}
	s.searchBase32(unmarked, at)

	// Paths, names and hex lack the capitals, or the later letters, that base58 and base64 have.
	const minUpper, minLower = 6, 4
	if counts.upper < minUpper || counts.lower < minLower || !hasManyNonHexLetters(token) {
		return
	}
	isBase58 := counts.symbols == 0 && s.searchBase58(unmarked, at)
	if isBase58 && len(unmarked) == len(token) {
		at.noWindows = true
	}
	s.searchBase64(token, at)
}

// charCounts says how many characters of some kinds a token has.
type charCounts struct {
	upper   int
	lower   int
	symbols int
}

func countChars(token []byte) charCounts {
	var counts charCounts
	for _, b := range token {
		// Dividing a bit by itself gives 1. This avoids branches, which a processor cannot
		// predict for the random characters of a hash.
		class := classOf[b]
		counts.upper += int((class & upper) / upper)
		counts.lower += int((class & lower) / lower)
		counts.symbols += int((class & base64Symbol) / base64Symbol)
	}
	return counts
}

// hasManyNonHexLetters tells base32, base58 and base64 from hex with a word attached.
func hasManyNonHexLetters(token []byte) bool {
	const enough = 12
	count := 0
	for _, b := range token {
		if classOf[b].has(nonHexLetter) {
			count++
		}
		if count == enough {
			return true
		}
	}
	return false
}

// searchHexRuns searches each long run of hex digits in a token. Those include the digits
// of decimal and binary numbers.
func (s *scanner) searchHexRuns(token []byte, at origin) {
	const minDigits = hexKeySize - 4 // Some tools drop leading zeros.
	for start := 0; start < len(token); {
		size := countLeading(token[start:], digit|hexLetter)
		if size >= minDigits {
			s.searchDigits(token[start:start+size], token[:start], at)
		}
		start += size + 1
	}
}

// searchDigits reads a run of hex digits as a decimal, a binary or else a hex number.
// prefix is the part of its token before it.
func (s *scanner) searchDigits(digits, prefix []byte, at origin) {
	at = at.namedBy(prefix)
	isInteger := s.searchDecimalInteger(digits, prefix, at) || s.searchBinaryInteger(digits, at)
	if !isInteger {
		s.searchHex(digits, at)
	}
	if string(prefix) == "-" && len(digits) <= hexKeySize {
		s.searchNegativeHex(digits, at)
	}
}

// searchHex searches hex digits, which may be a key, or longer data with a key in it.
func (s *scanner) searchHex(digits []byte, at origin) {
	if len(digits) <= hexKeySize {
		droppedZeros := bytes.Repeat([]byte{'0'}, hexKeySize-len(digits))
		s.report(Key, decodeHex(append(droppedZeros, digits...)), at)
		return
	}
	raw := decodeHex(digits)
	if recognised := s.searchDecoded(raw, at); recognised {
		return
	}
	unlikely := at.withRank(Unlikely)
	s.report(Key, raw[:keySize], unlikely)
	s.report(Key, decodeHex(digits[len(digits)-hexKeySize:]), unlikely)

	// The first digit may belong to something else, which shifts every byte by half.
	isWholeHash := at.rank == Unlikely && len(digits)%2 == 0
	if !isWholeHash {
		s.searchDecoded(decodeHex(digits[1:]), unlikely)
	}
}

// decodeHex decodes digits that are known to be hex. It ignores an odd one at the end.
func decodeHex(digits []byte) []byte {
	evenSize := len(digits) - len(digits)%2
	raw, _ := hex.AppendDecode(nil, digits[:evenSize])
	return raw
}

// searchGroupedHex reads a key whose hex digits are in groups of any size, such as
// "8734-924a-...". symbolCount is the number of separators.
func (s *scanner) searchGroupedHex(token []byte, symbolCount int, at origin) {
	grouped := bytes.TrimPrefix(token, []byte("0x"))
	if len(grouped)-symbolCount != hexKeySize {
		return
	}
	digits := slices.DeleteFunc(bytes.Clone(grouped), func(b byte) bool { return classOf[b] == base64Symbol })
	if raw, err := hex.AppendDecode(nil, digits); err == nil {
		s.report(Key, raw, at)
	}
}

// searchSuiKeys reads each bech32 "suiprivkey1..." in a token. It ignores the checksum,
// since a key with a wrong or missing one has leaked all the same.
func (s *scanner) searchSuiKeys(token []byte, at origin) {
	// This test saves making a lower-case copy of every token.
	if !contains(token, "key1") && !contains(token, "KEY1") {
		return
	}
	for _, encoded := range bytes.Split(bytes.ToLower(token), []byte("suiprivkey1"))[1:] {
		if key, ok := decodeSuiKey(encoded); ok {
			s.report(Key, key, at.withRank(Likely))
		}
	}
}

// decodeSuiKey decodes the start of bech32 data: a flag byte, and then the key.
func decodeSuiKey(encoded []byte) ([]byte, bool) {
	const alphabet, encodedSize = "qpzry9x8gf2tvdw0s3jn54khce6mua7l", 53
	if len(encoded) < encodedSize {
		return nil, false
	}
	groups := make([]byte, encodedSize)
	for i := range groups {
		value := strings.IndexByte(alphabet, encoded[i])
		if value < 0 {
			return nil, false
		}
		groups[i] = byte(value)
	}
	raw, err := bech32.ConvertBits(groups, 5, 8, true)
	if err != nil {
		return nil, false
	}
	return raw[1 : 1+keySize], true
}

var base32Encodings = [...]*base32.Encoding{
	base32.StdEncoding.WithPadding(base32.NoPadding),
	base32.HexEncoding.WithPadding(base32.NoPadding),
}

// searchBase32 decodes the start of a token, as far as it is in one case and has no symbols.
func (s *scanner) searchBase32(token []byte, at origin) {
	encoded := singleCasePrefix(token)
	if len(encoded) < base32KeySize || !hasManyNonHexLetters(encoded) {
		return
	}
	encoded = bytes.ToUpper(encoded)
	for _, encoding := range base32Encodings {
		raw, _ := encoding.AppendDecode(nil, encoded) // After an error, raw has what came before it.
		if s.reportIfKeySized(raw, at) {
			continue
		}
		// Other binary data is not searched, because content ids are written in base32.
		if isTextOrArchive(raw) {
			s.searchDecoded(raw, at)
		}
	}
}

func singleCasePrefix(token []byte) []byte {
	var seen charClass
	for i, b := range token {
		seen |= classOf[b]
		if seen.has(base64Symbol) || seen.isMixedCase() {
			return token[:i]
		}
	}
	return token
}

func isTextOrArchive(raw []byte) bool { return isText(raw) || formatOf(raw) != plainFormat }

// searchBase58 reads a key, a key pair or Bitcoin's wallet import format (WIF), and
// reports whether the token was one of those.
func (s *scanner) searchBase58(token []byte, at origin) bool {
	const keyPairSize, wifVersion = 88, 0x80
	if len(token) > keyPairSize {
		return false
	}
	payload, version, err := base58.CheckDecode(string(token))
	if err == nil && version == wifVersion && len(payload) >= keySize {
		s.report(Key, payload[:keySize], at.withRank(Likely))
		return true
	}
	raw := base58.Decode(string(token))
	return len(raw)%keySize == 0 && s.reportIfKeySized(raw, at)
}

// searchBase64 decodes a token in either alphabet. The token may begin with something
// else, so it is decoded from each of the four offsets that give different bytes.
func (s *scanner) searchBase64(token []byte, at origin) {
	const groupSize = 4
	encoded := toStandardBase64(token)
	var readings [][]byte
	for offset := 0; offset < groupSize && len(encoded)-offset >= base64KeySize; offset++ {
		raw, _ := base64.RawStdEncoding.AppendDecode(nil, encoded[offset:]) // After an error, raw has what came before it.
		if isTextOrArchive(raw) && s.searchDecoded(raw, at) {
			return // This offset is the right one.
		}
		readings = append(readings, raw)
	}

	// A value that is named as public, and is no longer than a signature, starts where it seems to.
	const signatureSize = 2*base64KeySize + 2
	mayBeMisaligned := at.rank != Unlikely || len(encoded) > signatureSize
	for offset, raw := range readings {
		startsValue := offset == 0 || (offset == 1 && isDiffMarker(token[0]))
		if startsValue {
			s.searchDecoded(raw, at)
			s.reportEnds(raw, at.withRank(Unlikely))
		} else if mayBeMisaligned {
			s.searchFragment(raw, at)
		}
	}
}

// toStandardBase64 returns a copy of token with the URL alphabet's symbols replaced.
func toStandardBase64(token []byte) []byte {
	standard := bytes.Clone(token)
	for i, b := range standard {
		switch b {
		case '-':
			standard[i] = '+'
		case '_':
			standard[i] = '/'
		}
	}
	return standard
}
