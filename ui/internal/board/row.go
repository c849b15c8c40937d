package board

import (
	"slices"
	"strings"
	"time"

	"mayfly/session"
)

// Row is a session key together with its account.
type Row struct {
	*session.Session
	Standing *session.Standing

	// The table goes through every row on each key press in its filter. These fields hold
	// all that it needs, so that it does not have to load thousands of large Sessions.

	IsLive bool
	// IsOwn says that the key is the credential which Mayfly itself logs in with.
	IsOwn bool
	// IsUrgent says that the key is live and needs the user's attention.
	IsUrgent bool
	// label is the key's label, in lower case.
	label string
	// description has the label, state, account, protocol and network, in lower case.
	description string
	// identifiers has the id, and then the address or public key, in lower case.
	identifiers string
}

// NewRow returns the row of a key on an account.
func NewRow(key *session.Session, account *session.Standing) *Row {
	live := key.State.Live()
	description := []string{key.Label, string(key.State), account.Name, account.Protocol, account.Network, account.Net()}
	return &Row{
		Session:     key,
		Standing:    account,
		IsLive:      live,
		IsOwn:       key.Own,
		IsUrgent:    live && !key.Own && key.Urgent(time.Now()),
		label:       strings.ToLower(key.Label),
		description: strings.ToLower(strings.Join(description, " ")),
		identifiers: strings.ToLower(key.ID + " " + key.Key),
	}
}

// BelongsTo reports whether the row is a key of the named account. Twins share their keys.
func (r *Row) BelongsTo(account string) bool {
	return r.Standing.Name == account || slices.Contains(r.Standing.Twins, account)
}

// HasLabel reports whether the row has exactly this label, which must be in lower case.
func (r *Row) HasLabel(label string) bool { return r.label == label }

// Matches reports whether the row has every word of a filter. The words must be in lower case.
func (r *Row) Matches(words []string) bool {
	for _, word := range words {
		if !r.matchesWord(word) {
			return false
		}
	}
	return true
}

// matchesWord looks inside the id and the address only for a word that is unlikely to be
// there by chance.
func (r *Row) matchesWord(word string) bool {
	const distinctiveLength = 4
	if strings.Contains(r.description, word) || strings.HasPrefix(r.identifiers, word) {
		return true
	}
	distinctive := len(word) >= distinctiveLength || strings.HasPrefix(word, "0x")
	return distinctive && strings.Contains(r.identifiers, word)
}
