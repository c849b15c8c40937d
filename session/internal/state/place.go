package state

import (
	"cmp"
	"slices"
)

// FollowPlace rearranges records after a listing has shown which place an
// account's endpoint serves. It reports whether anything moved, in which case the
// listing was made with the wrong known keys and must be repeated.
//
// If the account's records are from another place, they are set aside as a former
// account's. Former records of this place, named in leftOver, are taken back.
func (st *State) FollowPlace(key, place string, origin Origin, leftOver []string) (moved bool) {
	if known := st.Records(key).Place; known != "" && known != place {
		st.setAside(key, place)
		moved = true
	}
	for _, formerKey := range leftOver {
		former := st.Accounts[formerKey]
		if former == nil || formerKey == key {
			continue
		}
		samePlace := former.Place == place
		neverListed := former.Place == "" && former.Account.Identity == origin.Identity
		if samePlace || neverListed {
			st.takeBack(formerKey, key, origin)
			moved = true
		}
	}
	return moved
}

// setAside moves an account's records to a new key, and leaves the account empty
// records for its new place.
func (st *State) setAside(key, newPlace string) {
	old := st.Accounts[key]
	asideKey := st.unusedKey(key)
	st.Accounts[asideKey] = old
	st.Accounts[key] = &Records{Place: newPlace, LoginItem: old.LoginItem}

	// With its identity kept, AssignRecords would hand it straight back.
	old.Account.Identity = ""
	old.Memo = nil
	old.LoginItem = ""
	st.moveOperations(key, asideKey, nil)
}

// takeBack merges a former account's records into a configured account's.
func (st *State) takeBack(formerKey, key string, origin Origin) {
	former := st.Accounts[formerKey]
	records := st.ClaimRecords(key, origin)
	st.moveRows(formerKey, key)
	records.LoginItem = cmp.Or(records.LoginItem, former.LoginItem)
	records.Account.OwnerKey = cmp.Or(records.Account.OwnerKey, former.Account.OwnerKey)
	delete(st.Accounts, formerKey)
}

// moveRows moves all rows and their operations from one set of records to another.
// A key that has a row in both keeps one.
func (st *State) moveRows(fromKey, toKey string) {
	from := st.Accounts[fromKey]
	to := st.Accounts[toKey]
	replacedIDs := map[string]string{}
	for _, row := range from.Rows {
		row.ChangedSeq = st.Seq
		at := to.indexOf(row.grantID())
		if at < 0 {
			to.Rows = append(to.Rows, row)
			continue
		}
		kept, discarded := mergeDuplicates(to.Rows[at], row)
		to.Rows[at] = kept
		replacedIDs[discarded.ID] = kept.ID
	}
	from.Rows = nil
	st.moveOperations(fromKey, toKey, replacedIDs)
}

// mergeDuplicates picks one of two rows for the same grant. It prefers the row of
// a grant made here, which has the requested terms.
func mergeDuplicates(existing, incoming *Row) (kept, discarded *Row) {
	kept, discarded = existing, incoming
	if incoming.Here && !existing.Here {
		kept, discarded = incoming, existing
	}
	kept.LocalLabel = cmp.Or(kept.LocalLabel, discarded.LocalLabel)
	kept.Lease = cmp.Or(kept.Lease, discarded.Lease)
	if request := discarded.RevokeRequest; request != nil {
		kept.RequestRevocation(request.Permissions, request.At)
		if request.WholeKey {
			kept.RequestRevocation(nil, request.At)
		}
	}
	return kept, discarded
}

// moveOperations points operations at other records, and at the rows that have
// replaced their targets.
func (st *State) moveOperations(fromKey, toKey string, replacedIDs map[string]string) {
	for _, op := range slices.Concat(st.Journal, st.Unreported) {
		if op.RecordsKey == fromKey {
			op.RecordsKey = toKey
		}
		for i, id := range op.Targets {
			op.Targets[i] = cmp.Or(replacedIDs[id], id)
		}
	}
}
