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

// suiPrefix is the human-readable part of a Sui key in bech32.
const suiPrefix = "suiprivkey"

// curves is indexed by the flag byte that Sui puts before a key.
var curves = []keyring.Kind{keyring.Ed25519, keyring.Secp256k1, keyring.P256}

// errNotKey means that a value is no key at all, as opposed to a damaged one.
var errNotKey = errors.New("not a key; expected 64 hex digits, suiprivkey1…, a recovery phrase, a keystore or NAME=key")

// notKeyError is an errNotKey that says what the value is instead.
type notKeyError string

func (e notKeyError) Error() string      { return string(e) }
func (notKeyError) Is(target error) bool { return target == errNotKey }

var (
	// hexValue has two groups: the digits, and the curve that Turnkey's files put after a colon.
	hexValue = lazy.Regexp(`^(?:0x)?([0-9a-f]+)(?::(\w+))?$`)
	// almostHex matches letters and digits after 0x, or hex with one or two wrong characters.
	almostHex = lazy.Regexp(`^(0x[0-9a-z]*|(0x)?[0-9a-f]*([^0-9a-f][0-9a-f]*){1,2})$`)
	// base64Key matches 32 or 33 bytes: a key, with or without Sui's flag.
	base64Key  = lazy.Regexp(`^[A-Za-z0-9+/]{43}[A-Za-z0-9+/=]$`)
	evmAddress = lazy.Regexp(`^0x[0-9a-fA-F]{40}$`)
	// keySizedRun finds a run of characters as long as an address or an encoded key.
	keySizedRun = lazy.Regexp(`[\w+/]{40}`)
	// longToken finds a run that is too long to be a word, and so may be part of a key.
	longToken = lazy.Regexp(`[\pL\d]{20}`)
)

// parseValue reads one key or phrase that stands alone.
func parseValue(value string) (Entry, error) {
	value = unquote(value)
	lower := strings.ToLower(value)
	if match := hexValue().FindStringSubmatch(lower); match != nil {
		return parseHex(match[1], keyring.Kind(match[2]))
	}
	hasAboutKeyLength := len(lower) >= 60 && len(lower) <= 70
	switch {
	case hasAboutKeyLength && almostHex().MatchString(lower):
		return Entry{}, errors.New("the key holds a character that is not a hex digit; copy it again")
	case strings.HasPrefix(lower, suiPrefix):
		return parseSuiBech32(lower)
	case base64Key().MatchString(value):
		return parseBase64Key(value)
	}
	if entry, ok := parseSuiKeyPair(value); ok {
		return entry, nil
	}
	return parsePhrase(value)
}

// parseHex reads a key in hex. kind is the curve that the file names, if any.
func parseHex(digits string, kind keyring.Kind) (Entry, error) {
	const (
		addressDigits   = 40
		keyDigits       = 2 * keySize
		publicKeyDigits = 66
		// From this length on, a value is something else, and not a key with extra digits.
		tooManyDigits = 96
		keyPairDigits = 2 * keyDigits
	)
	if kind != "" && !slices.Contains(curves, kind) {
		return Entry{}, errors.New("the key's curve is not p256, secp256k1 or ed25519")
	}
	raw, _ := hex.DecodeString(digits) // Only an odd length fails, and no case that uses raw has one.
	count := len(digits)
	switch {
	case count == keyDigits:
		return newKeyEntry(kind, raw), nil
	case count == keyPairDigits && isEd25519Pair(raw):
		return newKeyEntry(keyring.Ed25519, raw[:keySize]), nil
	case count == addressDigits:
		return Entry{}, notKeyError("that is an address, not a private key")
	case count == publicKeyDigits && (raw[0] == 2 || raw[0] == 3):
		return Entry{}, notKeyError("that is a public key, not a private one")
	case count > addressDigits && count < tooManyDigits:
		return Entry{}, fmt.Errorf("the key has %d hex digits, not 64; copy it again", count)
	default:
		return Entry{}, errNotKey
	}
}

// parseSuiBech32 reads "suiprivkey1…", in lower case.
func parseSuiBech32(encoded string) (Entry, error) {
	errChecksum := errors.New("the suiprivkey fails its checksum, so it is cut short or holds a typo; copy it again")
	prefix, raw, err := bech32.DecodeToBase256(encoded)
	if err != nil || prefix != suiPrefix {
		return Entry{}, errChecksum
	}
	// The decoder also accepts a bech32m checksum, which Sui refuses.
	reencoded, err := bech32.EncodeFromBase256(prefix, raw)
	if err != nil || reencoded != encoded {
		return Entry{}, errChecksum
	}
	return parseFlaggedKey(raw)
}

// parseBase64Key reads a value that matches base64Key.
func parseBase64Key(encoded string) (Entry, error) {
	raw, _ := base64.StdEncoding.DecodeString(encoded) // The pattern admits only valid base64.
	if len(raw) == keySize {
		return newKeyEntry("", raw), nil
	}
	entry, err := parseFlaggedKey(raw)
	if err != nil {
		return Entry{}, errNotKey // Without a valid flag, it is just 33 bytes.
	}
	return entry, nil
}

// parseSuiKeyPair reads the two base64 forms in which Sui's first tools wrote an Ed25519
// key: the seed and its public key, or a flag, the public key and the seed.
func parseSuiKeyPair(encoded string) (Entry, bool) {
	raw, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil {
		return Entry{}, false
	}
	pair := raw
	if len(raw) == 1+2*keySize {
		publicKey := raw[1 : 1+keySize]
		seed := raw[1+keySize:]
		pair = slices.Concat(seed, publicKey)
	}
	if !isEd25519Pair(pair) {
		return Entry{}, false
	}
	return newKeyEntry(keyring.Ed25519, pair[:keySize]), true
}

// isEd25519Pair reports whether raw is a seed followed by its public key.
func isEd25519Pair(raw []byte) bool {
	return len(raw) == ed25519.PrivateKeySize && bytes.Equal(ed25519.NewKeyFromSeed(raw[:keySize]), raw)
}

// parseFlaggedKey reads Sui's flag byte, which names the curve, and the key after it.
func parseFlaggedKey(raw []byte) (Entry, error) {
	if len(raw) != 1+keySize {
		return Entry{}, errors.New("the Sui key has the wrong length; export it again")
	}
	flag := int(raw[0])
	if flag >= len(curves) {
		return Entry{}, errors.New("the Sui key is not Ed25519, secp256k1 or secp256r1; such an owner can only be watched")
	}
	return newKeyEntry(curves[flag], raw[1:]), nil
}

// unquote drops the spaces, quotes and closing punctuation around a value.
func unquote(value string) string {
	return strings.Trim(strings.TrimSpace(value), " \t\n\"'`“”‘’,;")
}
