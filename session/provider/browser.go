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

// Browser passes requests to a wallet in the user's browser, one at a time. The Env
// of an account that signs there implements it. A provider must verify its answers.
type Browser interface {
	// Ask returns the wallet's answer, or a *WalletError, ErrNotAsked or ErrNoAnswer.
	Ask(ctx context.Context, r WalletRequest) (json.RawMessage, error)
}

// WalletKind is the interface through which a wallet talks to a web page.
type WalletKind string

// The kinds of browser wallet.
const (
	EthereumWallet WalletKind = "ethereum" // EIP-1193
	SuiWallet      WalletKind = "sui"      // the Wallet Standard
)

// WalletRequest is one thing to ask of a wallet. With no Method it only waits for
// a wallet that offers Owner on Chain, and the answer is the address offered.
type WalletRequest struct {
	Kind   WalletKind      `json:"kind"` // Empty allows any kind.
	Method string          `json:"method"`
	Params json.RawMessage `json:"params,omitempty"`
	Chain  WalletChain     `json:"chain,omitzero"`
	// Owner is the address in the wallet's own format. Empty allows any.
	Owner string `json:"owner"`
	// Once says that the wallet itself sends the request, so it must not be asked twice.
	Once bool `json:"once"`

	// The Manager fills the rest.
	Account string `json:"account"`
	Where   string `json:"where"`
	Mainnet bool   `json:"mainnet"`
}

// WalletChain is the chain that a wallet must be on, with the details needed to add it.
type WalletChain struct {
	ID       string `json:"id"` // "0x13a" or "sui:mainnet"
	Name     string `json:"name"`
	Coin     string `json:"coin,omitempty"`
	URL      string `json:"url,omitempty"` // It must hold no API key.
	Explorer string `json:"explorer,omitempty"`
}

// WalletError is an error that a wallet returned. Code is zero where it gave none.
type WalletError struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

func (e *WalletError) Error() string { return fmt.Sprintf("%s (%d)", e.Message, e.Code) }

var (
	// ErrNotAsked means that a request was never shown to the wallet's user.
	ErrNotAsked = errors.New("the wallet was not asked")
	// ErrNoAnswer means that a request was shown, and may still be approved there.
	ErrNoAnswer = errors.New("no answer from the wallet")
)
