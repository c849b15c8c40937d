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

var (
	errCurve         = errors.New("this service needs a secp256k1 key")
	errNativeAddress = errors.New("that is a native Filecoin address or actor id, which cannot sign for session keys; give the wallet's 0x or f410 address")
	errChecksum      = errors.New("the address fails its checksum, so it holds a typo; copy it again")
)

// EVMIdentity names owners and keys by their EIP-55 address.
func EVMIdentity() provider.Identity {
	return provider.Identity{
		OwnerKinds:  []keyring.Kind{keyring.Secp256k1},
		KeyKind:     keyring.Secp256k1,
		OwnerOf:     addressOf,
		KeyOf:       addressOf,
		ParseOwner:  normalizeAddress,
		ParseKey:    normalizeAddress,
		FormatOwner: EVMSecretText,
		OwnerForms:  []string{"0x…", "f410…"},
		PhrasePath:  derivationPath,
	}
}

// addressOf starts from the secret's cached public key. That is cheaper than deriving it
// again, which matters when a leaked file has many thousands of candidates.
func addressOf(secret keyring.Secret) (string, error) {
	if secret.Kind() != keyring.Secp256k1 {
		return "", errCurve
	}
	publicKey, err := crypto.DecompressPubkey(secret.Public())
	if err != nil {
		return "", err
	}
	return crypto.PubkeyToAddress(*publicKey).Hex(), nil
}

func normalizeAddress(typed string) (string, error) {
	address, err := ParseEVMAddress(typed)
	if err != nil {
		return "", err
	}
	return address.Hex(), nil
}

func derivationPath(_ keyring.Kind, index uint32) string {
	return fmt.Sprintf("m/44'/60'/0'/0/%d", index)
}

// EVMSecretText formats a secret as Ethereum tools take it: 0x and 64 hex digits.
func EVMSecretText(secret keyring.Secret) string { return "0x" + hex.EncodeToString(secret.Reveal()) }

func evmKey(secret keyring.Secret) (*ecdsa.PrivateKey, error) {
	if secret.Kind() != keyring.Secp256k1 {
		return nil, errCurve
	}
	return crypto.ToECDSA(secret.Reveal())
}

var (
	hexAddress = lazy.Regexp(`^(?:0[xX])?([0-9a-fA-F]{40})$`)
	// f410Address matches Filecoin's spelling of an Ethereum address.
	f410Address = lazy.Regexp(`^[ftFT]410[fF]([a-zA-Z0-9]{0,45})$`)
	// nativeAddress matches Filecoin's f0 to f3 addresses, which cannot sign Ethereum transactions.
	nativeAddress = lazy.Regexp(`^[ft](0\d{1,20}|[12][a-z2-7]{39}|3[a-z2-7]{84})$`)
	// maskedActorID matches the digits of an f0 address that is written as an Ethereum one.
	maskedActorID = lazy.Regexp(`^(?i)ff0{22}`)
)

// ParseEVMAddress reads a 0x or f410 address. An address in mixed case must have a valid
// EIP-55 checksum. No error repeats the input, which could be a secret.
func ParseEVMAddress(typed string) (common.Address, error) {
	typed = strings.TrimSpace(typed)
	if nativeAddress().MatchString(typed) {
		return common.Address{}, errNativeAddress
	}
	if match := hexAddress().FindStringSubmatch(typed); match != nil {
		return parseHexAddress(match[1])
	}
	if match := f410Address().FindStringSubmatch(typed); match != nil {
		return parseF410Address(match[1])
	}
	if input.LooksSecret(typed) {
		return common.Address{}, errors.New("that looks like a private key or recovery phrase, not an address; it was not stored or sent")
	}
	return common.Address{}, &provider.FormatError{Message: "not an address; expected 0x and 40 hex digits, or f410f…"}
}

// parseHexAddress reads 40 hex digits.
func parseHexAddress(digits string) (common.Address, error) {
	if maskedActorID().MatchString(digits) {
		return common.Address{}, errNativeAddress
	}
	address := common.HexToAddress(digits)
	isMixedCase := digits != strings.ToLower(digits) && digits != strings.ToUpper(digits)
	if isMixedCase && "0x"+digits != address.Hex() {
		return common.Address{}, errChecksum
	}
	return address, nil
}

// parseF410Address reads the part of an address after "f410f", which is the 20 bytes and
// a BLAKE2b checksum, in base32.
func parseF410Address(payload string) (common.Address, error) {
	const (
		checksumSize = 4
		// The checksum also covers these two, which are the 4 and the 10 in "f410".
		delegatedProtocol      = 4
		ethereumAddressManager = 10
	)
	encoding := base32.StdEncoding.WithPadding(base32.NoPadding)
	payload = strings.ToUpper(payload)
	raw, err := encoding.DecodeString(payload)
	if err != nil || len(raw) != common.AddressLength+checksumSize {
		return common.Address{}, &provider.FormatError{Message: "not a whole f410 address; copy it again"}
	}
	address := common.BytesToAddress(raw[:common.AddressLength])

	hash, err := blake2b.New(checksumSize, nil)
	if err != nil {
		return common.Address{}, err
	}
	hash.Write([]byte{delegatedProtocol, ethereumAddressManager})
	hash.Write(address[:])
	checksum := hash.Sum(nil)
	// Comparing the text also catches a typo in the unused bits of the last character.
	if encoding.EncodeToString(append(address.Bytes(), checksum...)) != payload {
		return common.Address{}, errChecksum
	}
	return address, nil
}
