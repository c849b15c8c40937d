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

// verify requires one good signature from the sender and one from a sponsor.
func (t *transaction) verify(signatures [][]byte) error {
	needed := map[address]bool{t.sender: true, t.payer: true}
	if len(signatures) != len(needed) {
		return fmt.Errorf("invalid user signature: expect %d signer signatures but got %d", len(needed), len(signatures))
	}
	hash := blake2b.Sum256(append([]byte{0, 0, 0}, t.raw...))
	for _, s := range signatures {
		if len(s) > 0 && s[0] == multisigFlag {
			signer, ok := multisigner(s, hash[:])
			if !ok {
				return errors.New("invalid user signature: multisig is not valid")
			}
			delete(needed, signer)
			continue
		}
		if len(s) < 97 || !valid(s[0], s[1:65], s[65:], hash[:]) {
			return errors.New("invalid user signature: signature is not valid")
		}
		delete(needed, blake2b.Sum256(append([]byte{s[0]}, s[65:]...)))
	}
	for signer := range needed {
		return fmt.Errorf("invalid user signature: required signature from %s is absent", signer)
	}
	return nil
}

func valid(flag byte, signature, public, hash []byte) bool {
	prehash := sha256.Sum256(hash)
	switch flag {
	case 0:
		return len(public) == ed25519.PublicKeySize && ed25519.Verify(public, hash, signature)
	case 1:
		return len(public) == 33 && crypto.VerifySignature(public, prehash[:], signature) // refuses a high s
	case 2:
		curve := elliptic.P256()
		x, y := elliptic.UnmarshalCompressed(curve, public)
		if x == nil {
			return false
		}
		point := make([]byte, 65)
		point[0] = 4
		x.FillBytes(point[1:33])
		y.FillBytes(point[33:])
		key, err := ecdsa.ParseUncompressedPublicKey(curve, point)
		r, s := new(big.Int).SetBytes(signature[:32]), new(big.Int).SetBytes(signature[32:])
		return err == nil && s.Cmp(new(big.Int).Rsh(curve.Params().N, 1)) <= 0 && ecdsa.Verify(key, prehash[:], r, s)
	}
	return false
}
