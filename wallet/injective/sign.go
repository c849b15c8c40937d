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
	// payer, if set, signs as well, to pay the fee.
	payer *signer
}

// takeTurn is wallet.TakeTurn for the owner or, if only the payer's key is in a wallet, for the payer.
func (s *signer) takeTurn(ctx context.Context) (turn context.Context, end func(), err error) {
	if s.isLocal() && s.payer != nil {
		return wallet.TakeTurn(ctx, s.payer.Signer)
	}
	return wallet.TakeTurn(ctx, s.Signer)
}

func (s *signer) isLocal() bool {
	_, local := s.Signer.(*wallet.Local)
	return local
}

// timeoutBlocks returns for how many blocks a quoted transaction should stay valid.
func (s *signer) timeoutBlocks(q quote) uint64 {
	local := s.isLocal() && (s.payer == nil || s.payer.isLocal())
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

	signed, err := s.signTx(ctx, tx, e.Key)
	if err != nil {
		return nil, err
	}
	e.signedTx = signed
	e.ChainID = tx.chainID
	e.Sequence = tx.sequence
	e.TimeoutHeight = tx.timeoutHeight
	e.FeeGranter = tx.feeGranter
	e.FeePayer = tx.feePayer
	return json.Marshal(e)
}

// signTx signs in the mode that suits the signer. sessionKey is the key that a wallet's
// prompt is about, if it is about only one.
func (s *signer) signTx(ctx context.Context, tx transaction, sessionKey string) (signedTx, error) {
	if key, local := s.Signer.(*wallet.Local); local && s.payer == nil {
		return tx.signDirect(key)
	}
	ctx = prompt.About(ctx, sessionKey, s.walletNote(tx))
	if s.payer == nil {
		return tx.signTyped(ctx, s.Signer, s.walletChain.ID)
	}
	return s.signWithPayer(ctx, tx)
}

// signWithPayer has the signer and then the fee payer sign the same typed data.
func (s *signer) signWithPayer(ctx context.Context, tx transaction) (signedTx, error) {
	data := tx.typedData(s.walletChain.ID)
	signature, err := s.SignTyped(ctx, data)
	if err != nil {
		return signedTx{}, err
	}
	note := "This signature only pays the fee of another account's transaction. " + s.walletNote(tx)
	payerSignature, err := s.payer.SignTyped(prompt.About(ctx, "", note), data)
	if err != nil {
		return signedTx{}, fmt.Errorf("the owner's signature was not used, because the fee payer did not sign: %w", err)
	}
	return tx.assembleTyped(s.walletChain.ID, typedSignatures{signer: signature, payer: payerSignature})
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
	return c.openOwnerOn(ctx, chain)
}

// openOwnerOn is openOwner for a given Ethereum network.
func (c *client) openOwnerOn(ctx context.Context, chain wallet.Chain) (*signer, error) {
	account := c.account
	account.Owner = hexAddress(account.Owner) // wallet.OpenOwner expects the 0x form, not inj1….
	owner, err := wallet.OpenOwner(ctx, account, c.env, chain)
	if err != nil {
		return nil, err
	}
	return &signer{Signer: owner, walletChain: chain}, nil
}

// usesWallet reports whether the owner signs in an outside wallet, of either kind.
func (c *client) usesWallet() bool { return c.account.Signer != "" }

func (c *client) usesRPCWallet() bool { return c.usesWallet() && !c.account.Browser() }

// chooseWalletChain returns the Ethereum network that the owner's wallet must sign on. It
// is zero if the owner's key is on this machine.
func (c *client) chooseWalletChain(ctx context.Context) (wallet.Chain, error) {
	if !c.usesWallet() {
		return wallet.Chain{}, nil
	}
	if len(acceptedWalletChains(c.chainID)) == 0 {
		return wallet.Chain{}, fmt.Errorf("an Ethereum wallet can sign for Injective only on %s, %s and %s; attach the owner's key instead", mainnetID, testnetID, devnetID)
	}
	return c.preferredWalletChain(ctx), nil
}

// preferredWalletChain returns the accepted network that suits the owner best. The chain
// must accept at least one.
func (c *client) preferredWalletChain(ctx context.Context) wallet.Chain {
	accepted := acceptedWalletChains(c.chainID)
	if !c.usesRPCWallet() {
		return accepted[0]
	}
	// A JSON-RPC signer cannot be asked to switch networks, so any accepted one will do.
	// If it is unreachable or on another network, wallet.OpenOwner reports that.
	remote := wallet.NewRemote(c.account.Signer, common.HexToAddress(hexAddress(c.account.Owner)))
	current, _ := remote.ChainID(ctx)
	for _, chain := range accepted {
		if chain.ID == current {
			return chain
		}
	}
	return accepted[0]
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
