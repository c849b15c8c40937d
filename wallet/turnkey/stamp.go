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
	"math/big"
	"strings"

	"github.com/ethereum/go-ethereum/crypto"

	"mayfly/keyring"
)

type stampJSON struct {
	PublicKey string `json:"publicKey"`
	Scheme    string `json:"scheme"`
	Signature string `json:"signature"`
}

// stamp returns the X-Stamp header for a request's exact body. A stamp names no host, and
// a query's stamp never expires, so it must be kept as secret as a token.
func stamp(secret keyring.Secret, body []byte) (string, error) {
	signature, err := sign(secret, body)
	if err != nil {
		return "", err
	}
	encoded, err := json.Marshal(stampJSON{
		PublicKey: publicHex(secret),
		Scheme:    "SIGNATURE_SCHEME_TK_API_" + strings.ToUpper(string(secret.Kind())),
		Signature: hex.EncodeToString(signature),
	})
	if err != nil {
		return "", err
	}
	return base64.RawURLEncoding.EncodeToString(encoded), nil
}

// sign returns a DER-encoded ECDSA signature of the body's SHA-256 hash, or an Ed25519
// signature of the body itself.
func sign(secret keyring.Secret, body []byte) ([]byte, error) {
	digest := sha256.Sum256(body)
	switch secret.Kind() {
	case keyring.P256:
		key, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), secret.Reveal())
		if err != nil {
			return nil, err
		}
		// With no source of randomness, the signature is deterministic (RFC 6979).
		return key.Sign(nil, digest[:], stdcrypto.SHA256)
	case keyring.Secp256k1:
		signature, err := crypto.Sign(digest[:], crypto.ToECDSAUnsafe(secret.Reveal()))
		if err != nil {
			return nil, err
		}
		return asn1.Marshal(struct{ R, S *big.Int }{
			R: new(big.Int).SetBytes(signature[:32]),
			S: new(big.Int).SetBytes(signature[32:64]),
		})
	case keyring.Ed25519:
		return ed25519.Sign(ed25519.NewKeyFromSeed(secret.Reveal()), body), nil
	default:
		return nil, errCurve
	}
}
