package keyfile

import (
	"crypto/hmac"
	"crypto/sha512"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/btcsuite/btcd/btcutil/hdkeychain"
	"github.com/btcsuite/btcd/chaincfg"

	"mayfly/keyring"
	"mayfly/session/provider"
)

// hardened is added to the index of a hardened step in a derivation path.
const hardened = hdkeychain.HardenedKeyStart

var errPath = errors.New("not a derivation path; write it like m/44'/60'/0'/0/0")

// derive returns a phrase's key on each of the curves.
func (e Entry) derive(identity provider.Identity, kinds []keyring.Kind, unlock Unlock) ([]keyring.Secret, error) {
	if identity.PhrasePath == nil {
		return nil, nil
	}
	if unlock.Path == "" && unlock.Index >= hardened {
		return nil, fmt.Errorf("an account index is at most %d", hardened-1)
	}
	if implied := curvesImpliedBy(unlock.Path, identity, kinds); len(implied) > 0 {
		kinds = implied
	}
	return secretsOnCurves(kinds, func(kind keyring.Kind) ([]byte, error) {
		pathText := unlock.Path
		if pathText == "" {
			pathText = identity.PhrasePath(kind, unlock.Index)
		}
		path, err := parsePath(pathText)
		if err != nil {
			return nil, err
		}
		if kind == keyring.Ed25519 {
			return deriveSLIP10(e.seed(), path)
		}
		// Sui derives even its P-256 keys with BIP-32 on secp256k1.
		return deriveBIP32(e.seed(), path)
	})
}

// curvesImpliedBy returns the curves whose usual path begins with the same step as the
// typed one. On Sui that step, the purpose, identifies the curve: 44' is Ed25519, 54' is
// secp256k1 and 74' is P-256. It returns nil for an empty path, and for an invalid one,
// which is reported when the key is derived.
func curvesImpliedBy(typedPath string, identity provider.Identity, kinds []keyring.Kind) []keyring.Kind {
	path, err := parsePath(typedPath)
	if err != nil {
		return nil
	}
	var implied []keyring.Kind
	for _, kind := range kinds {
		usual, err := parsePath(identity.PhrasePath(kind, 0))
		if err == nil && usual[0] == path[0] {
			implied = append(implied, kind)
		}
	}
	return implied
}

var pathNormalizer = strings.NewReplacer("h", "'", "’", "'", " ", "")

// parsePath returns at least one step. A hardened step is marked with ', ’ or h.
func parsePath(typed string) ([]uint32, error) {
	normalized := pathNormalizer.Replace(strings.ToLower(strings.TrimSpace(typed)))
	steps, ok := strings.CutPrefix(normalized, "m/")
	if !ok {
		return nil, errPath
	}
	var path []uint32
	for step := range strings.SplitSeq(steps, "/") {
		digits, isHardened := strings.CutSuffix(step, "'")
		index, err := strconv.ParseUint(digits, 10, 31)
		if err != nil {
			return nil, errPath
		}
		if isHardened {
			index += hardened
		}
		path = append(path, uint32(index))
	}
	return path, nil
}

// deriveBIP32 derives a secp256k1 key.
func deriveBIP32(seed []byte, path []uint32) ([]byte, error) {
	key, err := hdkeychain.NewMaster(seed, &chaincfg.MainNetParams)
	if err != nil {
		return nil, err
	}
	for _, step := range path {
		key, err = key.Derive(step)
		if err != nil {
			return nil, err
		}
	}
	private, err := key.ECPrivKey()
	if err != nil {
		return nil, err
	}
	return private.Serialize(), nil
}

// deriveSLIP10 derives an Ed25519 key.
func deriveSLIP10(seed []byte, path []uint32) ([]byte, error) {
	key, chainCode := splitHMAC([]byte("ed25519 seed"), seed)
	for _, step := range path {
		if step < hardened {
			return nil, errors.New("every step of an Ed25519 path is hardened; write it like m/44'/784'/0'/0'/0'")
		}
		data := append([]byte{0}, key...)
		data = binary.BigEndian.AppendUint32(data, step)
		key, chainCode = splitHMAC(chainCode, data)
	}
	return key, nil
}

// splitHMAC returns the two halves of an HMAC-SHA512.
func splitHMAC(hmacKey, data []byte) (key, chainCode []byte) {
	mac := hmac.New(sha512.New, hmacKey)
	mac.Write(data)
	sum := mac.Sum(nil)
	return sum[:keySize], sum[keySize:]
}
