package injective

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/prompt"
	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet"
)

// For so many blocks a signed transaction can land: about three minutes, and twelve
// where a person has to approve it first.
const (
	keyWindow    = 300
	walletWindow = 1200
)

// A perishable transaction has about half a minute, and three where a person has to approve it.
const (
	perishableKeyWindow    = 50
	perishableWalletWindow = 300
)

// window is for how many blocks t can land once s has been asked to sign it.
func (s signer) window(t transaction) uint64 {
	_, local := s.Signer.(*wallet.Local)
	switch {
	case local && t.perishable:
		return perishableKeyWindow
	case local:
		return keyWindow
	case t.perishable:
		return perishableWalletWindow
	}
	return walletWindow
}

// signer is a key, or a wallet on walletChain.
type signer struct {
	wallet.Signer
	walletChain wallet.Chain
}

// walletChains are those that the node accepts in a typed signature, the one that
// every wallet has first.
func (p *client) walletChains() []wallet.Chain {
	switch p.chainID {
	case mainnetID:
		return []wallet.Chain{{ID: 1, Name: "Ethereum Mainnet", Coin: "ETH"}, {ID: 1776, Name: "Injective EVM", Coin: "INJ"}}
	case testnetID, devnetID:
		return []wallet.Chain{{ID: 11155111, Name: "Sepolia", Coin: "ETH"}, {ID: 1439, Name: "Injective EVM testnet", Coin: "INJ"}}
	}
	return nil
}

// openOwner may wait for a person, so it comes before reading anything.
func (p *client) openOwner(ctx context.Context) (signer, error) {
	account, chains := p.account, p.walletChains()
	account.Owner = hexAddress(account.Owner)
	var chain wallet.Chain
	if account.Signer != "" {
		if chains == nil {
			return signer{}, fmt.Errorf("injectived takes a wallet's signature only on %s, %s and %s; attach the owner's key instead", mainnetID, testnetID, devnetID)
		}
		chain = chains[0]
	}
	if account.Signer != "" && !account.Browser() {
		// It cannot be asked to switch. OpenOwner tells of any fault.
		id, _ := wallet.NewRemote(account.Signer, common.HexToAddress(account.Owner)).ChainID(ctx)
		chain = chains[max(slices.IndexFunc(chains, func(c wallet.Chain) bool { return c.ID == id }), 0)]
	}
	owner, err := wallet.OpenOwner(ctx, account, p.env, chain)
	return signer{owner, chain}, err
}

// openSigner opens the owner, or a session key.
func (p *client) openSigner(ctx context.Context, address string) (signer, error) {
	if address == p.account.Owner {
		return p.openOwner(ctx)
	}
	secret, err := p.env.Secret(ctx, address)
	if err != nil {
		return signer{}, err
	}
	key, err := wallet.NewLocal(secret)
	return signer{Signer: key}, err
}

// seal signs t into e, which says what it is for.
func (s signer) seal(ctx context.Context, t transaction, at head, e envelope) (_ provider.Envelope, err error) {
	t.timeout = at.height + s.window(t)
	if key, local := s.Signer.(*wallet.Local); local {
		e.signed, err = t.signDirect(key)
	} else {
		note := fmt.Sprintf("It shows typed data from \"Injective Web3\": under msgs, %s as JSON; under context, the chain %s and a fee of %s, which is %s. "+
			"The wallet is on %s only because the signature must name that network; nothing is sent or paid there.",
			text.Count(len(t.messages), "message"), t.chainID, t.fee[0].Amount, t.fee, s.walletChain.Name)
		e.signed, err = t.signTyped(prompt.About(ctx, e.Key, note), s.Signer, s.walletChain.ID)
	}
	if err != nil {
		return nil, err
	}
	e.ChainID = t.chainID
	e.Sequence = t.sequence
	e.Timeout = t.timeout
	e.FeeGranter = t.feeGranter
	return json.Marshal(e)
}

// planOne prices one transaction for the review. Its step composes and prices it
// afresh, once the signer is ready.
func (p *client) planOne(ctx context.Context, e envelope, compose func(context.Context) (draft, error)) (provider.Plan, error) {
	price := p.gasPrice(ctx)
	quote := func(ctx context.Context) (transaction, head, error) {
		d, err := compose(ctx)
		if err != nil {
			return transaction{}, head{}, err
		}
		d.signer, d.price = e.Signer, price
		t, at, err := p.quote(ctx, d)
		if err == nil && !e.Expires.IsZero() && !e.Expires.After(at.time) {
			err = provider.NotSent("the reviewed lifetime has run out, so nothing was signed; run this again")
		}
		return t, at, err
	}
	reviewed, _, err := quote(ctx)
	if err != nil {
		return provider.Plan{}, err
	}
	plan := provider.Plan{Fee: "about " + reviewed.fee.String(), Payload: readable(reviewed.messages), ExpiresAt: e.Expires}
	switch {
	case e.Signer == p.account.Owner:
		plan.Prompts = 1
	case reviewed.feeGranter != "":
		plan.Fee += ", from the owner, under the key's fee allowance"
	default:
		plan.Fee += ", from the key's own coins"
	}
	plan.Steps = []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
		s, err := p.openSigner(ctx, e.Signer)
		if err != nil {
			return nil, err
		}
		t, at, err := quote(ctx)
		if err != nil {
			return nil, err
		}
		if t.gas > 2*reviewed.gas {
			return nil, provider.NotSent("the fee has risen to %s since the review, so nothing was signed; run this again", t.fee)
		}
		return s.seal(ctx, t, at, e)
	}}
	return plan, nil
}
