// Package state is state.json: what is known of each account's keys, the
// journal, and the history. It holds no secret. Only Store does I/O.
package state

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"mayfly/session/internal/journal"
	"mayfly/session/provider"
)

// Version 2 keeps earlier releases out, which would send what was cancelled.
const version = 2

// State is the file. Version and Seq come first, so that its first bytes tell
// whether it has changed.
type State struct {
	Version int `json:"version"`
	// Seq counts writes. It orders listings and operations across processes.
	Seq uint64 `json:"seq"`
	// Keyring is the backend that holds the items named here.
	Keyring string `json:"keyring,omitempty"`
	// Held maps a session key, in lower case, to its keyring item. Like Owners,
	// it outlives the account.
	Held     map[string]string    `json:"held,omitempty"`
	Owners   []string             `json:"owners,omitempty"`
	Accounts map[string]*Records  `json:"books,omitempty"`
	Journal  []*journal.Operation `json:"journal,omitempty"`
	// Unreported went through, but the user was never told so.
	Unreported []*journal.Operation       `json:"unreported,omitempty"`
	Heights    map[string]provider.Height `json:"heights,omitempty"` // by chain
	History    []provider.Event           `json:"history,omitempty"`
}

func blank() *State {
	return &State{Version: version, Held: map[string]string{}, Accounts: map[string]*Records{}, Heights: map[string]provider.Height{}}
}

// startOver is the way out when the file is of no use.
const startOver = "move it away and run 'mayfly keyring rescan'"

func decode(raw []byte) (*State, error) {
	st := blank()
	st.Version = 0
	err := json.Unmarshal(raw, st)
	if st.Version > version {
		return nil, errors.New("a newer Mayfly wrote it; upgrade this one")
	}
	whole := err == nil && st.Version > 0 && st.Held != nil && st.Accounts != nil && st.Heights != nil &&
		!slices.Contains(st.Journal, nil) && !slices.Contains(st.Unreported, nil)
	for _, b := range st.Accounts {
		whole = whole && b != nil && !slices.Contains(b.Rows, nil)
	}
	if !whole {
		return nil, errors.New("it is damaged; restore a backup, or " + startOver)
	}
	if st.Version == 1 {
		st.upgrade()
	}
	return st, nil
}

// upgrade brings version 1 up to date. It knew only a grant's command, kept that
// on the row, and did not say whose records were but by their key.
func (st *State) upgrade() {
	st.Version = version
	for _, op := range st.Journal {
		op.Pays = op.Action == provider.ActSpend || op.Action == provider.ActSweep
		op.Commands = []string{Digest(strings.ToLower(op.Summary), op.Target())}
	}
	for key, b := range st.Accounts {
		b.Account.Name, b.Account.Identity, _ = strings.Cut(key, "/")
		for _, r := range b.Rows {
			claim := r.Unclaimed
			if r.Unclaimed = nil; claim == nil {
				continue
			}
			op := st.Operation(claim.Operation)
			if op == nil {
				op = &journal.Operation{ID: claim.Operation, Records: key, Action: provider.ActGrant, Targets: []string{r.ID}}
				op.Status, op.Finished = provider.Done, claim.At
				if !slices.ContainsFunc(st.History, func(e provider.Event) bool {
					return e.ID == r.ID && e.Failure != "" && e.At.After(claim.At.Add(-time.Second))
				}) {
					st.Unreported = append(st.Unreported, op)
				}
			}
			if op.Commands, op.Pays = []string{claim.Terms}, r.Asked.Fund.IsPositive(); op.Fresh {
				op.Expires = r.ExpiresAt
			}
		}
	}
}

// Digest is a short name for its parts.
func Digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:8])
}

// Items lists every keyring item that the state or an account refers to.
func (st *State) Items(accounts []provider.Account) []string {
	items := slices.AppendSeq(slices.Clone(st.Owners), maps.Values(st.Held))
	for _, b := range st.Accounts {
		items = append(items, b.Login)
	}
	for _, a := range accounts {
		items = append(items, a.OwnerKey)
	}
	slices.Sort(items)
	return slices.DeleteFunc(slices.Compact(items), func(item string) bool { return item == "" })
}

// KeepOwner notes a keyring item as an owner key, whatever becomes of its accounts.
func (st *State) KeepOwner(item string) {
	if item != "" && !slices.Contains(st.Owners, item) {
		st.Owners = append(st.Owners, item)
	}
}

// Item names the keyring item that holds a session key's secret, if one does.
func (st *State) Item(key string) string { return st.Held[strings.ToLower(key)] }

// Record appends an event about r, which is nil for one about the account.
func (st *State) Record(b *Records, r *Row, e provider.Event) {
	const longestHistory = 10_000
	e.At, e.Account = time.Now().UTC().Truncate(time.Second), b.Account.Name
	if r != nil {
		e.ID, e.Key, e.Label = r.ID, r.Key, cmp.Or(r.Named, r.Label)
	}
	st.History = append(st.History, e)
	st.History = st.History[max(len(st.History)-longestHistory, 0):]
}
