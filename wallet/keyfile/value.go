package keyfile

import (
	"bytes"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/btcsuite/btcd/btcutil/bech32"

	"mayfly/internal/lazy"
	"mayfly/keyring"
)

const suiPrefix = "suiprivkey"

// curves is indexed by the flag that Sui puts before a key.
var curves = []keyring.Kind{keyring.Ed25519, keyring.Secp256k1, keyring.P256}

// errOther is for a value that is no key, as opposed to a damaged one.
var errOther = errors.New("not a key; expected 64 hex digits, suiprivkey1…, a recovery phrase, a keystore or NAME=key")

var (
	hexValue    = lazy.Regexp(`^(?:0x)?([0-9a-f]+)(?::(\w+))?$`)
	mistypedHex = lazy.Regexp(`^(0x[0-9a-z]*|(0x)?[0-9a-f]*([^0-9a-f][0-9a-f]*){1,2})$`)
	base64Value = lazy.Regexp(`^[A-Za-z0-9+/]{43}[A-Za-z0-9+/=]$`)
)

// parseValue reads one key or phrase that stands alone.
func parseValue(s string) (Entry, error) {
	s = unquote(s)
	lower := strings.ToLower(s)
	if m := hexValue().FindStringSubmatch(lower); m != nil {
		return parseHex(m[1], m[2])
	}
	switch {
	case len(lower) >= 60 && len(lower) <= 70 && mistypedHex().MatchString(lower):
		return Entry{}, errors.New("the key holds a character that is not a hex digit; copy it again")
	case strings.HasPrefix(lower, suiPrefix):
		prefix, raw, err := bech32.DecodeToBase256(lower)
		// DecodeToBase256 takes the bech32m checksum too, which Sui refuses.
		if again, _ := bech32.EncodeFromBase256(prefix, raw); err != nil || prefix != suiPrefix || again != lower {
			return Entry{}, errors.New("the suiprivkey fails its checksum, so it is cut short or holds a typo; copy it again")
		}
		return parseFlagged(raw)
	case base64Value().MatchString(s):
		raw, _ := base64.StdEncoding.DecodeString(s) // the pattern admits nothing else
		if len(raw) == keySize {
			return newEntry(Key, "", string(raw)), nil
		}
		if e, err := parseFlagged(raw); err == nil {
			return e, nil
		}
		return Entry{}, errOther
	}
	// Sui's first tools wrote a seed and its public key, or a flag, a public key and its seed.
	if raw, err := base64.StdEncoding.DecodeString(s); err == nil && isEd25519Pair(raw) {
		return newEntry(Key, keyring.Ed25519, string(raw[:keySize])), nil
	} else if err == nil && len(raw) == 1+2*keySize && isEd25519Pair(slices.Concat(raw[1+keySize:], raw[1:1+keySize])) {
		return newEntry(Key, keyring.Ed25519, string(raw[1+keySize:])), nil
	}
	return parsePhrase(s)
}

// parseHex reads digits with the curve that Turnkey's files name, if any.
func parseHex(digits, curve string) (Entry, error) {
	const addressDigits, publicDigits = 40, 66
	kind := keyring.Kind(curve)
	if kind != "" && !slices.Contains(curves, kind) {
		return Entry{}, errors.New("the key's curve is not p256, secp256k1 or ed25519")
	}
	raw, _ := hex.DecodeString(digits)
	switch n := len(digits); {
	case n == 2*keySize:
		return newEntry(Key, kind, string(raw)), nil
	case n == 4*keySize && isEd25519Pair(raw):
		return newEntry(Key, keyring.Ed25519, string(raw[:keySize])), nil
	case n == addressDigits:
		return Entry{}, otherError("that is an address, not a private key")
	case n == publicDigits && (raw[0] == 2 || raw[0] == 3):
		return Entry{}, otherError("that is a public key, not a private one")
	case n > addressDigits && n < 3*keySize:
		return Entry{}, fmt.Errorf("the key has %d hex digits, not 64; copy it again", n)
	}
	return Entry{}, errOther
}

// otherError is an errOther that knows what the value is instead.
type otherError string

func (e otherError) Error() string      { return string(e) }
func (otherError) Is(target error) bool { return target == errOther }

// isEd25519Pair reports whether raw is a seed followed by its public key.
func isEd25519Pair(raw []byte) bool {
	return len(raw) == ed25519.PrivateKeySize && bytes.Equal(ed25519.NewKeyFromSeed(raw[:keySize]), raw)
}

// parseFlagged reads Sui's flag and key.
func parseFlagged(raw []byte) (Entry, error) {
	switch {
	case len(raw) != 1+keySize:
		return Entry{}, errors.New("the Sui key has the wrong length; export it again")
	case int(raw[0]) >= len(curves):
		return Entry{}, errors.New("the Sui key is not Ed25519, secp256k1 or secp256r1; such an owner can only be watched")
	}
	return newEntry(Key, curves[raw[0]], string(raw[1:])), nil
}

// unquote drops the spaces, quotes and closing punctuation around a value.
func unquote(s string) string {
	return strings.Trim(strings.TrimSpace(s), " \t\n\"'`“”‘’,;")
}
