package sui

import (
	"errors"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/btcutil/bech32"
	"golang.org/x/crypto/blake2b"

	"mayfly/keyring"
	"mayfly/session/provider"
)

// schemes lists the single-key signature schemes. The index is Sui's flag for the scheme.
var schemes = []keyring.Kind{keyring.Ed25519, keyring.Secp256k1, keyring.P256}

var errScheme = errors.New("a Sui key is Ed25519, secp256k1 or secp256r1")

func flagOf(kind keyring.Kind) byte { return byte(slices.Index(schemes, kind)) }

// Identity describes Sui's keys. Owners and session keys are both identified by address.
func Identity() provider.Identity {
	return provider.Identity{
		OwnerKinds:  slices.Clone(schemes),
		KeyKind:     keyring.Ed25519,
		OwnerOf:     addressOfSecret,
		KeyOf:       addressOfSecret,
		ParseOwner:  canonicalAddress,
		ParseKey:    canonicalAddress,
		FormatOwner: SecretText,
		PhrasePath:  phrasePath,
		OwnerForms:  []string{"a Sui address"},
	}
}

func addressOfSecret(secret keyring.Secret) (string, error) {
	if !slices.Contains(schemes, secret.Kind()) {
		return "", errScheme
	}
	return AddressOf(secret.Kind(), secret.Public()).String(), nil
}

func canonicalAddress(typed string) (string, error) {
	address, err := ParseAddress(typed)
	return address.String(), err
}

// phrasePath returns the derivation path of a recovery phrase's account with that index.
func phrasePath(kind keyring.Kind, index uint32) string {
	switch kind {
	case keyring.Secp256k1:
		return fmt.Sprintf("m/54'/784'/%d'/0/0", index)
	case keyring.P256:
		return fmt.Sprintf("m/74'/784'/%d'/0/0", index)
	}
	return fmt.Sprintf("m/44'/784'/%d'/0'/0'", index)
}

// AddressOf returns the address of a public key on one of Sui's three curves.
func AddressOf(kind keyring.Kind, public []byte) Address {
	return blake2b.Sum256(append([]byte{flagOf(kind)}, public...))
}

// SecretText encodes a private key in the bech32 form that Sui's tools take: suiprivkey1….
func SecretText(s keyring.Secret) string {
	payload := append([]byte{flagOf(s.Kind())}, s.Reveal()...)
	encoded, _ := bech32.EncodeFromBase256("suiprivkey", payload) // Whole bytes always encode.
	return encoded
}
