package leak

import (
	"bytes"
	"regexp"
)

var (
	cryptoMember = regexp.MustCompile(`^"[cC]rypto"\s*:\s*(\{(?:[^{}]|\{[^{}]*\})*\})`)
	cipherValue  = regexp.MustCompile(`"(?:ciphertext|mac|salt)"\s*:\s*"(\w+)"`)
)

// keystores reports the encrypted keys in text, and blanks their hex, which is no key.
func (s *scanner) keystores(text []byte, l layer) []byte {
	const longest = 4096
	if !bytes.Contains(text, []byte(`"ciphertext"`)) {
		return text
	}
	for at, line := 0, 0; ; {
		i := bytes.Index(text[at:], []byte(`rypto"`))
		if i < 0 {
			return text
		}
		line, at = line+bytes.Count(text[at:at+i], []byte{'\n'}), at+i+1
		m := cryptoMember.FindSubmatch(text[max(at-3, 0):min(at+longest, len(text))])
		if m == nil || !bytes.Contains(m[1], []byte(`"ciphertext"`)) {
			continue
		}
		s.report(Keystore, m[1], l.at(line).ranked(Likely))
		for _, value := range cipherValue.FindAllSubmatch(m[1], -1) {
			copy(value[1], bytes.Repeat([]byte{' '}, len(value[1])))
		}
	}
}
