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

// The most work that a keystore may ask for.
const (
	// maxScryptCost bounds N × r × p. It is four times geth's standard, and 1 GiB of memory.
	maxScryptCost = 4 * keystore.StandardScryptN * 8
	// maxScryptFactor bounds r and p on their own.
	maxScryptFactor = 64
	// maxPBKDF2Rounds is forty times the usual number.
	maxPBKDF2Rounds = 10 << 20
)

// ErrPassword means that a keystore's password is wrong; asking again may help.
var ErrPassword = errors.New("wrong password for the keystore")

var errKeystore = errors.New("the keystore is damaged, or not of version 3 as geth and Foundry write it; export it again")

// cryptoSection is the "crypto" member of a version 3 keystore.
type cryptoSection struct {
	Cipher       string
	CipherText   string
	KDF          string
	MAC          string
	CipherParams struct{ IV string }
	KDFParams    kdfParams
}

// kdfParams has N, R and P for scrypt, or C and PRF for PBKDF2.
type kdfParams struct {
	Salt  string `json:"salt"`
	DKLen int    `json:"dklen"`
	N     int    `json:"n"`
	R     int    `json:"r"`
	P     int    `json:"p"`
	C     int    `json:"c"`
	PRF   string `json:"prf"`
}

// parseKeystore checks the "crypto" member of a keystore. go-ethereum cannot be given it
// unchecked, because it panics on a missing parameter and accepts any cost.
func parseKeystore(rawSection []byte, address string) (Entry, error) {
	var section cryptoSection
	err := json.Unmarshal(rawSection, &section)
	if err != nil || !section.hasValidKDF() || !section.hasValidCipher() {
		return Entry{}, errKeystore
	}
	if section.KDFParams.isTooCostly() {
		return Entry{}, errors.New("the keystore asks for far more memory or time to unlock than any wallet does; export it again")
	}
	// Encoding it again passes on only what was checked, spelt as go-ethereum expects.
	checked, err := json.Marshal(section)
	if err != nil {
		return Entry{}, errKeystore
	}
	entry := newEntry(Keystore, keyring.Secp256k1, string(checked))
	if common.IsHexAddress(address) {
		entry.Address = common.HexToAddress(address).Hex()
	}
	return entry, nil
}

func (s cryptoSection) hasValidKDF() bool {
	params := s.KDFParams
	if params.DKLen < 32 || params.DKLen > 64 || !isHexOfSize(params.Salt, 1, 1024) {
		return false
	}
	switch s.KDF {
	case "scrypt":
		nIsPowerOfTwo := params.N > 1 && params.N&(params.N-1) == 0
		return nIsPowerOfTwo && params.R > 0 && params.P > 0
	case "pbkdf2":
		return params.PRF == "hmac-sha256" && params.C > 0
	default:
		return false
	}
}

func (s cryptoSection) hasValidCipher() bool {
	const (
		ivSize  = 16
		macSize = 32
		// Early versions of geth dropped a key's leading zeros.
		shortestKey = 30
	)
	return s.Cipher == "aes-128-ctr" &&
		isHexOfSize(s.CipherParams.IV, ivSize, ivSize) &&
		isHexOfSize(s.MAC, macSize, macSize) &&
		isHexOfSize(s.CipherText, shortestKey, keySize)
}

func (p kdfParams) isTooCostly() bool {
	scryptCost := float64(p.N) * float64(p.R) * float64(p.P) // An int could overflow.
	return scryptCost > maxScryptCost || p.R > maxScryptFactor || p.P > maxScryptFactor || p.C > maxPBKDF2Rounds
}

func isHexOfSize(digits string, minBytes, maxBytes int) bool {
	raw, err := hex.DecodeString(digits)
	return err == nil && len(raw) >= minBytes && len(raw) <= maxBytes
}

// decrypt returns the one key of a keystore.
func (e Entry) decrypt(askPassword func() (string, error)) ([]keyring.Secret, error) {
	var section keystore.CryptoJSON
	if err := json.Unmarshal([]byte(e.material()), &section); err != nil {
		return nil, errKeystore
	}
	if askPassword == nil {
		return nil, errors.New("the keystore is encrypted, and no password was given")
	}
	password, err := askPassword()
	if err != nil {
		return nil, err
	}
	key, err := keystore.DecryptDataV3(section, password)
	if errors.Is(err, keystore.ErrDecrypt) {
		return nil, ErrPassword
	}
	if err != nil {
		return nil, errKeystore
	}
	key = common.LeftPadBytes(key, keySize) // Early versions of geth dropped leading zeros.
	secret, err := keyring.NewSecret(keyring.Secp256k1, key)
	if err != nil {
		return nil, errKeystore
	}
	// The MAC does not cover the IV, so a damaged IV silently gives another key.
	address := crypto.PubkeyToAddress(crypto.ToECDSAUnsafe(key).PublicKey)
	if e.Address != "" && e.Address != address.Hex() {
		return nil, errors.New("the keystore's key does not match the address that it names; export it again")
	}
	return []keyring.Secret{secret}, nil
}
