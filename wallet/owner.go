package wallet

import (
	"context"
	"errors"
	"fmt"
	"math/big"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"

	"mayfly/session/provider"
)

// Owner is whatever signs for an account on an Ethereum-like service: a key, a
// keystore, a wallet's JSON-RPC or a browser.
type Owner interface {
	Signer
	// Presign returns the signed transaction, or nil from a wallet, which signs
	// only as it sends; see Sender.
	Presign(tx *types.Transaction) (*types.Transaction, error)
}

// Sender is an Owner that sends transactions itself.
type Sender interface {
	SendTransaction(ctx context.Context, tx *types.Transaction) (common.Hash, error)
}

// Chain is where a transaction is to go. The zero Chain is for signatures alone.
type Chain struct {
	ID uint64
	// The rest lets a browser wallet add the chain. URL must hold no API key.
	Name, Coin, URL, Explorer string
}

// OpenOwner returns once the account's owner is ready to sign on chain: unlocked,
// or connected. That may take a person minutes, so call it before reading what
// could go stale. A watch-only account gives provider.ErrWatchOnly.
func OpenOwner(ctx context.Context, account provider.Account, env provider.Env, chain Chain) (Owner, error) {
	owner := common.HexToAddress(account.Owner)
	switch {
	case account.Browser():
		return connect(ctx, env, owner, chain)
	case account.Signer != "":
		remote := NewRemote(account.Signer, owner)
		if chain.ID == 0 {
			return remote, nil
		}
		return remote, remote.check(ctx, chain)
	}
	secret, err := env.Owner(ctx)
	if err != nil {
		return nil, err
	}
	local, err := NewLocal(secret)
	if err == nil && local.Address() != owner {
		return nil, fmt.Errorf("the stored key belongs to %s, not %s; attach the right one", local.Address(), owner)
	}
	return local, err
}

// OwnerSigner is OpenOwner for signatures alone.
func OwnerSigner(ctx context.Context, account provider.Account, env provider.Env) (Signer, error) {
	return OpenOwner(ctx, account, env, Chain{})
}

// Presign implements Owner.
func (l *Local) Presign(tx *types.Transaction) (*types.Transaction, error) {
	return l.SignTx(tx, new(big.Int).Set(tx.ChainId()))
}

// Presign implements Owner.
func (*Remote) Presign(*types.Transaction) (*types.Transaction, error) { return nil, nil }

func (r *Remote) check(ctx context.Context, chain Chain) error {
	if err := CheckSigner(ctx, r.url, r.address.Hex()); err != nil {
		return err
	}
	id, err := r.ChainID(ctx)
	if err == nil && id != chain.ID {
		return fmt.Errorf("the wallet is on chain id %d, but %s is chain id %d; switch networks in the wallet", id, chain.Name, chain.ID)
	}
	return err
}

// connect waits until a wallet in the browser offers the owner on chain.
func connect(ctx context.Context, env provider.Env, owner common.Address, chain Chain) (*Remote, error) {
	browser, ok := env.(provider.Browser)
	if !ok {
		return nil, errors.New("this program cannot open a browser")
	}
	r := &Remote{address: owner, browser: browser, request: &provider.WalletRequest{Kind: provider.EthereumWallet, Owner: owner.Hex()}}
	if chain.ID != 0 {
		r.request.Chain = provider.WalletChain{ID: hexutil.EncodeUint64(chain.ID), Name: chain.Name, Coin: chain.Coin, URL: chain.URL, Explorer: chain.Explorer}
	}
	_, err := browser.Ask(ctx, *r.request)
	return r, err
}
