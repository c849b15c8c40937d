package session

import (
	"context"
	"encoding/json"
	"errors"

	"mayfly/internal/prompt"
	"mayfly/session/internal/account"
)

// Scan rescans one site and returns its keys. It writes no file and opens no keyring,
// but it uses what this home already knows about the owner. A site whose Signer is
// BrowserSigner can log in.
//
// The error is CheckOwner's. Any other failure is in the Standing.
func (m *Manager) Scan(ctx context.Context, site Site) (Standing, []Session, error) {
	scratch := m.accounts.Scratch(site.Account)
	defer scratch.Close()
	a := scratch.Configured()[0]

	err := a.Refresh(ctx, account.Rescan)
	standing := a.Standing()
	if err != nil {
		standing.Error = a.Redact(standing.Advice.Message(err)) // An interrupted listing stores no error.
	}
	mistake, isInputError := errors.AsType[*InputError](err)
	if isInputError && mistake.Field == "owner" && !site.Kept {
		return standing, nil, mistake
	}
	return standing, a.Sessions(), nil
}

// AskAddress has the user pick a wallet in the browser, and returns the address that
// it offers. An empty kind allows any wallet. The address is unchecked input.
func (m *Manager) AskAddress(ctx context.Context, kind WalletKind) (address string, err error) {
	if m.accounts.Browser == nil {
		return "", errors.New("this command cannot open a browser; give the address")
	}
	ctx = prompt.For(ctx, prompt.Purpose{Title: "Whose keys?", Facts: []string{
		"Connecting gives Mayfly your address. If a later step needs a signature, this page first says what it is for.",
	}})
	answer, err := m.accounts.Browser.Ask(ctx, WalletRequest{Kind: kind})
	if err != nil {
		return "", err
	}
	if json.Unmarshal(answer, &address) != nil {
		return "", errors.New("the wallet gave no address; try again")
	}
	return address, nil
}
