package wallet

import (
	"context"
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"

	"mayfly/internal/advice"
	"mayfly/session/provider"
)

// Owner is whatever signs for an account on an Ethereum-like service: a key, a
// keystore, a wallet's JSON-RPC or a browser.
type Owner interface {
	Signer
	// Presign signs a transaction without sending it. An outside wallet cannot do that,
	// so it returns nil and no error. Such an Owner is also a Sender.
	Presign(tx *types.Transaction) (*types.Transaction, error)
}

// Sender is an Owner that sends transactions itself.
type Sender interface {
	SendTransaction(ctx context.Context, tx *types.Transaction) (common.Hash, error)
}

// Chain is the chain that a transaction is for. Use the zero Chain to sign only messages.
type Chain struct {
	ID uint64
	// The rest lets a browser wallet add the chain. URL must not hold an API key.
	Name, Coin, URL, Explorer string
}

// OpenOwner returns once the account's owner is ready to sign for chain, which means
// unlocked or connected. That may take a person minutes, so call it before reading
// anything that could go stale. A watch-only account gives provider.ErrWatchOnly.
func OpenOwner(ctx context.Context, account provider.Account, env provider.Env, chain Chain) (Owner, error) {
	address := common.HexToAddress(account.Owner)
	switch {
	case account.Browser():
		return openBrowserWallet(ctx, env, address, chain)
	case account.Signer != "":
		return openRPCWallet(ctx, account.Signer, address, chain)
	default:
		return openStoredKey(ctx, account, env, address)
	}
}

// OwnerSigner is OpenOwner for a service that needs only signed messages.
func OwnerSigner(ctx context.Context, account provider.Account, env provider.Env) (Signer, error) {
	return OpenOwner(ctx, account, env, Chain{})
}

func openStoredKey(ctx context.Context, account provider.Account, env provider.Env, owner common.Address) (Owner, error) {
	secret, err := env.Owner(ctx)
	if err != nil {
		return nil, err
	}
	local, err := NewLocal(secret)
	if err != nil {
		return nil, err
	}
	if local.Address() != owner {
		return nil, advice.Errorf("the stored key belongs to %s, not %s; to attach the right one, %s",
			local.Address(), owner, advice.Run(advice.AttachOwnerKey, account.Name))
	}
	return local, nil
}

// openRPCWallet checks that the wallet at url offers the owner on chain. Messages need no
// such check, because each signature is verified when it comes back.
func openRPCWallet(ctx context.Context, url string, owner common.Address, chain Chain) (Owner, error) {
	remote := NewRemote(url, owner)
	if chain.ID == 0 {
		return remote, nil
	}
	if err := CheckSigner(ctx, url, owner.Hex()); err != nil {
		return nil, err
	}
	chainID, err := remote.ChainID(ctx)
	if err != nil {
		return nil, err
	}
	if chainID != chain.ID {
		return nil, fmt.Errorf("the wallet is on chain id %d, but %s is chain id %d; switch networks in the wallet", chainID, chain.Name, chain.ID)
	}
	return remote, nil
}

// openBrowserWallet waits until a wallet in the browser offers the owner on chain.
func openBrowserWallet(ctx context.Context, env provider.Env, owner common.Address, chain Chain) (Owner, error) {
	browser, ok := env.(provider.Browser)
	if !ok {
		return nil, errors.New("this program cannot open a browser")
	}
	// A request without a method only connects the wallet.
	connect := provider.WalletRequest{Kind: provider.EthereumWallet, Owner: owner.Hex()}
	if chain.ID != 0 {
		connect.Chain = provider.WalletChain{
			ID:       hexutil.EncodeUint64(chain.ID),
			Name:     chain.Name,
			Coin:     chain.Coin,
			URL:      chain.URL,
			Explorer: chain.Explorer,
		}
	}
	if _, err := browser.Ask(ctx, connect); err != nil {
		return nil, err
	}
	return &Remote{address: owner, browser: browser, baseRequest: &connect}, nil
}
