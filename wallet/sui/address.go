package sui

import (
	"encoding/hex"
	"errors"
	"regexp"
	"strings"

	"mayfly/internal/input"
	"mayfly/session/provider"
)

// Address names an account, an object or a package.
type Address [32]byte

var (
	fullAddress  = regexp.MustCompile(`^0[xX][0-9a-fA-F]{64}$`)
	shortAddress = regexp.MustCompile(`^0x[0-9a-fA-F]{1,64}$`)
)

// ParseAddress reads an address or object id that a user typed. A private key
// is 64 hex digits too, so the 0x is required; and so is every digit, since an
// address has no checksum and a cut one would name somebody else.
func ParseAddress(typed string) (Address, error) {
	typed = strings.TrimSpace(typed)
	switch {
	case fullAddress.MatchString(typed):
		return parseShort("0x" + typed[2:])
	case input.LooksSecret(typed):
		return Address{}, errors.New("that looks like a private key or recovery phrase, and was not stored or sent; a Sui address is 0x and 64 hex digits")
	}
	return Address{}, &provider.FormatError{Message: "not a Sui address; expected 0x and 64 hex digits"}
}

// parseShort also takes Move's spelling without leading zeros, such as 0x2.
func parseShort(s string) (a Address, err error) {
	if !shortAddress.MatchString(s) {
		return a, errors.New("malformed address")
	}
	_, err = hex.Decode(a[:], []byte(strings.Repeat("0", 2*len(a)+2-len(s))+s[2:]))
	return a, err
}

// MustAddress reads an id that is written in the source.
func MustAddress(s string) Address {
	a, err := parseShort(s)
	if err != nil {
		panic(err)
	}
	return a
}

// String spells all 64 digits.
func (a Address) String() string { return "0x" + hex.EncodeToString(a[:]) }

// IsZero reports whether a is 0x0, which contracts use for "none".
func (a Address) IsZero() bool { return a == Address{} }

// MarshalText implements encoding.TextMarshaler.
func (a Address) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (a *Address) UnmarshalText(text []byte) (err error) {
	*a, err = parseShort(string(text))
	return err
}
