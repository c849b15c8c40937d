package state

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"mayfly/internal/advice"
	"mayfly/session/internal/journal"
	"mayfly/session/provider"
)

// Records is what is known about one owner on one service. Records outlive their
// account: those that no configured account claims belong to a former account.
type Records struct {
	Account Origin `json:"account"`
	// Place is a digest of the service's own identification of these keys, such as
	// a chain id and an owner. See provider.Listing.Place.
	Place string `json:"place,omitempty"`
	// SharedWith is set if the account is a twin: a second account of the same owner on
	// the same service. It is the key of the records that hold the key set of both.
	SharedWith string `json:"shared_with,omitempty"`

	// These fields are the key set. They are unused if SharedWith is set.
	Rows []*Row `json:"rows,omitempty"`
	// RowsSeq is the Seq at which the latest listing that updated Rows began.
	RowsSeq  uint64 `json:"rows_seq,omitempty"`
	Frozen   bool   `json:"frozen,omitempty"`
	Unopened bool   `json:"unopened,omitempty"`
	// ClockOffset is the service's clock minus this machine's.
	ClockOffset time.Duration `json:"clock_offset,omitempty"`
	// RevokeAllSeq and FreezeSeq are the Seq of the latest order to revoke every
	// key and to freeze. See OverriddenSince.
	RevokeAllSeq uint64 `json:"revoke_seq,omitempty"`
	FreezeSeq    uint64 `json:"freeze_seq,omitempty"`

	// The remaining fields are about the account's own endpoint.

	// ReadAt is when the latest successful listing ended.
	ReadAt time.Time `json:"read_at,omitzero"`
	// ReadSeq is the Seq at which that listing began.
	ReadSeq uint64 `json:"read_seq,omitempty"`
	// RescannedAt is the time of the latest listing that used no checkpoint.
	RescannedAt time.Time `json:"searched_at,omitzero"`
	// Error is why the latest listing failed, if it did.
	Error string `json:"error,omitempty"`

	// Gap and Notes are copied from the latest successful listing.
	Gap   string   `json:"gap,omitempty"`
	Notes []string `json:"notes,omitempty"`
	// Advice holds the next steps that Error and the latest successful listing mention.
	Advice advice.Steps `json:"advice,omitempty"`

	// OwnerChecked says that the service has confirmed that the owner is a wallet,
	// and not the id of some other object.
	OwnerChecked bool `json:"vetted,omitempty"`
	// Memo holds the provider's own notes. They are valid only under the account
	// settings whose digest is MemoFor.
	Memo    json.RawMessage `json:"memo,omitempty"`
	MemoFor string          `json:"memo_for,omitempty"`
	// LoginItem is the keyring item that holds the login token.
	LoginItem string `json:"login,omitempty"`
}

// ServiceTime converts a local time to the service's clock, as of the latest listing.
func (records *Records) ServiceTime(local time.Time) time.Time {
	return local.Add(records.ClockOffset)
}

// Origin describes the account that last used some records.
type Origin struct {
	Name     string `json:"name"`
	Protocol string `json:"protocol,omitempty"`
	Network  string `json:"network,omitempty"`
	// URL is the endpoint that was last read, with any API key redacted.
	URL   string `json:"url,omitempty"`
	Owner string `json:"owner,omitempty"`
	// OwnerKey is the keyring item that was last attached.
	OwnerKey string          `json:"owner_key,omitempty"`
	Settings provider.Values `json:"settings,omitempty"`
	// Identity is a digest of the settings that select whose keys these are.
	Identity string `json:"identity"`
}

// Records returns the records under a key of State.Accounts. If there are none it returns empty
// ones, which are not stored.
func (st *State) Records(recordsKey string) *Records {
	return cmp.Or(st.Accounts[recordsKey], &Records{})
}

// KeySetOf returns the key of the records that hold an account's rows and operations:
// the account's own, or those that it shares with a twin.
func (st *State) KeySetOf(recordsKey string) string {
	if sharedWith := st.Records(recordsKey).SharedWith; st.Accounts[sharedWith] != nil {
		return sharedWith
	}
	return recordsKey
}

// ClaimRecords returns the records under a key for writing. It creates them if
// need be, and notes which account uses them.
func (st *State) ClaimRecords(recordsKey string, origin Origin) *Records {
	records := st.Records(recordsKey)
	origin.OwnerKey = cmp.Or(origin.OwnerKey, records.Account.OwnerKey)
	origin.URL = cmp.Or(records.Account.URL, origin.URL) // Only a listing changes it.
	records.Account = origin
	st.Accounts[recordsKey] = records
	return records
}

// AssignRecords returns the key of each account's records, and the keys of the
// records that are left over. Records are matched by identity. The URL and the name
// only break ties, so records follow an account that is renamed or added again.
func (st *State) AssignRecords(accounts []Origin) (assigned, leftOver []string) {
	assigned = make([]string, len(accounts))
	leftOver = slices.Sorted(maps.Keys(st.Accounts))

	tieBreakers := []func(stored, account Origin) bool{
		func(stored, account Origin) bool { return stored.URL == account.URL && stored.Name == account.Name },
		func(stored, account Origin) bool { return stored.URL == account.URL },
		func(stored, account Origin) bool { return stored.Name == account.Name },
		func(Origin, Origin) bool { return true },
	}
	for _, preferred := range tieBreakers {
		for i, account := range accounts {
			if assigned[i] != "" {
				continue
			}
			match := slices.IndexFunc(leftOver, func(recordsKey string) bool {
				stored := st.Accounts[recordsKey].Account
				return stored.Identity == account.Identity && preferred(stored, account)
			})
			if match >= 0 {
				assigned[i] = leftOver[match]
				leftOver = slices.Delete(leftOver, match, match+1)
			}
		}
	}
	for i, account := range accounts {
		if assigned[i] == "" {
			assigned[i] = st.unusedKey(account.Name + "/" + account.Identity)
		}
	}
	return assigned, leftOver
}

func (st *State) unusedKey(recordsKey string) string {
	for st.Accounts[recordsKey] != nil {
		recordsKey += "+"
	}
	return recordsKey
}

// DismissRecords hides a former account's keys and abandons its operations,
// because the user asked for that. The keys' secrets can still be exported.
func (st *State) DismissRecords(recordsKey string) {
	for _, row := range st.Records(recordsKey).Rows {
		row.Dismissed = true
	}
	belongs := func(op *journal.Operation) bool { return op.KeySet == recordsKey }
	for _, op := range st.Operations(belongs) {
		st.AbandonOperation(op.ID, "given up with its account")
	}
}

// OverriddenSince reports whether, after the given Seq, the user ordered a
// revocation or freeze that op would undo.
//
// An operation that waits at a prompt is not in the journal yet, so that order
// could not cancel it. It checks here before it is journalled.
func (records *Records) OverriddenSince(seq uint64, op *journal.Operation) bool {
	if op.Action == provider.ActUnfreeze {
		return records.FreezeSeq > seq
	}
	if !op.AddsAccess() {
		return false
	}
	keyRevoked := slices.ContainsFunc(records.Rows, func(row *Row) bool {
		return row.ID == op.Target() && row.RevokeSeq > seq
	})
	return keyRevoked || records.RevokeAllSeq > seq
}
