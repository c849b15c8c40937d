// Package input reads values as people type them and files as editors save
// them. No error repeats the input, which may be a misplaced secret.
package input

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/shopspring/decimal"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"mayfly/internal/lazy"
)

// Decode returns a text file as UTF-8 with LF line ends. It takes UTF-8 and
// UTF-16, each with or without a byte-order mark.
func Decode(raw []byte) (string, error) {
	var fallback transform.Transformer = transform.Nop
	// With no mark, the zero halves of ASCII characters show the byte order.
	var zeros [2]int
	for i, b := range raw {
		if b == 0 {
			zeros[i%2]++
		}
	}
	if most := len(raw) / 4; zeros[1] > most {
		fallback = utf.UTF16(utf.LittleEndian, utf.IgnoreBOM).NewDecoder()
	} else if zeros[0] > most {
		fallback = utf.UTF16(utf.BigEndian, utf.IgnoreBOM).NewDecoder()
	}
	out, _, err := transform.Bytes(utf.BOMOverride(fallback), raw)
	if err != nil || bytes.IndexByte(out, 0) >= 0 {
		return "", errors.New("it is not UTF-8 or UTF-16 text; save it as UTF-8")
	}
	if !utf8.Valid(out) {
		line := 1 + slices.IndexFunc(bytes.Split(out, []byte{'\n'}), func(line []byte) bool { return !utf8.Valid(line) })
		return "", fmt.Errorf("it is not UTF-8 or UTF-16 text: line %d has an accent, a no-break space or the like in another encoding; save it as UTF-8", line)
	}
	// A file that was converted twice has two marks.
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimLeft(string(out), "\ufeff")), nil
}

// Words splits a list at commas and white space.
func Words(s string) []string {
	return strings.FieldsFunc(s, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}

var plainAmount = lazy.Regexp(`^(\d{1,40}(\.\d{0,40})?|\.\d{1,40})$`)

// Amount reads an exact decimal that is not negative.
func Amount(s string) (decimal.Decimal, error) {
	s = strings.TrimSpace(s)
	switch {
	case strings.Contains(s, ","):
		return decimal.Zero, errors.New("a comma in an amount is ambiguous: 1,000 could be a thousand or one; write 1000 or 1.000")
	case strings.HasPrefix(s, "-"):
		return decimal.Zero, errors.New("an amount cannot be negative")
	case !plainAmount().MatchString(s):
		return decimal.Zero, errors.New("not an amount; write digits with at most one point, such as 100 or 0.5")
	}
	return decimal.NewFromString(s)
}

var secretShape = lazy.Regexp(strings.Join([]string{
	`(?i:[0-9a-f]{64}|suiprivkey1)`,
	// In base64: 32 bytes, or Sui's flag and 32 bytes. An f410 address is as long.
	`(^|[\s"'=])([A-Za-z0-9+/]{43}=|A[A-Za-v][A-Za-z0-9+/]{42})($|[\s"'])`,
	`^(\w+ *=)?[\W\d]*([A-Za-z]{3,8}[\d.):#"']*[\s\pZ,]+[\s\pZ\d.):#"']*){11,}[A-Za-z]{3,8}\W*$`,
}, "|"))

// LooksSecret reports whether s has the shape of a private key or a recovery
// phrase. Sui addresses and some public keys have that shape too.
func LooksSecret(s string) bool { return secretShape().MatchString(s) }

// A geth keystore's name holds an address, which is 40 digits.
var damagedSecret = lazy.Regexp(`[0-9a-fA-F]{41}|(\pL+\s+){8}`)

// MayHoldSecret reports whether a file's name could be a secret, or most of one.
func MayHoldSecret(name string) bool { return LooksSecret(name) || damagedSecret().MatchString(name) }

// Quoted repeats something typed, unless it may be a secret.
func Quoted(typed string) string {
	const longest = 44 // an EVM address fits, in either spelling
	if LooksSecret(typed) || len(typed) > longest {
		return "(not shown, in case it is a secret)"
	}
	return strconv.Quote(typed)
}
