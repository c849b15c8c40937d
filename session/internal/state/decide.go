package state

import (
	"cmp"
	"slices"
	"time"

	"mayfly/session/internal/journal"
	"mayfly/session/provider"
)

const (
	// maxReadLag is how long a service's listings may trail what it has carried out.
	maxReadLag = 2 * time.Minute
	// expiryRounding is how much earlier than requested a service may set an expiry.
	expiryRounding = 5 * time.Second
)

// evidence is everything that bears on a row's state at one moment.
type evidence struct {
	// operations are the journal's operations on this key.
	operations []*journal.Operation

	// hasListing is false when only the journal has changed.
	hasListing bool
	// listed is the key's entry in the listing, or nil if the listing omits it.
	listed *provider.Session
	// gap is why the listing may be incomplete.
	gap string
	// serviceNow is the time of the listing by the service's clock.
	serviceNow time.Time

	// displacedBy is a grant that replaces or evicts the key.
	displacedBy *journal.Operation
	// decoyPending says that a cancellation could still register the key.
	decoyPending bool
	// grantFailure is why the grant that created the row has just failed.
	grantFailure string
}

// decideState is the only place where a row's state changes. A key is called dead only
// if no signed request could revive it, and one of three things holds: a listing shows it
// dead, a complete listing lacks it, or the grant that was to create it has failed.
func (row *Row) decideState(e evidence, now time.Time) {
	wasLive := row.isLive()
	now = now.UTC()

	switch {
	case e.listed != nil && e.listed.State.Live():
		row.copyFromListing(e.listed, now)
		// A grant stays open for as long as its decoy is live.
		row.MayBeDecoy = row.MayBeDecoy && e.mayStillGainAccess()

	case e.mayStillGainAccess():
		if e.hasListing || !wasLive {
			row.setState(provider.Pending, "it cannot act yet, but a signed request for it could still land")
		}

	case e.listingMayLag(now):
		if e.hasListing {
			row.setState(provider.Unknown, "the service accepted the request but does not list the key yet")
		}

	case !e.hasListing:
		if e.grantFailure != "" && row.State == provider.Pending {
			row.setDead(provider.Revoked, "never granted: "+e.grantFailure, now)
		}

	case e.listed != nil:
		row.copyFromListing(e.listed, now)

	case wasLive:
		row.decideUnlisted(e, now)
	}

	if !row.State.Live() {
		row.endRevocation()
		row.New = false
		row.Returned = false
	}
	if e.displacedBy != nil && wasLive && row.State == provider.Revoked {
		row.Reason = "replaced or evicted by the grant of " + e.displacedBy.Target()
	}
}

// decideUnlisted handles a key that was live and is missing from the listing.
func (row *Row) decideUnlisted(e evidence, now time.Time) {
	pastExpiry := !row.ExpiresAt.IsZero() && !row.ExpiresAt.After(e.serviceNow)
	switch {
	case e.gap != "":
		row.setState(provider.Unknown, "missing from an incomplete listing: "+e.gap)
	case pastExpiry && !e.revocationEnded():
		row.setDead(provider.Expired, "past its expiry, and no longer listed by the service", now)
	default:
		row.setDead(provider.Revoked, "no longer listed by the service", now)
	}
}

func (row *Row) setState(state provider.State, reason string) {
	row.State = state
	row.Reason = reason
}

func (row *Row) setDead(state provider.State, reason string, now time.Time) {
	row.setState(state, reason)
	row.ReadAt = now
}

// copyFromListing replaces the provider's fields of the row, and keeps our own.
func (row *Row) copyFromListing(listed *provider.Session, now time.Time) {
	old := row.Session
	row.Session = *listed
	row.ID = old.ID
	row.Here = old.Here
	row.New = old.New
	row.Returned = old.Returned
	row.RemindAt = old.RemindAt
	row.CreatedAt = cmp.Or(listed.CreatedAt, old.CreatedAt)
	row.ReadAt = now

	// A service may list a revoked key without its terms, or with outdated ones. A
	// rotation needs the last terms on which the key could act.
	endedSinceSeen := !listed.State.Live() && old.State != ""
	renewedUnseen := listed.State == provider.Expired && !listed.ExpiresAt.Equal(old.ExpiresAt)
	if endedSinceSeen && !renewedUnseen && !old.ReadAt.IsZero() {
		row.Terms = old.Terms
	}
}

// mayStillGainAccess reports whether a signed request could make the key live.
func (e evidence) mayStillGainAccess() bool {
	return e.decoyPending || slices.ContainsFunc(e.operations, (*journal.Operation).MayStillAddAccess)
}

// changesAccess reports whether one of our operations grants, extends or revokes the key.
func (e evidence) changesAccess() bool {
	return slices.ContainsFunc(e.operations, func(op *journal.Operation) bool { return op.AddsAccess() || op.RemovesAccess() })
}

// cancelledGrantLanded reports whether a key that is listed as live owes that to a
// grant or extension which the user had cancelled.
func (e evidence) cancelledGrantLanded() bool {
	return slices.ContainsFunc(e.operations, func(op *journal.Operation) bool {
		// Once it is invalidated, a live key is the cancellation's own short-lived decoy.
		mayBeDecoy := e.decoyPending || op.Invalidated
		return op.AddsAccess() && op.Cancelled && (op.Succeeded() || !mayBeDecoy)
	})
}

// revocationEnded reports whether the service has answered a revocation of the whole key.
func (e evidence) revocationEnded() bool {
	return slices.ContainsFunc(e.operations, func(op *journal.Operation) bool {
		return op.Action == provider.ActRevoke && len(op.Permissions) == 0 && !op.IsOpen()
	})
}

// listingMayLag reports whether a grant or extension succeeded so recently that a
// listing in which the key is dead could be from before it.
func (e evidence) listingMayLag(now time.Time) bool {
	if e.revocationEnded() || e.displacedBy != nil {
		return false // The key's end has another explanation.
	}
	return slices.ContainsFunc(e.operations, func(op *journal.Operation) bool {
		succeeded := op.AddsAccess() && op.Failure() == "" && !op.Invalidated
		recent := now.Sub(op.FinishedAt) < maxReadLag
		return succeeded && recent && !e.listingIncludes(op)
	})
}

// listingIncludes reports whether the key's dead entry can only be from after op.
func (e evidence) listingIncludes(op *journal.Operation) bool {
	if e.listed == nil {
		return false
	}
	expiredOnItsTerms := e.listed.State == provider.Expired && hasExpiryOf(e.listed, op)
	return op.NewKey || expiredOnItsTerms
}

// hasExpiryOf reports whether a key lasts at least as long as op asked for.
func hasExpiryOf(s *provider.Session, op *journal.Operation) bool {
	return s.ExpiresAt.IsZero() || s.ExpiresAt.After(op.Expires.Add(-expiryRounding))
}
