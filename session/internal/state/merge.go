package state

import (
	"cmp"
	"slices"
	"time"

	"mayfly/session/internal/journal"
	"mayfly/session/provider"
)

// deadRowRetention is how long a dead key is shown after the service stops listing it.
const deadRowRetention = 30 * 24 * time.Hour

// StillListed is the failure of a revocation whose key is still live in a later listing.
const StillListed = "the service still lists it as able to act"

// twinListingValidity is how long a twin's complete listing outweighs a gap in another.
const twinListingValidity = time.Minute

// merge is the work of folding one listing into the state.
type merge struct {
	st *State
	// endpoint is the records of the account that was listed.
	endpoint *Records
	// records holds that account's key set. It is endpoint, unless the account is a twin.
	records  *Records
	listing  provider.Listing
	includes Includes
	// startSeq is the Seq at which the listing began.
	startSeq uint64
	// now is the local time, by which rows and operations age.
	now time.Time
	// serviceNow is the service's time, by which expiry is judged.
	serviceNow time.Time

	// unmatched holds the listing's entries for which no row has been found yet.
	unmatched map[grantID]*provider.Session
	// operations holds the journal's operations by the id of their target.
	operations map[string][]*journal.Operation
	// twinIsComplete says that a twin has only just listed every key.
	twinIsComplete bool
}

// MergeListing folds a listing that began at startSeq into the records under a key. If a
// listing that began later has updated the same key set, this one can only add keys.
func (st *State) MergeListing(recordsKey string, listing provider.Listing, includes Includes, startSeq uint64, now time.Time) {
	m := &merge{
		st:             st,
		endpoint:       st.Records(recordsKey),
		records:        st.Records(st.KeySetOf(recordsKey)),
		listing:        listing,
		includes:       includes,
		startSeq:       startSeq,
		now:            now,
		serviceNow:     now.Add(listing.ClockOffset),
		unmatched:      indexListing(listing),
		operations:     st.operationsByTarget(),
		twinIsComplete: st.hasCompleteTwin(recordsKey, now),
	}
	overtaken := startSeq < m.records.RowsSeq
	if !overtaken {
		m.updateKnownRows()
	}
	m.addNewRows()
	if !overtaken {
		m.removeOldDeadRows()
		m.recordKeySet()
	}
	if startSeq >= m.endpoint.ReadSeq {
		m.recordEndpoint()
	}
}

func (st *State) hasCompleteTwin(recordsKey string, now time.Time) bool {
	for otherKey, other := range st.Accounts {
		isTwin := otherKey != recordsKey && st.KeySetOf(otherKey) == st.KeySetOf(recordsKey)
		if isTwin && other.Error == "" && other.Gap == "" && now.Sub(other.ReadAt).Abs() < twinListingValidity {
			return true
		}
	}
	return false
}

// indexListing indexes a listing's entries. Of two for one grant, the live one counts.
func indexListing(listing provider.Listing) map[grantID]*provider.Session {
	entries := map[grantID]*provider.Session{}
	for i := range listing.Sessions {
		entry := &listing.Sessions[i]
		id := grantIDOf(entry)
		if entries[id] == nil || entry.State.Live() {
			entries[id] = entry
		}
	}
	return entries
}

// updateKnownRows decides the state of each existing row, and closes the
// operations whose effect the listing confirms.
func (m *merge) updateKnownRows() {
	displacedBy := map[string]*journal.Operation{}
	decoyPending := map[string]bool{}
	for _, op := range m.st.Journal {
		for _, id := range op.Displaces {
			displacedBy[id] = op
		}
		if op.MayRegisterDecoy(m.serviceNow) {
			decoyPending[op.DecoyKey] = true
		}
	}

	settledTargets := map[*journal.Operation][]string{}
	for _, row := range m.records.Rows {
		if row.ChangedSeq > m.startSeq {
			continue // The row changed while the listing was in flight.
		}
		e := evidence{
			operations:   m.operations[row.ID],
			hasListing:   true,
			listed:       m.unmatched[row.grantID()],
			gap:          m.listing.Gap,
			serviceNow:   m.serviceNow,
			displacedBy:  displacedBy[row.ID],
			decoyPending: decoyPending[row.ID],
		}
		if e.listed == nil && e.gap != "" && m.twinIsComplete && row.State == provider.Active {
			continue // The gap casts no doubt on what the twin has confirmed.
		}
		m.updateRow(row, e)
		for _, op := range e.operations {
			settled, failure := m.settles(op, row, e)
			if settled {
				m.st.recordResult(op, m.records, row, failure)
				settledTargets[op] = append(settledTargets[op], row.ID)
			}
		}
	}
	for op, ids := range settledTargets {
		m.st.removeTargets(op, ids)
	}
}

