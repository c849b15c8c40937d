package turnkey

import (
	"crypto/ecdh"
	"crypto/elliptic"
	"crypto/hpke"
	"errors"
	"slices"

	"github.com/btcsuite/btcd/btcutil/base58"

	"mayfly/keyring"
)

const (
	scalarSize = 32
	// longestBundle is well above the 116 characters of a real one. Base58 takes
	// quadratic time, so the length is checked first.
	longestBundle = 200
)

var errBundle = errors.New("the credential bundle is damaged or was made for another key")

func receivingKey(target keyring.Secret) (*ecdh.PrivateKey, error) {
	return ecdh.P256().NewPrivateKey(target.Reveal())
}

// openBundle decrypts the session key that Turnkey sealed to target.
func openBundle(bundle string, target keyring.Secret) (keyring.Secret, error) {
	if len(bundle) > longestBundle || slices.ContainsFunc([]byte(bundle), func(b byte) bool { return b > 'z' }) {
		return keyring.Secret{}, errBundle // the decoder indexes a table by character
	}
	// A bundle has no version byte: what CheckDecode takes for one opens the point.
	rest, first, err := base58.CheckDecode(bundle)
	if err != nil || len(rest) < scalarSize {
		return keyring.Secret{}, errBundle
	}
	x, y := elliptic.UnmarshalCompressed(elliptic.P256(), append([]byte{first}, rest[:scalarSize]...))
	if x == nil {
		return keyring.Secret{}, errBundle
	}
	enc := slices.Concat([]byte{4}, rest[:scalarSize], y.FillBytes(make([]byte, scalarSize)))

	private, err := receivingKey(target)
	if err != nil {
		return keyring.Secret{}, err
	}
	kem, err := hpke.NewDHKEMPrivateKey(private)
	if err != nil {
		return keyring.Secret{}, err
	}
	recipient, err := hpke.NewRecipient(enc, kem, hpke.HKDFSHA256(), hpke.AES256GCM(), []byte("turnkey_hpke"))
	if err != nil {
		return keyring.Secret{}, errBundle
	}
	scalar, err := recipient.Open(slices.Concat(enc, private.PublicKey().Bytes()), rest[scalarSize:])
	if err != nil {
		return keyring.Secret{}, errBundle
	}
	return keyring.NewSecret(keyring.P256, scalar)
}
