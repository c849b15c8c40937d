package filecoin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"mayfly/internal/wire"
	"mayfly/session/provider"
	"mayfly/wallet"
)

// signWithNewNonces is a provider.Step. It signs the quote's transactions under the
// sender's next free nonces.
func (q *quote) signWithNewNonces(ctx context.Context) (provider.Envelope, error) {
	if len(q.txs) == 0 {
		return nil, nil
	}
	// Unlocking the signer can take minutes, so the nonce is read afterwards.
	signer, err := q.openSigner(ctx)
	if err != nil {
		return nil, err
	}
	chain, err := q.client.readChain(ctx, q.sender)
	if err != nil {
		return nil, err
	}
	if chain.minedNonceErr != nil {
		return nil, chain.minedNonceErr
	}
	if chain.pendingNonceErr != nil && q.urgency == routine {
		return nil, chain.pendingNonceErr
	}

	signed := q.newEnvelope()
	for i, planned := range q.txs {
		tx := *planned // The step may run again, so the quote's transactions stay as they are.
		if tx.isGrant() && tx.Update.Expiry < chain.now() {
			return nil, errors.New("the expiry passed while the review was open; start again")
		}
		tx.Nonce = chain.pendingNonce + uint64(i)
		if err := tx.sign(signer, signed.ChainID); err != nil {
			return nil, err
		}
		signed.Txs = append(signed.Txs, &tx)
	}
	return json.Marshal(signed)
}

func (q *quote) newEnvelope() *envelope {
	c := q.client
	return &envelope{ChainID: c.chainID, From: q.sender, HeightAtSigning: c.heights.Seen(c.caip2())}
}

// sign signs the transaction at its current nonce and fees. An outside wallet signs only
// as it sends, so for one of those it marks the transaction as NeedsWallet.
func (tx *transaction) sign(signer wallet.Owner, chainID uint64) error {
	signed, err := signer.Presign(tx.unsigned(chainID))
	if err != nil {
		return err
	}
	tx.Raw = nil
	tx.NeedsWallet = signed == nil
	if tx.NeedsWallet {
		return nil
	}
	tx.Hashes = append(slices.Clone(tx.Hashes), signed.Hash())
	tx.Raw, err = signed.MarshalBinary()
	return err
}

// usesOutsideWallet reports whether a wallet, and not Mayfly, will sign and send.
func (q *quote) usesOutsideWallet() bool {
	return q.sender == q.client.owner && q.client.account.Signer != ""
}

// openSigner returns the sender's signer once it is ready. The sender is the owner or,
// for a sweep, a session key.
func (q *quote) openSigner(ctx context.Context) (wallet.Owner, error) {
	if q.sender == q.client.owner {
		return q.client.openOwner(ctx)
	}
	secret, err := q.client.env.Secret(ctx, q.sender.Hex())
	if err != nil {
		return nil, err
	}
	local, err := wallet.NewLocal(secret)
	if err != nil {
		return nil, err
	}
	if local.Address() != q.sender {
		return nil, fmt.Errorf("the stored key belongs to %s, not %s; import the right one", local.Address(), q.sender)
	}
	return local, nil
}

func (c *client) openOwner(ctx context.Context) (wallet.Owner, error) {
	return wallet.OpenOwner(ctx, c.account, c.env, c.chainForWallet())
}

// chainForWallet describes the chain so that a browser wallet can add it. A public chain
// always gets its public URL. Any other gets the account's own URL only if that is on
// loopback and has no part that could be an API key. Without a URL, the wallet must know
// the chain already.
func (c *client) chainForWallet() wallet.Chain {
	chain := wallet.Chain{ID: c.chainID, Name: "Filecoin " + c.account.Network, Coin: c.coin}
	for _, public := range publicDeployments {
		if public.chainID == c.chainID {
			chain.Name = "Filecoin " + public.network.Name
			chain.URL = public.network.URL
			chain.Explorer = public.explorerURL
			return chain
		}
	}
	if wire.Loopback(c.account.URL) && !mayHoldAPIKey(c.account.URL) {
		chain.URL = c.account.URL
	}
	return chain
}
