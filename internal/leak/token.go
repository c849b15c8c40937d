package leak

import (
	"bytes"
	"encoding/base32"
	"encoding/base64"
	"encoding/hex"

	"github.com/btcsuite/btcd/btcutil/base58"
	"github.com/btcsuite/btcd/btcutil/bech32"
)

const (
	hexSize    = 2 * keySize
	base64Size = 43 // the shortest that any notation spells a key
)

// token decodes an unbroken value in each notation that fits. before is the text
// ahead of it.
func (s *scanner) token(token, before []byte, at spot) {
	if len(token) < base64Size {
		return
	}
	at = at.named(before)
	for from := 0; from < len(token); from++ {
		to := from
		for to < len(token) && isHex(token[to]) {
			to++
		}
		if to-from >= hexSize-4 {
			here := at.named(token[:from])
			if !s.integer(token[from:to], from > 0 && token[from-1] == '-', here) && !s.bits(token[from:to], here) {
				s.hex(token[from:to], here)
			}
			if from == 1 && token[0] == '-' && to-from <= hexSize {
				s.negativeHex(token[from:to], here)
			}
		}
		from = to
	}
	var uppers, lowers, marks int
	for _, b := range token {
		c := classes[b]
		uppers, lowers, marks = uppers+int(c&upper/upper), lowers+int(c&lower/lower), marks+int(c&mark/mark)
	}
	s.sui(token, at)
	bare := bytes.TrimLeft(token, "+-") // the marks of a diff
	marks -= len(token) - len(bare)
	if digits := bytes.TrimPrefix(bare, []byte("0x")); marks > 0 && len(digits)-marks == hexSize { // in groups of any size
		if raw, err := hex.DecodeString(string(bytes.Map(withoutMarks, digits))); err == nil {
			s.report(Key, raw, at)
		}
	}
	s.base32(bare, at)
	// Paths, names and hex lack the capitals, or the later letters, that base64 has.
	if uppers < 6 || lowers < 4 || !lateLetters(token) {
		return
	}
	if marks == 0 && s.base58(bare, at) && len(bare) == len(token) {
		at.noWindows = true
	}
	s.base64(token, at)
}

const base32Size = 52

var base32s = [...]*base32.Encoding{base32.StdEncoding.WithPadding(base32.NoPadding), base32.HexEncoding.WithPadding(base32.NoPadding)}

// base32 reads the start of a token, as far as it is in one case.
func (s *scanner) base32(token []byte, at spot) {
	var has class
	end := 0
	for ; end < len(token); end++ {
		if has |= classes[token[end]]; has&mark != 0 || has&(lower|upper) == lower|upper {
			break
		}
	}
	if end < base32Size || !lateLetters(token[:end]) {
		return
	}
	token = bytes.ToUpper(token[:end])
	for _, encoding := range base32s {
		raw, _ := encoding.AppendDecode(nil, token) // on an error this still gives all but the end
		// Other bytes get no windows, since content ids are written so.
		if !s.whole(raw, at) && (isText(raw) || packingOf(raw[:min(len(raw), headSize)]) != unpacked) {
			s.decoded(raw, at)
		}
	}
}

func withoutMarks(r rune) rune {
	if classes[byte(r)] == mark {
		return -1
	}
	return r
}

func lateLetters(token []byte) bool {
	n := 0
	for i := 0; i < len(token) && n < 12; i++ {
		n += int(classes[token[i]] & beyondHex / beyondHex)
	}
	return n == 12
}

func (s *scanner) hex(digits []byte, at spot) {
	decode := func(digits []byte) []byte {
		raw, _ := hex.AppendDecode(nil, digits[:len(digits)&^1]) // they are all hex
		return raw
	}
	if len(digits) <= hexSize { // some tools drop leading zeros
		s.report(Key, decode(append(bytes.Repeat([]byte{'0'}, hexSize-len(digits)), digits...)), at)
		return
	}
	raw := decode(digits)
	if s.decoded(raw, at) {
		return
	}
	s.report(Key, raw[:keySize], at.ranked(Faint))
	s.report(Key, decode(digits[len(digits)-hexSize:]), at.ranked(Faint))
	if at.rank != Faint || len(digits)%2 == 1 {
		s.decoded(decode(digits[1:]), at.ranked(Faint))
	}
}

// sui ignores the checksum, without which a key is no less leaked.
func (s *scanner) sui(token []byte, at spot) {
	const alphabet, groups = "qpzry9x8gf2tvdw0s3jn54khce6mua7l", 53
	if !bytes.Contains(token, []byte("key1")) && !bytes.Contains(token, []byte("KEY1")) {
		return
	}
	for _, rest := range bytes.Split(bytes.ToLower(token), []byte("suiprivkey1"))[1:] {
		var values []byte
		for _, b := range rest[:min(len(rest), groups)] {
			if i := bytes.IndexByte([]byte(alphabet), b); i >= 0 {
				values = append(values, byte(i))
			}
		}
		if raw, err := bech32.ConvertBits(values, 5, 8, true); err == nil && len(values) == groups {
			s.report(Key, raw[1:1+keySize], at.ranked(Likely))
		}
	}
}

// base58 reads a key, a key pair or Bitcoin's WIF, and reports whether the token was one.
func (s *scanner) base58(token []byte, at spot) bool {
	const longest, wif = 88, 0x80
	if len(token) > longest {
		return false
	}
	if raw, version, err := base58.CheckDecode(string(token)); err == nil && version == wif && len(raw) >= keySize {
		s.report(Key, raw[:keySize], at.ranked(Likely))
		return true
	}
	raw := base58.Decode(string(token))
	return len(raw)%keySize == 0 && s.whole(raw, at)
}

// base64 starts at each of the first four characters, since the token may begin with something else.
func (s *scanner) base64(token []byte, at spot) {
	token = bytes.Clone(token)
	diffMark := token[0] == '+' || token[0] == '-'
	for i, b := range token {
		switch b {
		case '-':
			token[i] = '+'
		case '_':
			token[i] = '/'
		}
	}
	var readings [][]byte
	for start := 0; start < 4 && len(token)-start >= base64Size; start++ {
		raw, _ := base64.RawStdEncoding.AppendDecode(nil, token[start:]) // on an error this still gives all but the end
		if isText(raw) || packingOf(raw[:min(len(raw), headSize)]) != unpacked {
			if s.decoded(raw, at) {
				return
			}
		}
		readings = append(readings, raw)
	}
	for start, raw := range readings {
		if start == 0 || start == 1 && diffMark {
			s.decoded(raw, at)
			s.ends(raw, at.ranked(Faint))
		} else if at.rank != Faint || len(token) > 2*base64Size+2 {
			s.partly(raw, at)
		}
	}
}

// partly searches a reading that is unlikely to start where a value does.
func (s *scanner) partly(raw []byte, at spot) {
	if longest, _ := printable(raw); longest >= keySize {
		s.content(raw, at.inside())
	} else {
		s.binary(raw, at.inside())
	}
}
