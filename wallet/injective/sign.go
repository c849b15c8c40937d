package injective

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/prompt"
	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet"
)

// The number of blocks for which a signed transaction stays valid. A wallet gets longer,
// because a person has to approve the transaction first.
const (
	localTimeout       = 300  // about three minutes
	walletTimeout      = 1200 // about twelve minutes
	shortLocalTimeout  = 50   // about half a minute
	shortWalletTimeout = 300  // about three minutes
)

// signer is a key on this machine, or an outside wallet.
type signer struct {
	wallet.Signer
	// walletChain is the Ethereum network that an outside wallet is on.
	walletChain wallet.Chain
}

// timeoutBlocks returns for how many blocks a quoted transaction should stay valid.
func (s *signer) timeoutBlocks(q quote) uint64 {
	_, local := s.Signer.(*wallet.Local)
	switch {
	case local && q.shortTimeout:
		return shortLocalTimeout
	case local:
		return localTimeout
	case q.shortTimeout:
		return shortWalletTimeout
	default:
		return walletTimeout
	}
}

// sign signs a quoted transaction and returns its envelope. The caller sets the fields
// of e that say what the transaction is for, and sign sets the rest.
func (s *signer) sign(ctx context.Context, q quote, e envelope) (provider.Envelope, error) {
	tx := q.tx
	tx.timeoutHeight = q.head.height + s.timeoutBlocks(q)

	var err error
	if key, local := s.Signer.(*wallet.Local); local {
		e.signedTx, err = tx.signDirect(key)
	} else {
		ctx = prompt.About(ctx, e.Key, s.walletNote(tx))
		e.signedTx, err = tx.signTyped(ctx, s.Signer, s.walletChain.ID)
	}
	if err != nil {
		return nil, err
	}
	e.ChainID = tx.chainID
	e.Sequence = tx.sequence
	e.TimeoutHeight = tx.timeoutHeight
	e.FeeGranter = tx.feeGranter
	return json.Marshal(e)
}

// walletNote tells the user what the wallet's dialog will show.
func (s *signer) walletNote(tx transaction) string {
	return fmt.Sprintf("It shows typed data from \"Injective Web3\": under msgs, %s as JSON; under context, the chain %s and a fee of %s, which is %s. "+
		"The wallet is on %s only because the signature must name that network; nothing is sent or paid there.",
		text.Count(len(tx.messages), "message"), tx.chainID, tx.fee[0].Amount, tx.fee, s.walletChain.Name)
}

// openSigner opens the owner or a session key, whichever has the address.
func (c *client) openSigner(ctx context.Context, address string) (*signer, error) {
	if address == c.account.Owner {
		return c.openOwner(ctx)
	}
	secret, err := c.env.Secret(ctx, address)
	if err != nil {
		return nil, err
	}
	key, err := wallet.NewLocal(secret)
	if err != nil {
		return nil, err
	}
	return &signer{Signer: key}, nil
}

// openOwner opens the owner's key or wallet. It may wait for a person, so call it before
// reading anything that goes out of date, such as a sequence.
func (c *client) openOwner(ctx context.Context) (*signer, error) {
	chain, err := c.chooseWalletChain(ctx)
	if err != nil {
		return nil, err
	}
	account := c.account
	account.Owner = hexAddress(account.Owner) // wallet.OpenOwner expects the 0x form, not inj1….
	owner, err := wallet.OpenOwner(ctx, account, c.env, chain)
	if err != nil {
		return nil, err
	}
	return &signer{Signer: owner, walletChain: chain}, nil
}

// chooseWalletChain returns the Ethereum network that the owner's wallet must sign on. It
// is zero if the owner's key is on this machine.
func (c *client) chooseWalletChain(ctx context.Context) (wallet.Chain, error) {
	if c.account.Signer == "" {
		return wallet.Chain{}, nil
	}
	accepted := acceptedWalletChains(c.chainID)
	if len(accepted) == 0 {
		return wallet.Chain{}, fmt.Errorf("an Ethereum wallet can sign for Injective only on %s, %s and %s; attach the owner's key instead", mainnetID, testnetID, devnetID)
	}
	if c.account.Browser() {
		return accepted[0], nil
	}
	// A JSON-RPC signer cannot be asked to switch networks, so any accepted one will do.
	// If it is unreachable or on another network, wallet.OpenOwner reports that.
	remote := wallet.NewRemote(c.account.Signer, common.HexToAddress(hexAddress(c.account.Owner)))
	current, _ := remote.ChainID(ctx)
	for _, chain := range accepted {
		if chain.ID == current {
			return chain, nil
		}
	}
	return accepted[0], nil
}

// acceptedWalletChains returns the Ethereum networks that an Injective chain accepts in
// an EIP-712 signature. The first is one that every wallet has.
func acceptedWalletChains(chainID string) []wallet.Chain {
	switch chainID {
	case mainnetID:
		return []wallet.Chain{{ID: 1, Name: "Ethereum Mainnet", Coin: "ETH"}, {ID: 1776, Name: "Injective EVM", Coin: "INJ"}}
	case testnetID, devnetID:
		return []wallet.Chain{{ID: 11155111, Name: "Sepolia", Coin: "ETH"}, {ID: 1439, Name: "Injective EVM testnet", Coin: "INJ"}}
	default:
		return nil
	}
}
