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

// maxBundleLength is well above the 116 characters of a real bundle. Decoding Base58 takes
// quadratic time, so the length is checked first.
const maxBundleLength = 200

var errBundle = errors.New("the credential bundle is damaged or was made for another key")

// ecdhKey converts a target key: the key that Turnkey encrypts a new session key to.
func ecdhKey(target keyring.Secret) (*ecdh.PrivateKey, error) {
	return ecdh.P256().NewPrivateKey(target.Reveal())
}

// openBundle decrypts the session key that Turnkey encrypted to target with HPKE (RFC 9180).
func openBundle(bundle string, target keyring.Secret) (keyring.Secret, error) {
	encapsulatedKey, ciphertext, err := splitBundle(bundle)
	if err != nil {
		return keyring.Secret{}, err
	}
	private, err := ecdhKey(target)
	if err != nil {
		return keyring.Secret{}, err
	}
	kemKey, err := hpke.NewDHKEMPrivateKey(private)
	if err != nil {
		return keyring.Secret{}, err
	}
	recipient, err := hpke.NewRecipient(encapsulatedKey, kemKey, hpke.HKDFSHA256(), hpke.AES256GCM(), []byte("turnkey_hpke"))
	if err != nil {
		return keyring.Secret{}, errBundle
	}
	associatedData := slices.Concat(encapsulatedKey, private.PublicKey().Bytes())
	scalar, err := recipient.Open(associatedData, ciphertext)
	if err != nil {
		return keyring.Secret{}, errBundle
	}
	return keyring.NewSecret(keyring.P256, scalar)
}

// splitBundle decodes a bundle, which is the Base58Check of a compressed P-256 point and
// a ciphertext. It returns the point uncompressed, as HPKE needs it.
func splitBundle(bundle string) (encapsulatedKey, ciphertext []byte, err error) {
	// The decoder indexes a table by character, and would panic on one that is not ASCII.
	pastAlphabet := func(b byte) bool { return b > 'z' }
	if len(bundle) > maxBundleLength || slices.ContainsFunc([]byte(bundle), pastAlphabet) {
		return nil, nil, errBundle
	}
	// CheckDecode splits off a version byte. A bundle has none, so that byte is put back.
	rest, firstByte, err := base58.CheckDecode(bundle)
	payload := append([]byte{firstByte}, rest...)
	if err != nil || len(payload) < compressedPointSize {
		return nil, nil, errBundle
	}
	x, y := elliptic.UnmarshalCompressed(elliptic.P256(), payload[:compressedPointSize])
	if x == nil {
		return nil, nil, errBundle
	}
	const uncompressedPrefix = 4
	encapsulatedKey = slices.Concat(
		[]byte{uncompressedPrefix},
		x.FillBytes(make([]byte, coordinateSize)),
		y.FillBytes(make([]byte, coordinateSize)),
	)
	return encapsulatedKey, payload[compressedPointSize:], nil
}
