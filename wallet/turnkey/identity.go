package turnkey

import (
	"crypto/ed25519"
	"crypto/elliptic"
	"encoding/hex"
	"errors"
	"strings"

	"github.com/ethereum/go-ethereum/crypto"

	"mayfly/internal/input"
	"mayfly/keyring"
	"mayfly/session/provider"
)

// ed25519Prefix marks an Ed25519 owner, whose 64 hex digits could otherwise not be told
// from a private key.
const ed25519Prefix = "ed25519:"

// The sizes of a coordinate and of a point, on P-256 and secp256k1.
const (
	coordinateSize        = 32
	compressedPointSize   = 1 + coordinateSize
	uncompressedPointSize = 1 + 2*coordinateSize
)

var errCurve = errors.New("a Turnkey API key is P-256, secp256k1 or Ed25519")

// identity names owners and sessions by their public keys, in hex.
func identity() provider.Identity {
	return provider.Identity{
		OwnerKinds:  []keyring.Kind{keyring.P256, keyring.Secp256k1, keyring.Ed25519},
		KeyKind:     keyring.P256,
		OwnerForms:  []string{"a Turnkey API public key"},
		OwnerOf:     ownerOf,
		KeyOf:       keyOf,
		ParseOwner:  parseOwner,
		ParseKey:    parseKey,
		Aliases:     func(s provider.Session) []string { return []string{refOf(s).KeyID} },
		FormatOwner: keyFileText,
	}
}

func publicHex(secret keyring.Secret) string { return hex.EncodeToString(secret.Public()) }

func ownerOf(secret keyring.Secret) (string, error) {
	if secret.Kind() == keyring.Ed25519 {
		return ed25519Prefix + publicHex(secret), nil
	}
	return keyOf(secret)
}

func keyOf(secret keyring.Secret) (string, error) {
	if len(secret.Public()) == 0 {
		return "", errCurve
	}
	return publicHex(secret), nil
}

// parseOwner accepts a compressed point, or an Ed25519 public key with its prefix. It
// returns lower-case hex with no 0x.
func parseOwner(typed string) (string, error) {
	normalized := strings.ToLower(strings.TrimSpace(typed))
	digits, isEd25519 := strings.CutPrefix(normalized, ed25519Prefix)
	digits = strings.TrimPrefix(digits, "0x")
	raw, err := hex.DecodeString(digits)
	isHex := err == nil
	switch {
	case isHex && isEd25519 && len(raw) == ed25519.PublicKeySize:
		return ed25519Prefix + digits, nil
	case isHex && !isEd25519 && len(raw) == compressedPointSize:
		if !isOnP256(raw) && !isOnSecp256k1(raw) {
			return "", errors.New("those digits are not a public key; copy it again from Turnkey's dashboard")
		}
		return digits, nil
	case input.LooksSecret(typed):
		return "", errors.New("that looks like a private key; give the public key, which has 66 hex digits and begins with 02 or 03")
	default:
		return "", &provider.FormatError{Message: "not a Turnkey public key; it has 66 hex digits and begins with 02 or 03"}
	}
}

// parseKey is parseOwner for a session, which is named as Turnkey lists it: with no prefix.
func parseKey(typed string) (string, error) {
	key, err := parseOwner(typed)
	return strings.TrimPrefix(key, ed25519Prefix), err
}

func isOnP256(compressed []byte) bool {
	x, _ := elliptic.UnmarshalCompressed(elliptic.P256(), compressed)
	return x != nil
}

func isOnSecp256k1(compressed []byte) bool {
	_, err := crypto.DecompressPubkey(compressed)
	return err == nil
}

// compressPoint converts the hex of an uncompressed point. It returns any other text unchanged.
func compressPoint(point string) string {
	raw, err := hex.DecodeString(point)
	if err != nil || len(raw) != uncompressedPointSize {
		return point
	}
	x := raw[1 : 1+coordinateSize]
	yParity := raw[len(raw)-1] & 1
	return hex.EncodeToString(append([]byte{2 + yParity}, x...))
}

// keyFileText returns the content of a tkcli .private file, where P-256 needs no suffix.
func keyFileText(secret keyring.Secret) string {
	private := hex.EncodeToString(secret.Reveal())
	switch secret.Kind() {
	case keyring.Ed25519:
		return private + publicHex(secret) + ":ed25519"
	case keyring.Secp256k1:
		return private + ":secp256k1"
	default:
		return private
	}
}
