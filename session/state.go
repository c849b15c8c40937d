package session

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"
)

const stateVersion = 1

// state is state.json. It holds no secret. Version and Seq come first, so that
// the file's first bytes tell whether it has changed.
type state struct {
	Version int `json:"version"`
	// Seq counts writes. It orders listings and operations across processes.
	Seq uint64 `json:"seq"`
	// Keyring is the backend that holds the items named here.
	Keyring string `json:"keyring,omitempty"`
	// Held maps a session key, in lower case, to its keyring item. Like Owners,
	// it outlives the account.
	Held    map[string]string `json:"held,omitempty"`
	Owners  []string          `json:"owners,omitempty"`
	Books   map[string]*book  `json:"books,omitempty"`
	Journal []*operation      `json:"journal,omitempty"`
	History []Event           `json:"history,omitempty"`
}

// book is what is known about one account.
type book struct {
	Rows   []*row    `json:"rows,omitempty"`
	ReadAt time.Time `json:"read_at,omitzero"`
	// ReadSeq is the Seq at which the latest reading began.
	ReadSeq  uint64   `json:"read_seq,omitempty"`
	Error    string   `json:"error,omitempty"`
	Gap      string   `json:"gap,omitempty"`
	Notes    []string `json:"notes,omitempty"`
	Frozen   bool     `json:"frozen,omitempty"`
	Unopened bool     `json:"unopened,omitempty"`
	// Memo is the provider's, and holds only under the settings in MemoFor.
	Memo    json.RawMessage `json:"memo,omitempty"`
	MemoFor string          `json:"memo_for,omitempty"`
	Login   string          `json:"login,omitempty"` // keyring item
}

// row is a session with what only this machine knows about it.
type row struct {
	Session
	Named string  `json:"named,omitempty"` // our label, shown before the service's
	Asked Request `json:"asked,omitzero"`  // the terms of a grant made here
	// Touched is the Seq of the last operation's start or end. A listing that
	// began earlier says nothing about this row.
	Touched uint64 `json:"touched,omitempty"`
	// Unclaimed stands until the grant's result has reached the user.
	Unclaimed *claim `json:"unclaimed,omitempty"`
}

// claim lets a repeated grant recognise the one that was interrupted.
type claim struct {
	Operation string    `json:"operation"`
	Terms     string    `json:"terms"` // a digest
	At        time.Time `json:"at"`
}

func newState() *state {
	return &state{Version: stateVersion, Held: map[string]string{}, Books: map[string]*book{}}
}

// book returns a blank that is not kept, for an account that has none.
func (st *state) book(name string) *book {
	if b := st.Books[name]; b != nil {
		return b
	}
	return &book{}
}

func (st *state) openBook(name string) *book {
	st.Books[name] = st.book(name)
	return st.Books[name]
}

func (b *book) row(id string) *row {
	if i := slices.IndexFunc(b.Rows, func(r *row) bool { return r.ID == id }); i >= 0 {
		return b.Rows[i]
	}
	return nil
}

// grantKey is what makes two rows of one book the same session.
type grantKey struct{ key, slot string }

func (s *Session) grantKey() grantKey { return grantKey{strings.ToLower(s.Key), s.Slot} }

func (b *book) rowOf(k grantKey) *row {
	if i := slices.IndexFunc(b.Rows, func(r *row) bool { return r.grantKey() == k }); i >= 0 {
		return b.Rows[i]
	}
	return nil
}

// rowIndex holds the rows of every book by id.
type rowIndex map[string]*row

func (st *state) rows() rowIndex {
	index := rowIndex{}
	for _, b := range st.Books {
		for _, r := range b.Rows {
			index[r.ID] = r
		}
	}
	return index
}

// admit gives a new row the shortest free id, of at least six digits.
func (index rowIndex) admit(account string, r *row) {
	k := r.grantKey()
	sum := digest(account, k.key, k.slot)
	for n := 6; ; n++ {
		if n > len(sum) {
			sum += digest(sum)
		}
		if index[sum[:n]] == nil {
			r.ID = sum[:n]
			index[r.ID] = r
			return
		}
	}
}

func digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:8])
}

// items lists every keyring item that the state or an account refers to.
func (st *state) items(accounts []*account) []string {
	items := slices.AppendSeq(slices.Clone(st.Owners), maps.Values(st.Held))
	for _, b := range st.Books {
		items = append(items, b.Login)
	}
	for _, a := range accounts {
		items = append(items, a.OwnerKey)
	}
	slices.Sort(items)
	return slices.DeleteFunc(slices.Compact(items), func(item string) bool { return item == "" })
}

func (st *state) holds(key string) bool { return st.Held[strings.ToLower(key)] != "" }
