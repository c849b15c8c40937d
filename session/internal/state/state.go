// Package state is the content of state.json: each account's keys, the journal of
// signed operations, and the history. It holds no secret.
//
// State and its methods do no I/O. Store loads and saves the file, which several
// processes share. Every write gets a sequence number, State.Seq, by which a slow
// listing is told from a later one.
package state

import (
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"slices"
	"strings"
	"time"

	"mayfly/session/internal/journal"
	"mayfly/session/provider"
)

// State is the whole file. Version and Seq come first, so that the file's first
// bytes show whether it has changed.
type State struct {
	Version int `json:"version"`
	// Seq counts writes. It orders listings and operations across processes.
	Seq uint64 `json:"seq"`
	// FileID is random. It tells this file from one that was started anew.
	FileID string `json:"file_id,omitempty"`
	// generation counts how often this process has seen the file replaced. See Position.
	generation uint64

	// Keyring is the backend that holds the items named here.
	Keyring string `json:"keyring,omitempty"`
	// SessionItems maps a session key, in lower case, to its keyring item.
	SessionItems map[string]string `json:"held,omitempty"`
	// OwnerItems lists the keyring items that are owner keys. Like SessionItems,
	// it outlives the accounts.
	OwnerItems []string `json:"owners,omitempty"`

	// Accounts holds each account's records, under a key that survives a rename.
	Accounts map[string]*Records `json:"books,omitempty"`
	// Journal holds the operations whose effect is not confirmed yet, oldest first.
	Journal []*journal.Operation `json:"journal,omitempty"`
	// Unreported holds the operations that succeeded without the user being told.
	Unreported []*journal.Operation `json:"unreported,omitempty"`
	// Heights holds the highest block or checkpoint seen on each chain.
	Heights map[string]provider.Height `json:"heights,omitempty"`
	History []provider.Event           `json:"history,omitempty"`
}

// Position is a point in the state's sequence of writes. Sequence numbers start again
// when the file is deleted, and go back when an older copy is restored. So they can be
// compared only within one generation of the file.
type Position struct {
	Seq        uint64
	generation uint64
}

// Position returns the present position.
func (st *State) Position() Position {
	return Position{Seq: st.Seq, generation: st.generation}
}

// ReplacedSince reports whether the file has been replaced since a position. Whatever was
// read from the state at that position is then no longer true of it.
func (st *State) ReplacedSince(position Position) bool {
	return st.generation != position.generation
}

func newState() *State {
	return &State{
		Version:      currentVersion,
		SessionItems: map[string]string{},
		Accounts:     map[string]*Records{},
		Heights:      map[string]provider.Height{},
	}
}

// Digest returns a short hash of its parts.
func Digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:8])
}

// Items lists every keyring item that the state or one of the accounts refers to.
func (st *State) Items(accounts []provider.Account) []string {
	items := st.AllOwnerItems(accounts)
	items = slices.AppendSeq(items, maps.Values(st.SessionItems))
	for _, records := range st.Accounts {
		if records.LoginItem != "" {
			items = append(items, records.LoginItem)
		}
	}
	slices.Sort(items)
	return slices.Compact(items)
}

// AllOwnerItems returns OwnerItems together with the owner keys of the accounts.
func (st *State) AllOwnerItems(accounts []provider.Account) []string {
	items := slices.Clone(st.OwnerItems)
	for _, account := range accounts {
		if account.OwnerKey != "" {
			items = append(items, account.OwnerKey)
		}
	}
	return items
}

// AddOwnerItem records that a keyring item is an owner key.
func (st *State) AddOwnerItem(item string) {
	if item != "" && !slices.Contains(st.OwnerItems, item) {
		st.OwnerItems = append(st.OwnerItems, item)
	}
}

// SessionItem names the keyring item that holds a session key's secret. It is
// empty if none does.
func (st *State) SessionItem(key string) string {
	return st.SessionItems[strings.ToLower(key)]
}

// SetSessionItem records which keyring item holds a session key's secret.
func (st *State) SetSessionItem(key, item string) {
	st.SessionItems[strings.ToLower(key)] = item
}

// maxHistory is how many events are kept.
const maxHistory = 10_000

// AddEvent appends an event to the history. row is nil for an event about the
// account as a whole.
func (st *State) AddEvent(records *Records, row *Row, event provider.Event) {
	event.At = time.Now().UTC().Truncate(time.Second)
	event.Account = records.Account.Name
	if row != nil {
		event.ID = row.ID
		event.Key = row.Key
		event.Label = row.DisplayLabel()
	}
	st.History = keepLast(append(st.History, event), maxHistory)
}

func keepLast[T any](list []T, count int) []T {
	return list[max(len(list)-count, 0):]
}
