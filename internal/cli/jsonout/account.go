package jsonout

import (
	"time"

	"mayfly/internal/show"
	"mayfly/internal/wire"
	"mayfly/session"
)

// Account is one account, and how well it was read.
type Account struct {
	Name     string     `json:"name"`
	Protocol string     `json:"protocol"`
	Network  string     `json:"network"`
	Mainnet  bool       `json:"mainnet"`
	URL      string     `json:"url"`
	Owner    string     `json:"owner"`
	Signing  string     `json:"signing"`
	Complete bool       `json:"complete"`
	Error    *string    `json:"error"`
	ReadAt   *time.Time `json:"read_at"`
	Frozen   bool       `json:"frozen"`
	Notes    []string   `json:"notes"`
	Former   bool       `json:"former"`
	Twins    []string   `json:"twins"`

	Unsettled []session.Unsettled `json:"unsettled"`
}

// NewAccount encodes an account. Any API key in its URL is redacted.
func NewAccount(account *session.Standing) Account {
	return Account{
		Name:      account.Name,
		Protocol:  account.Protocol,
		Network:   account.Network,
		Mainnet:   account.Mainnet,
		URL:       wire.Redact(account.URL),
		Owner:     account.Owner,
		Signing:   show.SignerKind(account),
		Complete:  account.Complete(),
		Error:     optionalString(account.Trouble()),
		ReadAt:    optionalTime(account.ReadAt),
		Frozen:    account.Frozen,
		Notes:     array(account.Notes),
		Former:    account.Was != "",
		Twins:     array(account.Twins),
		Unsettled: array(account.Unsettled),
	}
}

func newAccounts(accounts []session.Standing) []Account {
	encoded := []Account{}
	for _, account := range accounts {
		encoded = append(encoded, NewAccount(&account))
	}
	return encoded
}
