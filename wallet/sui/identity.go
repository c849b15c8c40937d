// Package sui is the layer that Dubhe and MemWal share: Sui's keys and
// addresses, BCS, the GraphQL client, and the way from a list of Move calls to
// a confirmed transaction. Start at Client.
package sui

import (
	stdcrypto "crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/sha256"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/btcsuite/btcd/btcutil/bech32"
	"github.com/ethereum/go-ethereum/crypto"
	"golang.org/x/crypto/blake2b"

	"mayfly/keyring"
	"mayfly/session/provider"
)

// schemes is indexed by Sui's signature flag.
var schemes = []keyring.Kind{keyring.Ed25519, keyring.Secp256k1, keyring.P256}

var errScheme = errors.New("a Sui key is Ed25519, secp256k1 or secp256r1")

func flagOf(kind keyring.Kind) byte { return byte(slices.Index(schemes, kind)) }

// Identity names owners and keys by their address.
func Identity() provider.Identity {
	ownerOf := func(s keyring.Secret) (string, error) {
		if !slices.Contains(schemes, s.Kind()) {
			return "", errScheme
		}
		return AddressOf(s.Kind(), s.Public()).String(), nil
	}
	parse := func(typed string) (string, error) {
		address, err := ParseAddress(typed)
		return address.String(), err
	}
	return provider.Identity{
		OwnerKinds: slices.Clone(schemes), KeyKind: keyring.Ed25519,
		OwnerOf: ownerOf, KeyOf: ownerOf, ParseOwner: parse, ParseKey: parse,
		FormatOwner: SecretText, PhrasePath: phrasePath, OwnerForms: []string{"a Sui address"},
	}
}

// phrasePath counts up the account element.
func phrasePath(kind keyring.Kind, index uint32) string {
	switch kind {
	case keyring.Secp256k1:
		return fmt.Sprintf("m/54'/784'/%d'/0/0", index)
	case keyring.P256:
		return fmt.Sprintf("m/74'/784'/%d'/0/0", index)
	}
	return fmt.Sprintf("m/44'/784'/%d'/0'/0'", index)
}

// AddressOf gives the address of a public key on one of Sui's three curves.
func AddressOf(kind keyring.Kind, public []byte) Address {
	return blake2b.Sum256(append([]byte{flagOf(kind)}, public...))
}

// SecretText spells a key as Sui's tools take it: suiprivkey1….
func SecretText(s keyring.Secret) string {
	// Regrouping whole bytes with padding cannot fail.
	encoded, _ := bech32.EncodeFromBase256("suiprivkey", append([]byte{flagOf(s.Kind())}, s.Reveal()...))
	return encoded
}

// signingHash prefixes the intent "transaction data, version 0, Sui".
func signingHash(tx []byte) [32]byte { return blake2b.Sum256(append([]byte{0, 0, 0}, tx...)) }

// signedBy checks a serialized signature on one of the three curves.
func signedBy(sender Address, tx, signature []byte) bool {
	if signer, ok := signerOf(signature); !ok || signer != sender {
		return false
	}
	hash, sig, public := signingHash(tx), signature[1:65], signature[65:]
	prehash := sha256.Sum256(hash[:])
	switch schemes[signature[0]] {
	case keyring.Ed25519:
		return len(public) == ed25519.PublicKeySize && ed25519.Verify(public, hash[:], sig)
	case keyring.Secp256k1:
		return crypto.VerifySignature(public, prehash[:], sig)
	}
	x, y := elliptic.UnmarshalCompressed(elliptic.P256(), public)
	if x == nil {
		return false
	}
	key, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), slices.Concat([]byte{4}, x.FillBytes(make([]byte, 32)), y.FillBytes(make([]byte, 32))))
	return err == nil && ecdsa.Verify(key, prehash[:], new(big.Int).SetBytes(sig[:32]), new(big.Int).SetBytes(sig[32:]))
}

// sign returns the serialized signature of a transaction: flag, 64 bytes, public key.
func sign(s keyring.Secret, tx []byte) ([]byte, error) {
	hash := signingHash(tx)
	prehash := sha256.Sum256(hash[:])
	sig := make([]byte, 64)
	switch s.Kind() {
	case keyring.Ed25519:
		sig = ed25519.Sign(ed25519.NewKeyFromSeed(s.Reveal()), hash[:])
	case keyring.Secp256k1:
		recoverable, err := crypto.Sign(prehash[:], crypto.ToECDSAUnsafe(s.Reveal()))
		if err != nil {
			return nil, err
		}
		copy(sig, recoverable)
	case keyring.P256:
		key, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), s.Reveal())
		if err != nil {
			return nil, err
		}
		der, err := key.Sign(nil, prehash[:], stdcrypto.SHA256) // no randomness: RFC 6979
		if err != nil {
			return nil, err
		}
		var rs struct{ R, S *big.Int }
		if _, err := asn1.Unmarshal(der, &rs); err != nil {
			return nil, err
		}
		// Sui takes only the lower of the two values of s that verify.
		if other := new(big.Int).Sub(key.Params().N, rs.S); other.Cmp(rs.S) < 0 {
			rs.S = other
		}
		rs.R.FillBytes(sig[:32])
		rs.S.FillBytes(sig[32:])
	default:
		return nil, errScheme
	}
	return slices.Concat([]byte{flagOf(s.Kind())}, sig, s.Public()), nil
}
