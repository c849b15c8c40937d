package suisim

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/big"

	"github.com/ethereum/go-ethereum/crypto"
	"golang.org/x/crypto/blake2b"
)

// The first byte of a serialized signature says which scheme it uses.
const (
	ed25519Flag   = 0
	secp256k1Flag = 1
	p256Flag      = 2
	multisigFlag  = 3
)

const (
	signatureSize     = 64
	compressedKeySize = 33
)

// verify requires one valid signature from the sender, and one from the sponsor if
// another address pays for the gas.
func (t *transaction) verify(signatures [][]byte) error {
	needed := map[address]bool{t.sender: true, t.payer: true}
	if len(signatures) != len(needed) {
		return fmt.Errorf("invalid user signature: expect %d signer signatures but got %d", len(needed), len(signatures))
	}
	intent := []byte{0, 0, 0}
	hash := blake2b.Sum256(append(intent, t.raw...))
	for _, serialized := range signatures {
		signer, err := verifiedSigner(serialized, hash[:])
		if err != nil {
			return err
		}
		delete(needed, signer)
	}
	for signer := range needed {
		return fmt.Errorf("invalid user signature: required signature from %s is absent", signer)
	}
	return nil
}

// verifiedSigner verifies a serialized signature of hash, and returns the signer's address.
func verifiedSigner(serialized, hash []byte) (address, error) {
	if len(serialized) > 0 && serialized[0] == multisigFlag {
		decoded, ok := decodeMultisig(serialized)
		if !ok || !decoded.verify(hash) {
			return address{}, errors.New("invalid user signature: multisig is not valid")
		}
		return decoded.address(), nil
	}
	errInvalid := errors.New("invalid user signature: signature is not valid")
	if len(serialized) < 1+signatureSize+ed25519.PublicKeySize {
		return address{}, errInvalid
	}
	flag := serialized[0]
	signature := serialized[1 : 1+signatureSize]
	public := serialized[1+signatureSize:]
	if !verifySingle(flag, signature, public, hash) {
		return address{}, errInvalid
	}
	return blake2b.Sum256(append([]byte{flag}, public...)), nil
}

// verifySingle verifies one key's signature. Like Sui, it refuses ECDSA with a high s.
func verifySingle(flag byte, signature, public, hash []byte) bool {
	ecdsaDigest := sha256.Sum256(hash)
	switch flag {
	case ed25519Flag:
		return len(public) == ed25519.PublicKeySize && ed25519.Verify(public, hash, signature)
	case secp256k1Flag:
		return len(public) == compressedKeySize && crypto.VerifySignature(public, ecdsaDigest[:], signature)
	case p256Flag:
		return verifyP256(signature, public, ecdsaDigest[:])
	default:
		return false
	}
}

func verifyP256(signature, compressedKey, digest []byte) bool {
	curve := elliptic.P256()
	x, y := elliptic.UnmarshalCompressed(curve, compressedKey)
	if x == nil {
		return false
	}
	uncompressed := make([]byte, 65)
	uncompressed[0] = 4
	x.FillBytes(uncompressed[1:33])
	y.FillBytes(uncompressed[33:])
	key, err := ecdsa.ParseUncompressedPublicKey(curve, uncompressed)
	if err != nil {
		return false
	}
	r := new(big.Int).SetBytes(signature[:32])
	s := new(big.Int).SetBytes(signature[32:])
	halfOrder := new(big.Int).Rsh(curve.Params().N, 1)
	return s.Cmp(halfOrder) <= 0 && ecdsa.Verify(key, digest, r, s)
}
