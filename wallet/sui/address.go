package sui

import (
	"encoding/hex"
	"errors"
	"regexp"
	"strings"

	"mayfly/internal/input"
	"mayfly/session/provider"
)

// Address identifies an account, an object or a package.
type Address [32]byte

var (
	fullAddress  = regexp.MustCompile(`^0[xX][0-9a-fA-F]{64}$`)
	shortAddress = regexp.MustCompile(`^0x[0-9a-fA-F]{1,64}$`)
)

// ParseAddress parses an address or object id that a user typed. The 0x is required,
// because a private key is 64 hex digits too. All 64 digits are required, because an
// address has no checksum and a truncated one would be somebody else's.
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

// parseShort parses an address whose leading zeros may be omitted, as in Move's 0x2.
func parseShort(s string) (Address, error) {
	if !shortAddress.MatchString(s) {
		return Address{}, errors.New("malformed address")
	}
	var address Address
	digits := strings.TrimPrefix(s, "0x")
	padding := strings.Repeat("0", hex.EncodedLen(len(address))-len(digits))
	_, err := hex.Decode(address[:], []byte(padding+digits))
	return address, err
}

// MustAddress parses a constant id, which may omit leading zeros. It panics if the id
// is malformed.
func MustAddress(s string) Address {
	a, err := parseShort(s)
	if err != nil {
		panic(err)
	}
	return a
}

// String returns 0x and all 64 hex digits.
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
