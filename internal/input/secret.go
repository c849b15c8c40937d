package input

import (
	"strconv"

	"mayfly/internal/lazy"
)

const (
	hexOrSuiKeyPattern = `(?i:[0-9a-f]{64}|suiprivkey1)`
	// base64KeyPattern is a whole word of 32 bytes, or of Sui's flag and 32 bytes. The
	// second kind is limited by its first letters, because an f410 address is as long.
	base64KeyPattern = `(^|[\s"'=])([A-Za-z0-9+/]{43}=|A[A-Za-v][A-Za-z0-9+/]{42})($|[\s"'])`

	phraseWordPattern = `[A-Za-z]{3,8}`
	// phraseGapPattern is a space or comma, with any numbering and quotes around it.
	phraseGapPattern = `[\d.):#"']*[\s\pZ,]+[\s\pZ\d.):#"']*`
	// phrasePattern is twelve words or more, perhaps after "NAME=", and nothing else.
	phrasePattern = `^(\w+ *=)?[\W\d]*(` + phraseWordPattern + phraseGapPattern + `){11,}` + phraseWordPattern + `\W*$`
)

var wholeSecret = lazy.Regexp(hexOrSuiKeyPattern + "|" + base64KeyPattern + "|" + phrasePattern)

// LooksSecret reports whether s has the shape of a private key or a recovery
// phrase. Sui addresses and some public keys have that shape too.
func LooksSecret(s string) bool { return wholeSecret().MatchString(s) }

// partialSecret matches most of a key or of a phrase. It asks for 41 hex digits, because
// the name of a geth keystore holds an address, which has 40.
var partialSecret = lazy.Regexp(`[0-9a-fA-F]{41}|(\pL+\s+){8}`)

// MayHoldSecret reports whether a file's name could be a secret, or most of one.
func MayHoldSecret(name string) bool { return LooksSecret(name) || partialSecret().MatchString(name) }

// Quoted repeats something typed, in quotes, unless it may be a secret.
func Quoted(typed string) string {
	const maxShown = 44 // An EVM address fits, also in Filecoin's f410 spelling.
	if LooksSecret(typed) || len(typed) > maxShown {
		return "(not shown, in case it is a secret)"
	}
	return strconv.Quote(typed)
}
