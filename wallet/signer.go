package wallet

import (
	"context"
	"crypto/ecdsa"
	"errors"
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/accounts"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/signer/core/apitypes"

	"mayfly/keyring"
)

// recoveryIDBase is added to a signature's recovery id, 0 or 1, to give its v.
const recoveryIDBase = 27

// Signer makes the Ethereum signatures that any wallet can: 65 bytes, with v
// of 27 or 28. It is a *Local or a *Remote.
type Signer interface {
	// SignText signs as personal_sign does (EIP-191).
	SignText(ctx context.Context, message []byte) ([]byte, error)
	// SignTyped signs as eth_signTypedData_v4 does (EIP-712).
	SignTyped(ctx context.Context, data apitypes.TypedData) ([]byte, error)
}

// Local signs with a key in memory.
type Local struct{ secret keyring.Secret }

// NewLocal returns a signer for a secret. It fails unless that is a valid secp256k1 key.
func NewLocal(secret keyring.Secret) (*Local, error) {
	if _, err := evmKey(secret); err != nil {
		return nil, err
	}
	return &Local{secret: secret}, nil
}

// key needs no check, because NewLocal has made it.
func (l *Local) key() *ecdsa.PrivateKey { return crypto.ToECDSAUnsafe(l.secret.Reveal()) }

// Address returns the key's address.
func (l *Local) Address() common.Address { return crypto.PubkeyToAddress(l.key().PublicKey) }

// PublicKey returns the compressed public key.
func (l *Local) PublicKey() []byte { return crypto.CompressPubkey(&l.key().PublicKey) }

// SignDigest signs 32 bytes as they are, which outside wallets refuse to do.
func (l *Local) SignDigest(digest []byte) ([]byte, error) {
	sig, err := crypto.Sign(digest, l.key())
	if err != nil {
		return nil, err
	}
	sig[crypto.RecoveryIDOffset] += recoveryIDBase
	return sig, nil
}

// SignText implements Signer.
func (l *Local) SignText(_ context.Context, message []byte) ([]byte, error) {
	return l.SignDigest(accounts.TextHash(message))
}

// SignTyped implements Signer.
func (l *Local) SignTyped(_ context.Context, data apitypes.TypedData) ([]byte, error) {
	digest, _, err := apitypes.TypedDataAndHash(data)
	if err != nil {
		return nil, err
	}
	return l.SignDigest(digest)
}

// SignTx signs a transaction for one chain.
func (l *Local) SignTx(tx *types.Transaction, chainID *big.Int) (*types.Transaction, error) {
	return types.SignTx(tx, types.LatestSignerForChainID(chainID), l.key())
}

// Presign implements Owner.
func (l *Local) Presign(tx *types.Transaction) (*types.Transaction, error) {
	return l.SignTx(tx, new(big.Int).Set(tx.ChainId()))
}

// Recover returns the address that signed digest. It accepts a v of 0, 1, 27 or 28.
func Recover(digest, sig []byte) (common.Address, error) {
	if len(sig) != crypto.SignatureLength {
		return common.Address{}, errors.New("a signature has 65 bytes")
	}
	sig = slices.Clone(sig)
	if sig[crypto.RecoveryIDOffset] >= recoveryIDBase {
		sig[crypto.RecoveryIDOffset] -= recoveryIDBase
	}
	public, err := crypto.SigToPub(digest, sig)
	if err != nil {
		return common.Address{}, err
	}
	return crypto.PubkeyToAddress(*public), nil
}
