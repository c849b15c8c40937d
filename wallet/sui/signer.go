package sui

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"mayfly/internal/prompt"
	"mayfly/keyring"
	"mayfly/session/provider"
)

// Signer fetches the key that signs a step, such as a session key's.
type Signer func(context.Context) (keyring.Secret, error)

// An opener returns a pen once that is ready to sign, which may take a person minutes.
type opener func(context.Context) (pen, error)

// A pen returns the serialized signature of a quoted transaction.
type pen func(context.Context, Quote) ([]byte, error)

func (s Signer) open(ctx context.Context) (pen, error) {
	secret, err := s(ctx)
	return func(_ context.Context, q Quote) ([]byte, error) {
		if AddressOf(secret.Kind(), secret.Public()) != q.draft.Sender {
			return nil, fmt.Errorf("the stored key is not that of %s; attach the right one with 'mayfly account edit'", q.draft.Sender)
		}
		return sign(secret, q.bytes())
	}, err
}

// openOwner is the one way to the owner's signature, by a key, a keystore or the browser.
func (c *Client) openOwner(ctx context.Context) (pen, error) {
	if !c.account.Browser() {
		return Signer(c.env.Owner).open(ctx)
	}
	browser, ok := c.env.(provider.Browser)
	if !ok {
		return nil, errors.New("this program cannot open a browser")
	}
	request := provider.WalletRequest{Kind: provider.SuiWallet, Owner: c.Owner.String()}
	_, err := browser.Ask(ctx, request)
	return func(ctx context.Context, q Quote) ([]byte, error) { return c.askWallet(ctx, browser, request, q) }, err
}

// inBrowser reports whether a wallet there signs for sender.
func (c *Client) inBrowser(sender Address) bool { return sender == c.Owner && c.account.Browser() }

// askWallet never has the wallet execute: the journal must have the bytes first.
// So after any error nothing was sent.
func (c *Client) askWallet(ctx context.Context, browser provider.Browser, r provider.WalletRequest, q Quote) (_ []byte, err error) {
	network := "localnet"
	for name, id := range chainIDs {
		if id == q.Chain.id {
			network = name
		}
	}
	if network == "localnet" && c.account.Network == "devnet" {
		network = "devnet"
	}
	r.Method, r.Chain = "sui:signTransaction", provider.WalletChain{ID: "sui:" + network, Name: "Sui " + network}
	if r.Params, err = json.Marshal(q.draft.build(q.purse, q.gas).forWallet()); err != nil {
		return nil, err
	}
	raw, err := browser.Ask(prompt.About(ctx, "", "It shows one transaction: "+q.draft.gist()+". Leave its gas as it is."), r)
	var answer struct{ Bytes, Signature []byte }
	if own, answered := errors.AsType[*provider.WalletError](err); answered {
		return nil, provider.NotSent("the wallet did not sign, so nothing was sent; it said: %s", own.Message)
	}
	switch {
	case err != nil:
		return nil, provider.NotSent("%w; nothing was sent", err)
	case json.Unmarshal(raw, &answer) != nil || len(answer.Signature) == 0:
		return nil, provider.NotSent("the wallet's answer holds no signature, so nothing was sent; try again, or use another wallet")
	case !bytes.Equal(answer.Bytes, q.bytes()):
		return nil, provider.NotSent("the wallet signed other bytes than were reviewed, so nothing was sent; turn off its gas sponsoring, or use another wallet")
	// Multisig, zkLogin and passkey signatures are for the chain to judge.
	case int(answer.Signature[0]) < len(schemes) && !signedBy(q.draft.Sender, answer.Bytes, answer.Signature):
		return nil, provider.NotSent("the wallet's signature is not from %s, so nothing was sent; select that account in the wallet", q.draft.Sender)
	}
	return answer.Signature, nil
}
