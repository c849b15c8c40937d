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

// identity is Ethereum's, with every address spelt inj1….
func identity() provider.Identity {
	id := wallet.EVMIdentity()
	hexOf := id.OwnerOf
	id.OwnerOf = func(s keyring.Secret) (string, error) {
		address, err := hexOf(s)
		if err != nil {
			return "", err
		}
		return spell(common.HexToAddress(address)), nil
	}
	id.KeyOf, id.ParseOwner, id.ParseKey, id.WalletAddress = id.OwnerOf, parseAddress, parseAddress, hexAddress
	id.OwnerForms = []string{"0x…", "inj1…"}
	return id
}

// spell gives an Ethereum address in Injective's letters.
func spell(address common.Address) string {
	spelt, _ := bech32.EncodeFromBase256(addressPrefix, address[:]) // any bytes can be spelt
	return spelt
}

// parseAddress reads inj1… or 0x…, and returns the former.
func parseAddress(typed string) (string, error) {
	typed = strings.TrimSpace(typed)
	switch {
	case common.IsHexAddress(typed), input.LooksSecret(typed):
		address, err := wallet.ParseEVMAddress(typed)
		if err != nil {
			return "", err
		}
		return spell(address), nil
	case !strings.HasPrefix(strings.ToLower(typed), addressPrefix+"1"):
		return "", &provider.FormatError{Message: "not an address; expected inj1…, or 0x and 40 hex digits"}
	}
	prefix, raw, err := bech32.DecodeToBase256(typed)
	if err != nil || prefix != addressPrefix || len(raw) != common.AddressLength || spell(common.Address(raw)) != strings.ToLower(typed) {
		return "", errors.New("the address is not whole, or fails its checksum; copy it again")
	}
	return strings.ToLower(typed), nil
}

// hexAddress spells a parsed address as an Ethereum wallet does.
func hexAddress(address string) string {
	_, raw, _ := bech32.DecodeToBase256(address)
	return common.BytesToAddress(raw).Hex()
}
