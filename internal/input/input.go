// Package input reads values as people type them and files as editors save
// them. No error repeats the input, which may be a misplaced secret.
package input

import (
	"bytes"
	"errors"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/shopspring/decimal"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decode returns a text file as UTF-8 with LF line ends. It takes UTF-8 and
// UTF-16, each with or without a byte-order mark.
func Decode(raw []byte) (string, error) {
	var fallback transform.Transformer = transform.Nop
	if len(raw) >= 2 && raw[0] != 0 && raw[1] == 0 {
		fallback = utf.UTF16(utf.LittleEndian, utf.IgnoreBOM).NewDecoder()
	} else if len(raw) >= 2 && raw[0] == 0 && raw[1] != 0 {
		fallback = utf.UTF16(utf.BigEndian, utf.IgnoreBOM).NewDecoder()
	}
	out, _, err := transform.Bytes(utf.BOMOverride(fallback), raw)
	if err != nil || !utf8.Valid(out) || bytes.IndexByte(out, 0) >= 0 {
		return "", errors.New("it is not UTF-8 or UTF-16 text; save it as UTF-8")
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(out)), nil
}

// Words splits a list at commas and white space.
func Words(s string) []string {
	return strings.FieldsFunc(s, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}

var plainAmount = regexp.MustCompile(`^(\d{1,40}(\.\d{0,40})?|\.\d{1,40})$`)

// Amount reads an exact decimal that is not negative.
func Amount(s string) (decimal.Decimal, error) {
	s = strings.TrimSpace(s)
	switch {
	case strings.Contains(s, ","):
		return decimal.Zero, errors.New("a comma in an amount is ambiguous: 1,000 could be a thousand or one; write 1000 or 1.000")
	case strings.HasPrefix(s, "-"):
		return decimal.Zero, errors.New("an amount cannot be negative")
	case !plainAmount.MatchString(s):
		return decimal.Zero, errors.New("not an amount; write digits with at most one point, such as 100 or 0.5")
	}
	return decimal.NewFromString(s)
}

var secretShape = regexp.MustCompile(`(?i)[0-9a-f]{64}|suiprivkey1|^[a-z0-9+/]{43}[a-z0-9+/=]$|^(\d*[.):]?\s*[a-z]{3,8}[\s,]+){11,}\d*[.):]?\s*[a-z]{3,8}$`)

// LooksSecret reports whether s has the shape of a private key or a recovery
// phrase. Sui addresses and some public keys have that shape too.
func LooksSecret(s string) bool { return secretShape.MatchString(strings.TrimSpace(s)) }
