package turnkey

import (
	stdcrypto "crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/sha256"
	"encoding/asn1"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"math/big"
	"strings"

	"github.com/ethereum/go-ethereum/crypto"

	"mayfly/internal/input"
	"mayfly/keyring"
	"mayfly/session/provider"
)

// ed25519Prefix marks an Ed25519 owner, whose 64 digits could otherwise not be
// told from a private key.
const ed25519Prefix = "ed25519:"

var errCurve = errors.New("a Turnkey API key is P-256, secp256k1 or Ed25519")

func identity() provider.Identity {
	return provider.Identity{
		OwnerKinds: []keyring.Kind{keyring.P256, keyring.Secp256k1, keyring.Ed25519},
		KeyKind:    keyring.P256,
		OwnerForms: []string{"a Turnkey API public key"},
		OwnerOf: func(s keyring.Secret) (string, error) {
			if s.Kind() == keyring.Ed25519 {
				return ed25519Prefix + publicHex(s), nil
			}
			return keyOf(s)
		},
		KeyOf:      keyOf,
		ParseOwner: parseOwner,
		ParseKey: func(typed string) (string, error) {
			key, err := parseOwner(typed)
			return strings.TrimPrefix(key, ed25519Prefix), err
		},
		Aliases:     func(s provider.Session) []string { return []string{refOf(s).ID} },
		FormatOwner: keyFileText,
	}
}

func publicHex(s keyring.Secret) string { return hex.EncodeToString(s.Public()) }

func keyOf(s keyring.Secret) (string, error) {
	if len(s.Public()) == 0 {
		return "", errCurve
	}
	return publicHex(s), nil
}

func parseOwner(typed string) (string, error) {
	digits, edwards := strings.CutPrefix(strings.ToLower(strings.TrimSpace(typed)), ed25519Prefix)
	digits = strings.TrimPrefix(digits, "0x")
	raw, err := hex.DecodeString(digits)
	switch {
	case err == nil && edwards && len(raw) == ed25519.PublicKeySize:
		return ed25519Prefix + digits, nil
	case err == nil && !edwards && len(raw) == 33:
		x, _ := elliptic.UnmarshalCompressed(elliptic.P256(), raw)
		if _, err := crypto.DecompressPubkey(raw); x == nil && err != nil {
			return "", errors.New("those digits are not a public key; copy it again from Turnkey's dashboard")
		}
		return digits, nil
	case input.LooksSecret(typed):
		return "", errors.New("that looks like a private key; give the API key's public half: 66 hex digits from 02 or 03")
	}
	return "", &provider.FormatError{Message: "not a Turnkey public key; it has 66 hex digits and begins with 02 or 03"}
}

// keyFileText is the content of a tkcli .private file, where P-256 needs no suffix.
func keyFileText(s keyring.Secret) string {
	switch s.Kind() {
	case keyring.Ed25519:
		return hex.EncodeToString(s.Reveal()) + publicHex(s) + ":ed25519"
	case keyring.Secp256k1:
		return hex.EncodeToString(s.Reveal()) + ":secp256k1"
	}
	return hex.EncodeToString(s.Reveal())
}

// stamp signs a request's exact body, for the X-Stamp header. It names no host
// and a query's never lapses, so it is as secret as a token.
func stamp(s keyring.Secret, body []byte) (string, error) {
	signature, err := sign(s, body)
	if err != nil {
		return "", err
	}
	raw, err := json.Marshal(struct {
		PublicKey string `json:"publicKey"`
		Scheme    string `json:"scheme"`
		Signature string `json:"signature"`
	}{publicHex(s), "SIGNATURE_SCHEME_TK_API_" + strings.ToUpper(string(s.Kind())), hex.EncodeToString(signature)})
	return base64.RawURLEncoding.EncodeToString(raw), err
}

func sign(s keyring.Secret, body []byte) ([]byte, error) {
	digest := sha256.Sum256(body)
	switch s.Kind() {
	case keyring.P256:
		key, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), s.Reveal())
		if err != nil {
			return nil, err
		}
		return key.Sign(nil, digest[:], stdcrypto.SHA256) // no randomness: RFC 6979
	case keyring.Secp256k1:
		rs, err := crypto.Sign(digest[:], crypto.ToECDSAUnsafe(s.Reveal()))
		if err != nil {
			return nil, err
		}
		return asn1.Marshal(struct{ R, S *big.Int }{new(big.Int).SetBytes(rs[:32]), new(big.Int).SetBytes(rs[32:64])})
	case keyring.Ed25519:
		return ed25519.Sign(ed25519.NewKeyFromSeed(s.Reveal()), body), nil
	}
	return nil, errCurve
}
