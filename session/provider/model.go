// Package provider is the contract between the core and a protocol: the model of
// accounts and keys, the Provider interface with its optional extras, and the
// Protocol that describes a service. Package session has the same names.
package provider

import (
	"cmp"
	"encoding/json"
	"fmt"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/advice"
	"mayfly/internal/text"
)

// State says whether a key can act.
type State string

// Only Expired and Revoked mean that a key cannot act. Both need confirmation from
// the service.
const (
	Pending   State = "pending"   // granted, but not yet accepted
	Active    State = "active"    // accepted by the service
	Lingering State = "lingering" // past its deadline and still accepted
	Suspended State = "suspended" // returns when the account is unfrozen
	Unknown   State = "unknown"   // could not be confirmed
	Expired   State = "expired"
	Revoked   State = "revoked"
)

// Live reports whether a key in this state may act, now or later.
func (s State) Live() bool { return s != Expired && s != Revoked }

// Account is an owner on one service and network, as config.toml holds it.
type Account struct {
	Name     string `toml:"name"`
	Protocol string `toml:"protocol"`
	Network  string `toml:"network"`
	// URL overrides the network's endpoint. A provider always finds it set.
	URL string `toml:"url,omitempty"`
	// Owner is the owner's address or public key.
	Owner string `toml:"owner"`

	// At most one of these three signs; with none the account is watch-only.
	OwnerKey string `toml:"owner_key,omitempty"` // keyring item name
	Keystore string `toml:"keystore,omitempty"`  // encrypted file, unlocked only to sign
	Signer   string `toml:"signer,omitempty"`    // a wallet's JSON-RPC URL, or BrowserSigner

	// Insecure permits http:// and ws:// to hosts other than loopback.
	Insecure bool `toml:"insecure,omitempty"`
	// Settings holds the values of the protocol's own Settings fields.
	Settings Values `toml:"settings,omitempty"`
}

// WatchOnly reports whether nothing can sign for the owner.
func (a Account) WatchOnly() bool { return a.OwnerKey == "" && a.Keystore == "" && a.Signer == "" }

// Session is one delegated key of an account. A provider fills the first group
// of fields, with raw text: the Manager makes it safe for a terminal.
type Session struct {
	// Key is the address or public key, in the format of Identity.KeyOf.
	Key string `json:"key"`
	// Slot tells apart two grants to one Key in one account, such as two dapps.
	Slot  string `json:"slot,omitempty"`
	Label string `json:"label,omitempty"`
	State State  `json:"state"`
	// Reason explains any state but Active, in a sentence for the user.
	Reason      string       `json:"reason,omitempty"`
	CreatedAt   time.Time    `json:"created_at,omitzero"`
	ExpiresAt   time.Time    `json:"expires_at,omitzero"` // zero: never; at most year 9999
	Permissions []Permission `json:"permissions,omitempty"`
	Allowances  []Allowance  `json:"allowances,omitempty"`
	// Cap describes the limit in words where there are no Allowances: "unlimited", "no cap".
	Cap string `json:"cap,omitempty"`
	// Root marks a key that can grant other keys, so it is revoked first.
	Root bool `json:"root,omitempty"`
	// Permanent marks a long-lived key rather than a session. It is listed
	// apart and revoked only when named.
	Permanent bool `json:"permanent,omitempty"`
	// Own marks the credential that Mayfly itself uses. It is never revoked.
	Own bool `json:"own,omitempty"`
	// Irrevocable, when set, says why this account cannot revoke the key.
	Irrevocable string `json:"irrevocable,omitempty"`
	// Funds is the key's own balance with its unit, when known to be above zero.
	Funds    string   `json:"funds,omitempty"`
	Details  []Detail `json:"details,omitempty"`
	Warnings []string `json:"warnings,omitempty"` // each as "Summary: explanation"
	Link     string   `json:"link,omitempty"`     // explorer page
	// Terms would grant a new key the same powers. TTL is zero when unknown.
	Terms Request `json:"terms,omitzero"`
	// Ref is the provider's own note on the key, handed back untouched.
	Ref json.RawMessage `json:"ref,omitempty"`

	// The Manager fills the rest.
	ID       string    `json:"id"`
	Account  string    `json:"-"`
	Local    bool      `json:"-"`                  // its secret is in the keyring
	Here     bool      `json:"here,omitempty"`     // granted by this Mayfly
	New      bool      `json:"new,omitempty"`      // appeared unexpectedly, not yet looked at
	RemindAt time.Time `json:"remind_at,omitzero"` // our own deadline for a key with no expiry
	ReadAt   time.Time `json:"read_at,omitzero"`   // when the service last confirmed this row
	Underway string    `json:"-"`                  // the stage of an unsettled operation on it
	Revoking bool      `json:"-"`                  // a signed revocation of it is unsettled
	// Abandoned says that it is pending only because of a grant that was cancelled, and
	// that could still land.
	Abandoned bool `json:"-"`
	// RevokeRequested says that the user ordered a revocation of it, or of some of its
	// permissions, and that no listing has shown that carried out. A warning says how to finish.
	RevokeRequested bool `json:"-"`
	// PermissionsToRevoke are those that an order for only some permissions has yet to
	// remove. It is empty if the whole key is to end.
	PermissionsToRevoke []string `json:"-"`
	// Alerts repeats those Warnings which say that the key can act against the user's will:
	// it was not revoked, or it came back. Each gives the command that ends it.
	Alerts []string `json:"-"`
	// Advice holds the next steps that its texts mention.
	Advice advice.Steps `json:"-"`
	// Returned says that it is live after it was reported dead, or after its grant was
	// cancelled. New is set with it, and the two are cleared together.
	Returned bool `json:"returned,omitempty"`
	// ClockOffset is the service's clock minus this machine's. See ServiceTime.
	ClockOffset time.Duration `json:"-"`
}

