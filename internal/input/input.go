// Package input reads values as people type them and files as editors save
// them. No error repeats the input, which may be a misplaced secret.
//
// input.go has lists and amounts, duration.go lifetimes and dates, and decode.go the
// encodings of text files. secret.go recognises what must not be echoed, and lookalike.go
// explains the characters that make correct-looking input fail.
package input

import (
	"errors"
	"strings"
	"unicode"

	"github.com/shopspring/decimal"

	"mayfly/internal/lazy"
)

// Words splits a list at commas and white space.
func Words(s string) []string {
	return strings.FieldsFunc(s, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}

// plainAmount has no sign and no exponent, and a bounded number of digits.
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
