package keyfile

import (
	"encoding/hex"
	"encoding/json"
	"errors"

	"github.com/ethereum/go-ethereum/accounts/keystore"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"mayfly/keyring"
)

// The most work that a keystore may ask for: four times geth's standard scrypt,
// which is 1 GiB of memory, and forty times its PBKDF2.
const (
	maxScrypt = 4 * keystore.StandardScryptN * 8
	maxRounds = 10 << 20
)

var errKeystore = errors.New("the keystore is damaged, or not of version 3 as geth and Foundry write it; export it again")

// parseKeystore checks the "crypto" member of a keystore, because go-ethereum
// panics on a missing parameter and obeys any cost.
func parseKeystore(section []byte, address string) (Entry, error) {
	var c struct {
		Cipher, CipherText, KDF, MAC string
		CipherParams                 struct{ IV string }
		KDFParams                    kdfParams
	}
	if json.Unmarshal(section, &c) != nil {
		return Entry{}, errKeystore
	}
	p := c.KDFParams
	scrypt := c.KDF == "scrypt" && p.N > 1 && p.N&(p.N-1) == 0 && p.R > 0 && p.P > 0
	pbkdf2 := c.KDF == "pbkdf2" && p.PRF == "hmac-sha256" && p.C > 0
	switch {
	case !scrypt && !pbkdf2, c.Cipher != "aes-128-ctr", p.DKLen < 32, p.DKLen > 64,
		!isHex(p.Salt, 1, 1024), !isHex(c.CipherParams.IV, 16, 16), !isHex(c.MAC, 32, 32), !isHex(c.CipherText, 30, keySize):
		return Entry{}, errKeystore
	case float64(p.N)*float64(p.R)*float64(p.P) > maxScrypt, p.R > 64, p.P > 64, p.C > maxRounds:
		return Entry{}, errors.New("the keystore asks for far more memory or time to unlock than any wallet does; export it again")
	}
	// Only what was checked goes on, spelt as go-ethereum expects it.
	checked, err := json.Marshal(c)
	if err != nil {
		return Entry{}, errKeystore
	}
	e := newEntry(Keystore, keyring.Secp256k1, string(checked))
	if common.IsHexAddress(address) {
		e.Address = common.HexToAddress(address).Hex()
	}
	return e, nil
}

type kdfParams struct {
	Salt  string `json:"salt"`
	DKLen int    `json:"dklen"`
	N     int    `json:"n"`
	R     int    `json:"r"`
	P     int    `json:"p"`
	C     int    `json:"c"`
	PRF   string `json:"prf"`
}

func isHex(s string, least, most int) bool {
	raw, err := hex.DecodeString(s)
	return err == nil && len(raw) >= least && len(raw) <= most
}

func (e Entry) decrypt(ask func() (string, error)) ([]keyring.Secret, error) {
	var section keystore.CryptoJSON
	if json.Unmarshal([]byte(e.material()), &section) != nil {
		return nil, errKeystore
	}
	if ask == nil {
		return nil, errors.New("the keystore is encrypted, and no password was given")
	}
	password, err := ask()
	if err != nil {
		return nil, err
	}
	raw, err := keystore.DecryptDataV3(section, password)
	if errors.Is(err, keystore.ErrDecrypt) {
		return nil, ErrPassword
	}
	if err != nil {
		return nil, errKeystore
	}
	raw = common.LeftPadBytes(raw, keySize) // early geth dropped leading zeros
	secret, err := keyring.NewSecret(keyring.Secp256k1, raw)
	if err != nil {
		return nil, errKeystore
	}
	// The MAC does not cover the IV, so a damaged one gives another key.
	if e.Address != "" && crypto.PubkeyToAddress(crypto.ToECDSAUnsafe(raw).PublicKey).Hex() != e.Address {
		return nil, errors.New("the keystore's key does not match the address that it names; export it again")
	}
	return []keyring.Secret{secret}, nil
}