// Permission is one thing that a key may do.
type Permission struct {
	Name        string    `json:"name"`
	ExpiresAt   time.Time `json:"expires_at,omitzero"`
	Destructive bool      `json:"destructive,omitempty"`
}

// Allowance is a limit and how much of it is gone. Used may exceed Limit.
type Allowance struct {
	Asset string          `json:"asset"`
	Limit decimal.Decimal `json:"limit"`
	Used  decimal.Decimal `json:"used"`
	// Remainder says that the service tells only what is left, which Limit then is.
	// Used is zero, and must not be shown.
	Remainder bool `json:"remainder,omitempty"`
}

// Share returns Used divided by Limit, for drawing and sorting. A zero limit counts as full.
func (a Allowance) Share() float64 {
	if !a.Limit.IsPositive() {
		return 1
	}
	return a.Used.InexactFloat64() / a.Limit.InexactFloat64()
}

// Detail is one named fact for a detail pane or review.
type Detail struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// Event is one line of the history.
type Event struct {
	At      time.Time `json:"at"`
	Account string    `json:"account"`
	// What is an Action that was asked for here, or else what a listing showed:
	// "appeared", "expired" or "revoked".
	What     string    `json:"what"`
	ID       string    `json:"id,omitempty"`
	Key      string    `json:"key,omitempty"`
	Label    string    `json:"label,omitempty"`
	Detail   string    `json:"detail,omitempty"`
	Failure  string    `json:"failure,omitempty"`
	Receipts []Receipt `json:"receipts,omitempty"`
	// Advice holds the next steps that Failure mentions, while it is still unfinished.
	Advice advice.Steps `json:"-"`
}

// Title names a session in a sentence.
func (s *Session) Title() string {
	return fmt.Sprintf("%s (%s)", cmp.Or(s.Label, text.Short(s.Key)), s.ID)
}

// Deadline is the expiry, or else our reminder; zero when there is neither.
func (s *Session) Deadline() time.Time {
	if s.ExpiresAt.IsZero() {
		return s.RemindAt
	}
	return s.ExpiresAt
}

// Fullest returns the allowance nearest to its limit.
func (s *Session) Fullest() (Allowance, bool) {
	if len(s.Allowances) == 0 {
		return Allowance{}, false
	}
	fullest := s.Allowances[0]
	for _, a := range s.Allowances[1:] {
		// An allowance of zero is always full, so it is chosen only if there is no other.
		fuller := !fullest.Limit.IsPositive() || a.Share() > fullest.Share()
		if a.Limit.IsPositive() && fuller {
			fullest = a
		}
	}
	return fullest, true
}
