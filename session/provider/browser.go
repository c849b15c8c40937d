package provider

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
)

// BrowserSigner is the Account.Signer of an owner whose wallet is in a browser.
const BrowserSigner = "browser"

// Browser reports whether the owner signs in a browser.
func (a Account) Browser() bool { return a.Signer == BrowserSigner }

// Browser puts requests before a wallet in the user's browser, one at a time. The
// Env of an account that signs there is one. Its answers are not to be trusted.
type Browser interface {
	// Ask returns the wallet's answer, or a *WalletError, ErrNotAsked or ErrNoAnswer.
	Ask(ctx context.Context, r WalletRequest) (json.RawMessage, error)
}

// WalletKind is a way in which wallets speak to a page.
type WalletKind string

// The kinds of browser wallet.
const (
	EthereumWallet WalletKind = "ethereum" // EIP-1193
	SuiWallet      WalletKind = "sui"      // the Wallet Standard
)

// WalletRequest is one thing to ask of a wallet. With no Method it only waits for
// a wallet that offers Owner on Chain, and the answer is the address offered.
type WalletRequest struct {
	Kind   WalletKind      `json:"kind"` // empty: any
	Method string          `json:"method"`
	Params json.RawMessage `json:"params,omitempty"`
	Chain  WalletChain     `json:"chain,omitzero"`
	// Owner is the address as the wallet spells it. Empty takes any.
	Owner string `json:"owner"`
	// Once says that the wallet acts on it, so it must not be asked twice.
	Once bool `json:"once"`

	// The Manager fills the rest.
	Account string `json:"account"`
	Where   string `json:"where"`
	Mainnet bool   `json:"mainnet"`
}

// WalletChain is the chain that a wallet must be on, with all that it takes to add it.
type WalletChain struct {
	ID       string `json:"id"` // "0x13a" or "sui:mainnet"
	Name     string `json:"name"`
	Coin     string `json:"coin,omitempty"`
	URL      string `json:"url,omitempty"` // one with no API key
	Explorer string `json:"explorer,omitempty"`
}

// WalletError is a wallet's own answer. Code is zero where it gave none.
type WalletError struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

func (e *WalletError) Error() string { return fmt.Sprintf("%s (%d)", e.Message, e.Code) }

var (
	// ErrNotAsked means that a request never came before the wallet's user.
	ErrNotAsked = errors.New("the wallet was not asked")
	// ErrNoAnswer means that it did, and may still be approved there.
	ErrNoAnswer = errors.New("no answer from the wallet")
)
