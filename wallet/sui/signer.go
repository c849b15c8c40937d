package sui

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"

	"mayfly/internal/advice"
	"mayfly/internal/prompt"
	"mayfly/keyring"
	"mayfly/session/provider"
)

// Signer fetches the private key that signs a step, such as a session key's.
type Signer func(context.Context) (keyring.Secret, error)

// An unlockFunc gets ready to sign, by unlocking a key or connecting to a wallet. That
// may wait minutes for the user, so it is separate from the signing itself.
type unlockFunc func(context.Context) (signFunc, error)

// A signFunc returns the serialized signature of a quoted transaction.
type signFunc func(context.Context, Quote) ([]byte, error)

// unlock is the unlockFunc of a private key.
func (s Signer) unlock(ctx context.Context) (signFunc, error) {
	secret, err := s(ctx)
	if err != nil {
		return nil, err
	}
	return func(_ context.Context, quote Quote) ([]byte, error) {
		sender := quote.draft.Sender
		if AddressOf(secret.Kind(), secret.Public()) != sender {
			return nil, advice.Errorf("the stored key is not that of %s; to attach the right one, %s", sender, advice.Run(advice.AttachOwnerKey))
		}
		return sign(secret, quote.bytes())
	}, nil
}

// unlockOwner is the unlockFunc of the owner, who may sign with a stored key, a keystore
// or a browser wallet. Every signature of the owner's goes through it.
func (c *Client) unlockOwner(ctx context.Context) (signFunc, error) {
	if !c.account.Browser() {
		return Signer(c.env.Owner).unlock(ctx)
	}
	browser, ok := c.env.(provider.Browser)
	if !ok {
		return nil, errors.New("this program cannot open a browser")
	}
	// A request without a method only connects to the wallet.
	request := provider.WalletRequest{Kind: provider.SuiWallet, Owner: c.Owner.String()}
	if _, err := browser.Ask(ctx, request); err != nil {
		return nil, err
	}
	return func(ctx context.Context, quote Quote) ([]byte, error) {
		return c.askWallet(ctx, browser, request, quote)
	}, nil
}

// signsInBrowser reports whether a browser wallet signs for sender.
func (c *Client) signsInBrowser(sender Address) bool { return sender == c.Owner && c.account.Browser() }

// askWallet has a browser wallet sign the quoted transaction. The wallet is never asked
// to execute it, because the signed bytes must be journaled first. An error therefore
// always means that nothing was sent.
func (c *Client) askWallet(ctx context.Context, browser provider.Browser, request provider.WalletRequest, quote Quote) ([]byte, error) {
	params, err := json.Marshal(quote.transaction().forWallet())
	if err != nil {
		return nil, err
	}
	network := c.walletNetwork(quote.Chain.id)
	request.Method = "sui:signTransaction"
	request.Chain = provider.WalletChain{ID: "sui:" + network, Name: "Sui " + network}
	request.Params = params

	ctx = prompt.About(ctx, "", "It shows one transaction: "+quote.draft.summary()+". Leave its gas as it is.")
	answer, err := browser.Ask(ctx, request)
	if refusal, refused := errors.AsType[*provider.WalletError](err); refused {
		return nil, provider.NotSent("the wallet did not sign, so nothing was sent; it said: %s", refusal.Message)
	}
	if err != nil {
		return nil, provider.NotSent("%w; nothing was sent", err)
	}
	return checkWalletAnswer(answer, quote)
}

// walletNetwork returns the name by which wallets know a chain.
func (c *Client) walletNetwork(chainID string) string {
	for name, id := range chainIDs {
		if id == chainID {
			return name
		}
	}
	if c.account.Network == "devnet" {
		return "devnet"
	}
	return "localnet"
}

// checkWalletAnswer returns the signature in a wallet's answer, provided that the sender
// signed exactly the quoted transaction.
func checkWalletAnswer(raw json.RawMessage, quote Quote) ([]byte, error) {
	var answer struct{ Bytes, Signature []byte }
	if err := json.Unmarshal(raw, &answer); err != nil || len(answer.Signature) == 0 {
		return nil, provider.NotSent("the wallet's answer holds no signature, so nothing was sent; try again, or use another wallet")
	}
	if !bytes.Equal(answer.Bytes, quote.bytes()) {
		return nil, provider.NotSent("the wallet signed other bytes than were reviewed, so nothing was sent; turn off its gas sponsoring, or use another wallet")
	}
	// Multisig, zkLogin and passkey signatures are left for the chain to verify.
	sender := quote.draft.Sender
	if isSingleKeyFlag(answer.Signature[0]) && !signedBy(sender, answer.Bytes, answer.Signature) {
		return nil, provider.NotSent("the wallet's signature is not from %s, so nothing was sent; select that account in the wallet", sender)
	}
	return answer.Signature, nil
}
