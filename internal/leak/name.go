package leak

import (
	"bytes"
	"slices"
	"strings"
)

var (
	publicEndings = []string{
		"hash", "hashes", "tx", "txn", "transaction", "digest", "id", "address", "addr", "block", "root", "commit", "sha", "sha256",
		"sha512", "checksum", "sum", "etag", "topic", "topics", "sig", "signature", "trace", "nonce", "salt", "integrity",
	}
	privateWords = []string{"priv", "secret", "seed", "key", "signer"}
)

// named ranks a value by the name at the end of the text before it.
func (at spot) named(before []byte) spot {
	const longest = 64
	before = before[max(0, len(before)-longest):]
	before = bytes.TrimRight(bytes.TrimSuffix(bytes.TrimSuffix(before, []byte("0x")), []byte("0X")), " \t\"'`=:([{<\\")
	start := len(before)
	for start > 0 && (classes[before[start-1]]&alnum != 0 || strings.IndexByte("_.-", before[start-1]) >= 0) {
		start--
	}
	if start == len(before) {
		return at
	}
	at.name = before[start:]
	name := strings.ToLower(string(at.name))
	switch {
	case slices.ContainsFunc(publicEndings, func(ending string) bool { return strings.HasSuffix(name, ending) }),
		strings.Contains(name, "pub") && !strings.Contains(name, "priv") && !strings.Contains(name, "secret"):
		at.rank = Faint
	case slices.ContainsFunc(privateWords, func(word string) bool { return strings.Contains(name, word) }), name == "pk", name == "sk":
		at.rank = Likely
	}
	return at
}
