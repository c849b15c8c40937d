package state

import (
	"cmp"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/session/provider"
)

// Row is a session together with what only this machine knows about it.
type Row struct {
	provider.Session

	// LocalLabel is the user's label, which is shown in place of the service's.
	LocalLabel string `json:"named,omitempty"`
	// Requested holds the terms of the grant, if it was made here. Its TTL is that of
	// the latest extension.
	Requested provider.Request `json:"asked,omitzero"`
	// ChangedSeq is the Seq at which an operation or a listing last changed whether
	// the key can act. A listing that began earlier is ignored for this row.
	ChangedSeq uint64 `json:"touched,omitempty"`
	// RevokeSeq is the Seq of the latest order to revoke the key by name.
	// See Records.OverriddenSince.
	RevokeSeq uint64 `json:"revoke_seq,omitempty"`
	// RevokeRequest is the user's order to revoke the key, until it is carried out.
	RevokeRequest *RevokeRequest `json:"revoke_request,omitempty"`
	// RevokeFailure is why the latest attempt to carry that out failed.
	RevokeFailure string `json:"unrevoked,omitempty"`
	// RevokeAdvice holds the next steps that RevokeFailure mentions.
	RevokeAdvice advice.Steps `json:"unrevoked_advice,omitempty"`
	// Lease names the lock that a command holds while it uses a temporary key. Once the
	// lock is free, that command should have revoked the key.
	Lease string `json:"lease,omitempty"`
	// MayBeDecoy says that a request was signed to cancel the key's grant, and that the
	// key has not been seen to outlive that grant's settlement. Some services cancel by
	// registering the key with no powers, so its listed terms may be nobody's wish.
	MayBeDecoy bool `json:"may_be_decoy,omitempty"`
	// MergedIDs are the ids of other rows for the same grant, which this one has replaced.
	MergedIDs []string `json:"merged_ids,omitempty"`
	// Dismissed hides the row of a former account. See State.DismissRecords.
	Dismissed bool `json:"dropped,omitempty"`

	// Version1Grant is only read, from a file of version 1.
	Version1Grant *version1Grant `json:"unclaimed,omitempty"`
}

// Copy returns a copy that later edits of the state do not affect.
func (row *Row) Copy() *Row {
	copied := *row
	if row.RevokeRequest != nil {
		request := *row.RevokeRequest
		copied.RevokeRequest = &request
	}
	return &copied
}

// DisplayLabel returns the user's label, or else the service's.
func (row *Row) DisplayLabel() string {
	return cmp.Or(row.LocalLabel, row.Label)
}

// isLive is like State.Live, but false for a new row that has no state yet.
func (row *Row) isLive() bool {
	return row.State != "" && row.State.Live()
}

// grantID identifies a session within one account. One key can have several
// grants there, in different slots.
type grantID struct {
	key  string
	slot string
}

func grantIDOf(s *provider.Session) grantID {
	return grantID{key: strings.ToLower(s.Key), slot: s.Slot}
}

func (row *Row) grantID() grantID {
	return grantIDOf(&row.Session)
}

func (records *Records) indexOf(grant grantID) int {
	return slices.IndexFunc(records.Rows, func(row *Row) bool { return row.grantID() == grant })
}

// Row finds a row by its id, with the records that hold it. If there is none, the
// row is nil and the records are empty.
func (st *State) Row(id string) (*Records, *Row) {
	for _, records := range st.Accounts {
		for _, row := range records.Rows {
			if row.ID == id {
				return records, row
			}
		}
	}
	return &Records{}, nil
}

// CurrentID returns the id of the row that has replaced the row with an id. If there is
// no such row, it returns id itself.
func (st *State) CurrentID(id string) string {
	current := id
	for _, records := range st.Accounts {
		for _, row := range records.Rows {
			if row.ID == id {
				return id
			}
			if slices.Contains(row.MergedIDs, id) {
				current = row.ID
			}
		}
	}
	return current
}

// EnsureRow returns the row for a session, and adds one if there is none.
func (st *State) EnsureRow(records *Records, s provider.Session) (row *Row, added bool) {
	if at := records.indexOf(grantIDOf(&s)); at >= 0 {
		return records.Rows[at], false
	}
	return records.addRow(s, st.rowIDs()), true
}

// idSet is the set of row ids in use, across all accounts.
type idSet map[string]bool

func (st *State) rowIDs() idSet {
	ids := idSet{}
	for _, records := range st.Accounts {
		for _, row := range records.Rows {
			ids[row.ID] = true
		}
	}
	return ids
}

// minIDLength is the usual length of a row's id, in hex digits.
const minIDLength = 6

// addRow appends a row. Its id is the shortest unused prefix of a digest of the
// account's name and the key.
func (records *Records) addRow(s provider.Session, used idSet) *Row {
	digest := Digest(records.Account.Name, strings.ToLower(s.Key), s.Slot)
	length := minIDLength
	for used[digest[:length]] {
		if length == len(digest) {
			digest += Digest(digest)
		}
		length++
	}
	s.ID = digest[:length]
	used[s.ID] = true

	row := &Row{Session: s}
	records.Rows = append(records.Rows, row)
	return row
}
