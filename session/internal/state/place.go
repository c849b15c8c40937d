package state

import (
	"cmp"
	"slices"

	"mayfly/session/internal/lists"
	"mayfly/session/provider"
)

// FollowPlace rearranges records after a listing has shown which place an account's
// endpoint serves. It reports whether anything moved, in which case the listing was made
// with the wrong known keys and must be repeated.
//
//   - If the account's key set is from another place, the account leaves it.
//   - Former accounts' records of this place are taken back.
//   - If another configured account has this place, the two share one key set.
//
// configured describes all configured accounts. place is empty if the protocol has no
// such notion, and then only the accounts' settings show that they are twins.
func (st *State) FollowPlace(recordsKey, place string, origin Origin, configured []Origin) (moved bool) {
	assigned, leftOver := st.AssignRecords(configured)
	if place != "" {
		left := st.leaveOtherPlace(recordsKey, place)
		tookBack := st.takeBackFormer(recordsKey, place, origin, leftOver)
		moved = left || tookBack
	}
	joined := st.joinTwin(recordsKey, place, origin, assigned)
	return moved || joined
}

func (st *State) leaveOtherPlace(recordsKey, place string) (moved bool) {
	records := st.Records(recordsKey)
	if records.Place == "" || records.Place == place {
		return false
	}
	if st.KeySetOf(recordsKey) == recordsKey {
		st.setAside(recordsKey, place)
	} else { // The key set stays with the twin.
		st.Accounts[recordsKey] = &Records{Place: place, LoginItem: records.LoginItem}
	}
	return true
}

func (st *State) takeBackFormer(recordsKey, place string, origin Origin, leftOver []string) (moved bool) {
	for _, formerKey := range leftOver {
		former := st.Accounts[formerKey]
		if former == nil || formerKey == recordsKey {
			continue
		}
		samePlace := former.Place == place
		neverListed := former.Place == "" && former.Account.Identity == origin.Identity
		if samePlace || neverListed {
			st.takeBack(formerKey, recordsKey, origin)
			moved = true
		}
	}
	return moved
}

// joinTwin merges an account's key set into that of another account of the same place.
func (st *State) joinTwin(recordsKey, place string, origin Origin, assigned []string) (moved bool) {
	own := st.Records(recordsKey)
	if own.Place != place && len(own.Rows) > 0 {
		return false // No listing has confirmed yet that its rows are from this place.
	}
	for _, otherKey := range assigned {
		other := st.Records(otherKey)
		isTwin := other.Place == place
		if place == "" {
			isTwin = isTwin && other.Account.Identity == origin.Identity && !other.ReadAt.IsZero()
		}
		if !isTwin || st.KeySetOf(otherKey) == st.KeySetOf(recordsKey) {
			continue
		}
		st.ClaimRecords(recordsKey, origin).Place = place
		from := st.KeySetOf(recordsKey)
		to := st.KeySetOf(otherKey)
		st.moveKeySet(from, to)
		st.Accounts[from].SharedWith = to
		moved = true
	}
	return moved
}

// setAside moves an account's records to a new key, and leaves the account empty
// records for its new place.
func (st *State) setAside(recordsKey, newPlace string) {
	old := st.Accounts[recordsKey]
	asideKey := st.unusedKey(recordsKey)
	st.Accounts[asideKey] = old
	st.Accounts[recordsKey] = &Records{Place: newPlace, LoginItem: old.LoginItem}

	// With its identity kept, AssignRecords would hand it straight back.
	old.Account.Identity = ""
	old.Memo = nil
	old.LoginItem = ""
	st.redirect(recordsKey, asideKey, nil)
}

// takeBack merges a former account's records into a configured account's.
func (st *State) takeBack(formerKey, recordsKey string, origin Origin) {
	former := st.Accounts[formerKey]
	records := st.ClaimRecords(recordsKey, origin)
	if records.SharedWith == formerKey {
		records.SharedWith = "" // Its twin was removed, so it holds the key set from now on.
	}
	st.moveKeySet(formerKey, st.KeySetOf(recordsKey))
	records.LoginItem = cmp.Or(records.LoginItem, former.LoginItem)
	records.Account.OwnerKey = cmp.Or(records.Account.OwnerKey, former.Account.OwnerKey)
	delete(st.Accounts, formerKey)
}

// moveKeySet merges the rows and operations of one set of records into another.
// A key that has a row in both keeps one.
func (st *State) moveKeySet(fromKey, toKey string) {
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
	to.RevokeAllSeq = max(to.RevokeAllSeq, from.RevokeAllSeq)
	to.FreezeSeq = max(to.FreezeSeq, from.FreezeSeq)
	st.redirect(fromKey, toKey, replacedIDs)
}

// mergeDuplicates picks one of two rows for the same grant. It prefers the row of
// a grant made here, which has the requested terms.
func mergeDuplicates(existing, incoming *Row) (kept, discarded *Row) {
	kept, discarded = existing, incoming
	if incoming.Here && !existing.Here {
		kept, discarded = incoming, existing
	}
	kept.LocalLabel = cmp.Or(kept.LocalLabel, discarded.LocalLabel)
	kept.MergedIDs = slices.Concat(kept.MergedIDs, discarded.MergedIDs, []string{discarded.ID})
	kept.ChangedSeq = max(kept.ChangedSeq, discarded.ChangedSeq)
	if discarded.isLive() && !kept.isLive() {
		kept.setState(provider.Unknown, "two accounts last saw it differently; list it again")
	}
	kept.Lease = cmp.Or(kept.Lease, discarded.Lease)
	if request := discarded.RevokeRequest; request != nil {
		kept.RequestRevocation(request.Permissions, request.At)
		if request.WholeKey {
			kept.RequestRevocation(nil, request.At)
		}
	}
	return kept, discarded
}

// redirect points twins and operations at a key set's new records, and operations at
// the rows that have replaced theirs.
func (st *State) redirect(fromKey, toKey string, replacedIDs map[string]string) {
	for _, records := range st.Accounts {
		if records.SharedWith == fromKey {
			records.SharedWith = toKey
		}
	}
	currentID := func(id string) string { return cmp.Or(replacedIDs[id], id) }
	for _, op := range slices.Concat(st.Journal, st.Unreported) {
		if op.KeySet == fromKey {
			op.KeySet = toKey
		}
		op.Targets = lists.Map(op.Targets, currentID)
		op.Displaces = lists.Map(op.Displaces, currentID)
		op.Replaces = currentID(op.Replaces)
		op.DecoyKey = currentID(op.DecoyKey)
	}
}
