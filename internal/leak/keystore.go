package leak

import (
	"bytes"
	"regexp"
)

var (
	// cryptoMember matches a keystore's "crypto" member, whose object has one level of
	// objects within it.
	cryptoMember = regexp.MustCompile(`^"[cC]rypto"\s*:\s*(\{(?:[^{}]|\{[^{}]*\})*\})`)
	// keySizedValue matches the fields of that object that would pass for keys.
	keySizedValue = regexp.MustCompile(`"(?:ciphertext|mac|salt)"\s*:\s*"(\w+)"`)
)

// extractKeystores reports the encrypted keystores in text. It overwrites their hex values
// in text with spaces, so that no later decoder takes those for keys.
func (s *scanner) extractKeystores(text []byte, l layer) {
	const (
		maxKeystoreSize = 4096
		nameEnd         = `rypto"` // The name is spelt with a c or a C.
	)
	if !contains(text, `"ciphertext"`) {
		return
	}
	lines := lineCounter{data: text}
	next := 0
	for {
		i := bytes.Index(text[next:], []byte(nameEnd))
		if i < 0 {
			return
		}
		found := next + i
		next = found + 1

		nameStart := max(found-len(`"c`), 0)
		match := cryptoMember.FindSubmatch(text[nameStart:min(next+maxKeystoreSize, len(text))])
		if match == nil || !contains(match[1], `"ciphertext"`) {
			continue
		}
		object := match[1]
		s.report(Keystore, object, l.at(lines.lineAt(found)).withRank(Likely))
		for _, field := range keySizedValue.FindAllSubmatch(object, -1) {
			value := field[1]
			copy(value, bytes.Repeat([]byte{' '}, len(value)))
		}
	}
}
