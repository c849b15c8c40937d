package onboard

import (
	"errors"
	"maps"

	"mayfly/internal/advice"
	"mayfly/keyring"
	"mayfly/session"
)

// Signer is what signs for an account's owner. At most one field is set. An account
// with the zero Signer is watch-only.
type Signer struct {
	// Secret is an owner key that is to be stored in the keyring.
	Secret keyring.Secret
	// KeyringItem names an owner key that is in the keyring already.
	KeyringItem string
	// Keystore is the absolute path of an encrypted keystore that stays where it is.
	Keystore string
	// Wallet is the URL of a wallet's JSON-RPC, or session.BrowserSigner.
	Wallet string
}

// CanSign reports whether anything signs.
func (s Signer) CanSign() bool {
	return !s.Secret.IsZero() || s.KeyringItem != "" || s.Keystore != "" || s.Wallet != ""
}

// StoredSigner finds the key of an owner among those that other accounts have put in
// the keyring. It does not open the keyring.
func StoredSigner(m *session.Manager, protocol session.Protocol, owner string) (signer Signer, found bool) {
	for _, stored := range m.KeptOwners(protocol) {
		if stored.Owner == owner {
			return Signer{KeyringItem: stored.Item}, true
		}
	}
	return Signer{}, false
}

// Draft is an account that has not been saved yet, or an edit of one that has.
type Draft struct {
	session.Account
	// Replaces is the name of the account that is being edited. It is empty for a new one.
	Replaces string
	// Secret is an owner key to store in the keyring along with the account.
	Secret keyring.Secret
	// Generated says that Secret was made just now, so that the user has no backup of it.
	Generated bool
	// OwnerChecked says that the owner is known to be a wallet's address, because a
	// wallet gave it. The service is then not asked.
	OwnerChecked bool
}

// DraftOfSite starts a new account that watches a site.
func DraftOfSite(site session.Site) Draft {
	return Draft{Account: withOwnSettings(site.Account)}
}

// DraftOfAccount starts an edit of a saved account. A former account cannot be edited.
func DraftOfAccount(account *session.Standing) (Draft, error) {
	if account.Was != "" {
		return Draft{}, advice.Attach(errors.New(account.Error), account.Advice...)
	}
	return Draft{Account: withOwnSettings(account.Written), Replaces: account.Name}, nil
}

// withOwnSettings returns the account with a copy of its settings, which may be written to.
func withOwnSettings(account session.Account) session.Account {
	settings := session.Values{}
	maps.Copy(settings, account.Settings)
	account.Settings = settings
	return account
}

// SetSigner replaces whatever signed for the account.
func (d *Draft) SetSigner(signer Signer) {
	d.Secret = signer.Secret
	d.OwnerKey = signer.KeyringItem
	d.Keystore = signer.Keystore
	d.Signer = signer.Wallet
}
