package state

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"mayfly/session/internal/journal"
	"mayfly/session/provider"
)

// Records are those of one owner on one service. They outlive the account: those
// that no account has are a former one's.
type Records struct {
	Account Origin `json:"account"`
	// Place is the service's own word on whose keys these are; see Listing.Place.
	Place  string    `json:"place,omitempty"`
	Rows   []*Row    `json:"rows,omitempty"`
	ReadAt time.Time `json:"read_at,omitzero"`
	// SearchedAt is when it was first read, or last afresh.
	SearchedAt time.Time `json:"searched_at,omitzero"`
	// ReadSeq is the Seq at which the latest reading began.
	ReadSeq uint64 `json:"read_seq,omitempty"`
	// RevokeSeq and FreezeSeq are those of the latest orders to revoke all and to freeze; see Countermanded.
	RevokeSeq uint64   `json:"revoke_seq,omitempty"`
	FreezeSeq uint64   `json:"freeze_seq,omitempty"`
	Error     string   `json:"error,omitempty"`
	Gap       string   `json:"gap,omitempty"`
	Notes     []string `json:"notes,omitempty"`
	Frozen    bool     `json:"frozen,omitempty"`
	Unopened  bool     `json:"unopened,omitempty"`
	// Vetted says that the service has not found the owner to be the id of something else.
	Vetted bool `json:"vetted,omitempty"`
	// Memo is the provider's, and holds only under the settings in MemoFor.
	Memo    json.RawMessage `json:"memo,omitempty"`
	MemoFor string          `json:"memo_for,omitempty"`
	Login   string          `json:"login,omitempty"` // keyring item
}

// Origin is the account that last had some records. Its URLs have no API keys.
type Origin struct {
	Name     string          `json:"name"`
	Protocol string          `json:"protocol,omitempty"`
	Network  string          `json:"network,omitempty"`
	URL      string          `json:"url,omitempty"` // the last one read
	Owner    string          `json:"owner,omitempty"`
	OwnerKey string          `json:"owner_key,omitempty"` // the last one attached
	Settings provider.Values `json:"settings,omitempty"`
	// Identity is a digest of all that says whose keys they are.
	Identity string `json:"identity"`
}

// Records returns blank ones that are not kept, for a key that has none.
func (st *State) Records(key string) *Records { return cmp.Or(st.Accounts[key], &Records{}) }

// Open returns an account's records to write in, and signs them with the account.
func (st *State) Open(key string, by Origin) *Records {
	b := st.Records(key)
	by.OwnerKey, by.URL = cmp.Or(by.OwnerKey, b.Account.OwnerKey), cmp.Or(b.Account.URL, by.URL)
	st.Accounts[key], b.Account = b, by
	return b
}

// Assign gives each account the key of its records, and returns those left over. A
// name only breaks ties, so records follow a renamed or re-added account.
func (st *State) Assign(accounts []Origin) (keys, former []string) {
	keys, former = make([]string, len(accounts)), slices.Sorted(maps.Keys(st.Accounts))
	for _, by := range []struct{ url, name bool }{{true, true}, {true, false}, {false, true}, {false, false}} {
		for i, a := range accounts {
			at := slices.IndexFunc(former, func(key string) bool {
				was := st.Accounts[key].Account
				return was.Identity == a.Identity && (!by.url || was.URL == a.URL) && (!by.name || was.Name == a.Name)
			})
			if keys[i] == "" && at >= 0 {
				keys[i] = former[at]
				former = slices.Delete(former, at, at+1)
			}
		}
	}
	for i, a := range accounts {
		keys[i] = cmp.Or(keys[i], st.freeKey(a.Name+"/"+a.Identity))
	}
	return keys, former
}

func (st *State) freeKey(key string) string {
	for st.Accounts[key] != nil {
		key += "+"
	}
	return key
}

// Relocate follows a service's word that an account's keys are those of place.
// Records of another place are set aside as a former account's, and those of
// the former accounts of this place are taken back. It reports whether any moved.
func (st *State) Relocate(key, place string, by Origin, former []string) (moved bool) {
	if old := st.Records(key); old.Place != "" && old.Place != place {
		aside := st.freeKey(key)
		st.Accounts[aside], st.Accounts[key] = old, &Records{Place: place, Login: old.Login}
		// Only its place brings it back, or the account would have it again at once.
		old.Account.Identity, old.Memo, old.Login = "", nil, ""
		st.reassign(key, aside, nil)
		moved = true
	}
	for _, from := range former {
		old := st.Accounts[from]
		if old == nil || from == key || old.Place != place && (old.Place != "" || old.Account.Identity != by.Identity) {
			continue
		}
		b, renamed := st.Open(key, by), map[string]string{}
		for _, r := range old.Rows {
			r.Touched = st.Seq
			at := slices.IndexFunc(b.Rows, func(own *Row) bool { return own.grantKey() == r.grantKey() })
			if at < 0 {
				b.Rows = append(b.Rows, r)
				continue
			}
			kept, gone := b.Rows[at], r
			if r.Here && !kept.Here {
				kept, gone = gone, kept
			}
			b.Rows[at], kept.Named, renamed[gone.ID] = kept, cmp.Or(kept.Named, gone.Named), kept.ID
		}
		b.Login, b.Account.OwnerKey = cmp.Or(b.Login, old.Login), cmp.Or(b.Account.OwnerKey, old.Account.OwnerKey)
		delete(st.Accounts, from)
		st.reassign(from, key, renamed)
		moved = true
	}
	return moved
}

func (st *State) reassign(from, to string, renamed map[string]string) {
	for _, op := range slices.Concat(st.Journal, st.Unreported) {
		if op.Records == from {
			op.Records = to
		}
		for i, id := range op.Targets {
			op.Targets[i] = cmp.Or(renamed[id], id)
		}
	}
}

// Drop stops minding a former account's keys, because the user said so. Their
// secrets can still be exported.
func (st *State) Drop(key string) {
	for _, r := range st.Records(key).Rows {
		r.Dropped = true
	}
	for _, op := range st.Operations(func(op *journal.Operation) bool { return op.Records == key }) {
		st.Abandon(op.ID, "given up with its account")
	}
}
