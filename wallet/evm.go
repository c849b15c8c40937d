// Package wallet holds owner keys and signers. Each sub-package speaks one
// protocol.
package wallet

import (
	"crypto/ecdsa"
	"encoding/base32"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"
	"golang.org/x/crypto/blake2b"

	"mayfly/internal/input"
	"mayfly/internal/lazy"
	"mayfly/keyring"
	"mayfly/session/provider"
)

var errCurve = errors.New("this service needs a secp256k1 key")

// EVMIdentity names owners and keys by their EIP-55 address.
func EVMIdentity() provider.Identity {
	of := func(s keyring.Secret) (string, error) {
		if s.Kind() != keyring.Secp256k1 {
			return "", errCurve
		}
		public, err := crypto.DecompressPubkey(s.Public()) // cheaper than deriving it again
		if err != nil {
			return "", err
		}
		return crypto.PubkeyToAddress(*public).Hex(), nil
	}
	parse := func(typed string) (string, error) {
		address, err := ParseEVMAddress(typed)
		if err != nil {
			return "", err
		}
		return address.Hex(), nil
	}
	return provider.Identity{
		OwnerKinds: []keyring.Kind{keyring.Secp256k1}, KeyKind: keyring.Secp256k1,
		OwnerOf: of, KeyOf: of, ParseOwner: parse, ParseKey: parse, FormatOwner: EVMSecretText, OwnerForms: []string{"0x…", "f410…"},
		PhrasePath: func(_ keyring.Kind, index uint32) string { return fmt.Sprintf("m/44'/60'/0'/0/%d", index) },
	}
}

// EVMSecretText spells a secret as Ethereum tools take it: 0x and 64 hex digits.
func EVMSecretText(s keyring.Secret) string { return "0x" + hex.EncodeToString(s.Reveal()) }

func evmKey(s keyring.Secret) (*ecdsa.PrivateKey, error) {
	if s.Kind() != keyring.Secp256k1 {
		return nil, errCurve
	}
	return crypto.ToECDSA(s.Reveal())
}

var (
	hexAddress       = lazy.Regexp(`^(?:0[xX])?([0-9a-fA-F]{40})$`)
	delegatedAddress = lazy.Regexp(`^[ftFT]410[fF]([a-zA-Z0-9]{0,45})$`)
	nativeAddress    = lazy.Regexp(`^[ft](0\d{1,20}|[12][a-z2-7]{39}|3[a-z2-7]{84})$`)
	maskedID         = lazy.Regexp(`^(?i)ff0{22}`)
	errNative        = errors.New("that is a native Filecoin address or actor id, which cannot sign for session keys; give the wallet's 0x or f410 address")
	errChecksum      = errors.New("the address fails its checksum, so it holds a typo; copy it again")
)

// ParseEVMAddress reads a 0x or f410 address. Mixed case must be a right EIP-55
// checksum. No error repeats the input.
func ParseEVMAddress(typed string) (common.Address, error) {
	typed = strings.TrimSpace(typed)
	m, delegated := hexAddress().FindStringSubmatch(typed), delegatedAddress().FindStringSubmatch(typed)
	switch {
	case m != nil && maskedID().MatchString(m[1]), nativeAddress().MatchString(typed):
		return common.Address{}, errNative
	case m != nil:
	case delegated != nil:
		return parseDelegated(delegated[1])
	case input.LooksSecret(typed):
		return common.Address{}, errors.New("that looks like a private key or recovery phrase, not an address; it was not stored or sent")
	default:
		return common.Address{}, &provider.FormatError{Message: "not an address; expected 0x and 40 hex digits, or f410f…"}
	}
	digits, address := m[1], common.HexToAddress(m[1])
	if digits != strings.ToLower(digits) && digits != strings.ToUpper(digits) && digits != address.Hex()[2:] {
		return common.Address{}, errChecksum
	}
	return address, nil
}

// parseDelegated reads the part of a Filecoin f410 address after its prefix.
func parseDelegated(body string) (common.Address, error) {
	const checksumSize = 4
	encoding := base32.StdEncoding.WithPadding(base32.NoPadding)
	body = strings.ToUpper(body)
	raw, err := encoding.DecodeString(body)
	if err != nil || len(raw) != common.AddressLength+checksumSize {
		return common.Address{}, &provider.FormatError{Message: "not a whole f410 address; copy it again"}
	}
	h, err := blake2b.New(checksumSize, nil)
	if err != nil {
		return common.Address{}, err
	}
	address := common.BytesToAddress(raw[:common.AddressLength])
	h.Write([]byte{4, 10}) // the delegated class, and the Ethereum address manager
	h.Write(address[:])
	if encoding.EncodeToString(h.Sum(address.Bytes())) != body {
		return common.Address{}, errChecksum
	}
	return address, nil
}
