package sui

import (
	stdcrypto "crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/sha256"
	"encoding/asn1"
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/crypto"
	"golang.org/x/crypto/blake2b"

	"mayfly/keyring"
)

// A serialized single-key signature is the scheme's flag, the 64-byte signature, and
// the public key.
const (
	scalarSize      = 32
	signatureSize   = 2 * scalarSize
	publicKeyOffset = 1 + signatureSize
)

// signingHash returns the hash that is signed for a transaction. Ed25519 signs it as it
// is, and the ECDSA schemes sign its SHA-256.
func signingHash(tx []byte) [32]byte {
	intent := []byte{0, 0, 0} // transaction data, version 0, Sui
	return blake2b.Sum256(append(intent, tx...))
}

// sign returns the serialized signature of a transaction.
func sign(secret keyring.Secret, tx []byte) ([]byte, error) {
	signature, err := signHash(secret, signingHash(tx))
	if err != nil {
		return nil, err
	}
	return slices.Concat([]byte{flagOf(secret.Kind())}, signature, secret.Public()), nil
}

func signHash(secret keyring.Secret, hash [32]byte) ([]byte, error) {
	ecdsaDigest := sha256.Sum256(hash[:])
	switch secret.Kind() {
	case keyring.Ed25519:
		return ed25519.Sign(ed25519.NewKeyFromSeed(secret.Reveal()), hash[:]), nil
	case keyring.Secp256k1:
		recoverable, err := crypto.Sign(ecdsaDigest[:], crypto.ToECDSAUnsafe(secret.Reveal()))
		if err != nil {
			return nil, err
		}
		return recoverable[:signatureSize], nil // Sui does not use the recovery byte.
	case keyring.P256:
		return signP256(secret.Reveal(), ecdsaDigest[:])
	default:
		return nil, errScheme
	}
}

// signP256 returns a deterministic (RFC 6979) signature as r followed by s.
func signP256(privateKey, digest []byte) ([]byte, error) {
	key, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), privateKey)
	if err != nil {
		return nil, err
	}
	der, err := key.Sign(nil, digest, stdcrypto.SHA256) // A nil source of randomness selects RFC 6979.
	if err != nil {
		return nil, err
	}
	var parsed struct{ R, S *big.Int }
	if _, err := asn1.Unmarshal(der, &parsed); err != nil {
		return nil, err
	}
	// Both s and N-s verify, but Sui accepts only the lower.
	negatedS := new(big.Int).Sub(key.Params().N, parsed.S)
	if negatedS.Cmp(parsed.S) < 0 {
		parsed.S = negatedS
	}
	signature := make([]byte, signatureSize)
	parsed.R.FillBytes(signature[:scalarSize])
	parsed.S.FillBytes(signature[scalarSize:])
	return signature, nil
}

// isSingleKeyFlag reports whether a signature's flag is one of schemes, as opposed to
// multisig, zkLogin or passkey.
func isSingleKeyFlag(flag byte) bool { return int(flag) < len(schemes) }

// signerOf returns the address of the public key in a serialized single-key signature.
// It does not verify the signature.
func signerOf(serialized []byte) (Address, bool) {
	if len(serialized) <= publicKeyOffset || !isSingleKeyFlag(serialized[0]) {
		return Address{}, false
	}
	return AddressOf(schemes[serialized[0]], serialized[publicKeyOffset:]), true
}

// signedBy reports whether serialized is a valid single-key signature of tx by sender.
func signedBy(sender Address, tx, serialized []byte) bool {
	if signer, ok := signerOf(serialized); !ok || signer != sender {
		return false
	}
	signature := serialized[1:publicKeyOffset]
	publicKey := serialized[publicKeyOffset:]
	hash := signingHash(tx)
	ecdsaDigest := sha256.Sum256(hash[:])
	switch schemes[serialized[0]] {
	case keyring.Ed25519:
		return len(publicKey) == ed25519.PublicKeySize && ed25519.Verify(publicKey, hash[:], signature)
	case keyring.Secp256k1:
		return crypto.VerifySignature(publicKey, ecdsaDigest[:], signature)
	default:
		return verifyP256(publicKey, ecdsaDigest[:], signature)
	}
}

func verifyP256(compressedKey, digest, signature []byte) bool {
	x, y := elliptic.UnmarshalCompressed(elliptic.P256(), compressedKey)
	if x == nil {
		return false
	}
	const uncompressedPrefix = 4
	uncompressed := slices.Concat(
		[]byte{uncompressedPrefix},
		x.FillBytes(make([]byte, scalarSize)),
		y.FillBytes(make([]byte, scalarSize)),
	)
	key, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), uncompressed)
	if err != nil {
		return false
	}
	r := new(big.Int).SetBytes(signature[:scalarSize])
	s := new(big.Int).SetBytes(signature[scalarSize:])
	return ecdsa.Verify(key, digest, r, s)
}