// addNewRows adds a row for each listed key that has none, in the listing's order.
func (m *merge) addNewRows() {
	for _, row := range m.records.Rows {
		delete(m.unmatched, row.grantID())
	}
	if len(m.unmatched) == 0 {
		return
	}
	usedIDs := m.st.rowIDs()
	for i := range m.listing.Sessions {
		entry := &m.listing.Sessions[i]
		if m.unmatched[grantIDOf(entry)] != entry {
			continue
		}
		row := m.records.addRow(provider.Session{Key: entry.Key, Slot: entry.Slot}, usedIDs)
		m.updateRow(row, evidence{hasListing: true, listed: entry})
	}
}

// updateRow applies the listing to a row. A change that no operation of ours
// explains goes into the history, and a key that becomes live that way is flagged.
func (m *merge) updateRow(row *Row, e evidence) {
	before := row.State
	wasLive := row.isLive()
	row.decideState(e, m.now)
	row.settlePartialRevocation(m.includes, m.serviceNow)
	row.Dismissed = false
	if row.State.Live() != wasLive {
		row.ChangedSeq = m.st.Seq // A slower listing must not change it back.
	}

	listedLive := e.listed != nil && e.listed.State.Live()
	isNewRow := before == ""
	switch {
	case listedLive && isNewRow:
		isBaseline := m.records.ReadAt.IsZero() // An account's first listing flags nothing.
		if !isBaseline && !row.Own {
			m.flagAppeared(row, "not granted here")
		}
	case listedLive && !wasLive && !e.decoyPending && !row.Own:
		row.Here = false
		row.Returned = true
		m.flagAppeared(row, "came back after it was reported "+string(before))
	case listedLive && before == provider.Pending && row.State != provider.Pending && e.cancelledGrantLanded():
		row.Returned = true
		m.flagAppeared(row, "its grant went through after it was cancelled")
	case wasLive && !row.State.Live() && before != provider.Pending && !e.changesAccess():
		// An operation of ours writes its own event when it is closed.
		m.st.AddEvent(m.records, row, provider.Event{What: string(row.State), Detail: row.Reason})
	}
}

func (m *merge) flagAppeared(row *Row, detail string) {
	row.New = true
	m.st.AddEvent(m.records, row, provider.Event{What: "appeared", Detail: detail})
}

// settles reports whether the listing ends the wait for an operation's effect on a
// row, either by showing that effect or by failing to for too long.
func (m *merge) settles(op *journal.Operation, row *Row, e evidence) (settled bool, failure string) {
	overdue := !op.IsOpen() && m.now.Sub(op.FinishedAt) >= maxReadLag
	switch {
	case op.AddsAccess():
		return settlesGrant(op, row, e, overdue)
	case op.Action != provider.ActRevoke:
		return false, ""
	case IsRevoked(&row.Session, op.Permissions, m.serviceNow):
		// A revocation that the service does not have has lost its purpose. Sent later,
		// it could end the key's successor.
		return !op.IsOpen() || op.Status == provider.Unsent || op.Unseen, ""
	}
	return overdue && row.State != provider.Unknown, cmp.Or(op.FailureFor(row.Key), StillListed)
}

// settlesGrant is settles for a grant or an extension.
func settlesGrant(op *journal.Operation, row *Row, e evidence, overdue bool) (settled bool, failure string) {
	stillPending := row.State == provider.Pending && !overdue
	if op.MayStillAddAccess() || row.State == provider.Unknown || stillPending {
		return false, ""
	}
	failure = op.FailureFor(row.Key)
	if overdue && e.listed == nil && row.State == provider.Revoked {
		failure = cmp.Or(failure, "the service never listed the key")
	}
	effectShown := op.Action == provider.ActGrant || hasExpiryOf(&row.Session, op)
	return effectShown || overdue || failure != "" || !row.State.Live(), failure
}

// removeOldDeadRows forgets the keys that ended long ago, unless a secret or an
// operation still refers to them.
func (m *merge) removeOldDeadRows() {
	m.records.Rows = slices.DeleteFunc(m.records.Rows, func(row *Row) bool {
		longDead := !row.State.Live() && m.now.Sub(row.ReadAt) > deadRowRetention
		referenced := m.st.SessionItem(row.Key) != "" || len(m.operations[row.ID]) > 0
		return longDead && !referenced
	})
}

// recordKeySet stores what the listing says about the keys as a whole.
func (m *merge) recordKeySet() {
	m.records.RowsSeq = m.startSeq
	m.records.Frozen = m.listing.Frozen
	m.records.Unopened = m.listing.Unopened
	m.records.ClockOffset = m.listing.ClockOffset
}

// recordEndpoint stores how the listing went.
func (m *merge) recordEndpoint() {
	endpoint := m.endpoint
	endpoint.ReadAt = m.now.UTC()
	endpoint.ReadSeq = m.startSeq
	endpoint.Error = ""
	endpoint.Gap = m.listing.Gap
	endpoint.Notes = m.listing.Notes
	endpoint.Advice = m.listing.Advice

	// A key that an incomplete listing did not confirm may belong to another place.
	hasUnknownRows := slices.ContainsFunc(m.records.Rows, func(row *Row) bool { return row.State == provider.Unknown })
	if m.listing.Gap == "" || !hasUnknownRows {
		endpoint.Place = m.listing.Place
	}
}
