package injective

import (
	"errors"
	"strings"

	"github.com/btcsuite/btcd/btcutil/bech32"
	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/input"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet"
)

const addressPrefix = "inj"

// identity is Ethereum's identity with bech32 addresses. An Injective address is the
// same 20 bytes as the key's Ethereum address.
func identity() provider.Identity {
	id := wallet.EVMIdentity()
	hexAddressOf := id.OwnerOf
	addressOf := func(secret keyring.Secret) (string, error) {
		address, err := hexAddressOf(secret)
		if err != nil {
			return "", err
		}
		return bech32Address(common.HexToAddress(address)), nil
	}
	id.OwnerOf = addressOf
	id.KeyOf = addressOf
	id.ParseOwner = parseAddress
	id.ParseKey = parseAddress
	id.WalletAddress = hexAddress
	id.OwnerForms = []string{"0x…", "inj1…"}
	return id
}

// bech32Address converts an Ethereum address to its inj1… form.
func bech32Address(address common.Address) string {
	encoded, _ := bech32.EncodeFromBase256(addressPrefix, address[:]) // Any 20 bytes can be encoded.
	return encoded
}

// hexAddress converts a valid inj1… address to the form that Ethereum wallets use.
func hexAddress(address string) string {
	_, raw, _ := bech32.DecodeToBase256(address)
	return common.BytesToAddress(raw).Hex()
}

// parseAddress accepts an inj1… or 0x… address, and returns its inj1… form.
func parseAddress(typed string) (string, error) {
	typed = strings.TrimSpace(typed)
	// ParseEVMAddress also has the warning for a private key given by mistake.
	if common.IsHexAddress(typed) || input.LooksSecret(typed) {
		address, err := wallet.ParseEVMAddress(typed)
		if err != nil {
			return "", err
		}
		return bech32Address(address), nil
	}

	lowerCase := strings.ToLower(typed)
	if !strings.HasPrefix(lowerCase, addressPrefix+"1") {
		return "", &provider.FormatError{Message: "not an address; expected inj1…, or 0x and 40 hex digits"}
	}
	prefix, raw, err := bech32.DecodeToBase256(typed)
	wellFormed := err == nil && prefix == addressPrefix && len(raw) == common.AddressLength
	if !wellFormed || bech32Address(common.Address(raw)) != lowerCase {
		return "", errors.New("the address is incomplete or has a wrong checksum; copy it again")
	}
	return lowerCase, nil
}
