package leak

import (
	"bytes"
	"strings"
)

var (
	// publicSuffixes end the names of values that have a key's size but are no secret.
	publicSuffixes = []string{
		"hash", "hashes", "tx", "txn", "transaction", "digest", "id", "address", "addr", "block", "root", "commit", "sha", "sha256",
		"sha512", "checksum", "sum", "etag", "topic", "topics", "sig", "signature", "trace", "nonce", "salt", "integrity",
	}
	// secretWords occur anywhere in the names of keys.
	secretWords = []string{"priv", "secret", "seed", "key", "signer"}
)

// namedBy returns the origin with the name that ends the text before the value, and
// with the rank that the name suggests. If there is no name, nothing changes.
func (o origin) namedBy(before []byte) origin {
	name := trailingName(before)
	if len(name) == 0 {
		return o
	}
	o.name = name
	lowercase := strings.ToLower(string(name))
	if isPublicName(lowercase) {
		o.rank = Unlikely
	} else if isSecretName(lowercase) {
		o.rank = Likely
	}
	return o
}

// trailingName returns the identifier at the end of text such as `"txHash": "0x`.
func trailingName(text []byte) []byte {
	const lookBehind = 64
	text = text[max(0, len(text)-lookBehind):]
	text = bytes.TrimSuffix(text, []byte("0x"))
	text = bytes.TrimSuffix(text, []byte("0X"))
	text = bytes.TrimRight(text, " \t\"'`=:([{<\\")
	start := len(text)
	for start > 0 && isNameChar(text[start-1]) {
		start--
	}
	return text[start:]
}

func isNameChar(b byte) bool {
	return classOf[b].has(alphanumeric) || b == '_' || b == '.' || b == '-'
}

func isPublicName(name string) bool {
	for _, suffix := range publicSuffixes {
		if strings.HasSuffix(name, suffix) {
			return true
		}
	}
	return strings.Contains(name, "pub") && !strings.Contains(name, "priv") && !strings.Contains(name, "secret")
}

func isSecretName(name string) bool {
	for _, word := range secretWords {
		if strings.Contains(name, word) {
			return true
		}
	}
	return name == "pk" || name == "sk"
}
