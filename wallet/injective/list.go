package injective

import (
	"context"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session/provider"
)

// maxParallelBalances is the number of keys whose balances are read at the same time.
const maxParallelBalances = 8

// List implements provider.Provider.
func (c *client) List(ctx context.Context, q provider.Query) (provider.Listing, error) {
	ctx, stopPrefetch := context.WithCancel(ctx)
	defer stopPrefetch()

	stored := map[string]provider.Session{}
	var liveKeys []string
	var balanceQueries []query
	for _, s := range q.Known {
		stored[s.Key] = s
		if !s.State.Live() {
			continue
		}
		liveKeys = append(liveKeys, s.Key)
		if s.Local && len(balanceQueries) < maxParallelBalances {
			balanceQueries = append(balanceQueries, balancesQuery(s.Key))
		}
	}

	options := snapshotOptions{priorityKeys: slices.Concat(q.Suspects, liveKeys), brief: q.Brief}
	snap, err := c.readSnapshotAndPrefetch(ctx, options, balanceQueries)
	if err != nil {
		return provider.Listing{}, err
	}
	listing := provider.Listing{Place: c.chainID + " " + c.account.Owner, ClockOffset: snap.head.clock.Offset}
	if gap := snap.gap(); gap != nil {
		listing.Gap = listing.Advice.Message(gap)
	}

	staleErr := snap.head.checkFresh()
	for _, key := range slices.Sorted(maps.Keys(snap.records)) {
		s := c.sessionOf(key, sortedByRisk(snap.records[key]), stored[key])
		keepFeeExpiries(&s, feeExpiriesToRemember(snap.records[key], stored[key], snap.head.blockTime))
		switch {
		case staleErr != nil:
			s.State = provider.Unknown
			s.Reason = listing.Advice.Message(staleErr)
		case !snap.knowsGrantsOf(key):
			s.State = provider.Unknown
			s.Reason = "it can act, and a grant that the node cannot send may be this key's"
			s.Allowances = nil
			if !s.Root {
				s.Cap = "unknown cap"
			}
		case !snap.knowsFeesOf(key):
			s.State = provider.Unknown
			s.Reason = "it can act, but its fee allowance could not be read"
		}
		snap.keepUnreadHandles(&s, stored[key])
		listing.Sessions = append(listing.Sessions, s)
	}
	if staleErr == nil {
		listing.Sessions = append(listing.Sessions, snap.confirmedDead(q.Known)...)
		listing.Sessions = append(listing.Sessions, snap.deadWithFunds(q.Known)...)
	}
	c.addFunds(ctx, snap.head, listing.Sessions, stored)
	return listing, nil
}

// gap returns the reason why the snapshot may lack a live key, or nil if it is complete.
func (s *snapshot) gap() error {
	if err := s.head.checkFresh(); err != nil {
		return err
	}
	if s.mixedHeights {
		return advice.Errorf("the node moved to a newer block between two pages of the list, so a key may be missing; to use another node, %s", changeURL)
	}
	if s.hiddenGrants > 0 {
		return advice.Errorf("the node cannot send %s of this owner's, so a key may be missing; to use another node, %s",
			text.Count(s.hiddenGrants, "grant"), changeURL)
	}
	if s.feeListErr != nil {
		return advice.Errorf("fee allowances could not be listed, so a key that has only a fee allowance may be missing (%w); try again, or %s",
			s.feeListErr, changeURL)
	}
	return nil
}

// confirmedDead returns the known keys that have ended, although a list is incomplete. A
// key's absence from such a list proves nothing by itself, but these keys' own lookups
// found nothing either.
func (s *snapshot) confirmedDead(known []provider.Session) []provider.Session {
	if s.mixedHeights || s.listsAreWhole() {
		return nil
	}
	var dead []provider.Session
	for _, session := range known {
		// A key that was never listed may have a grant that is still on its way.
		wasListedLive := session.State.Live() && !session.ReadAt.IsZero()
		hasNoRecords := s.knowsAllOf(session.Key) && len(s.records[session.Key]) == 0
		if !wasListedLive || !hasNoRecords {
			continue
		}
		if !session.ExpiresAt.IsZero() && session.ExpiresAt.Before(s.head.blockTime) {
			session.State = provider.Expired
			session.Reason = "past its expiry"
		} else {
			session.State = provider.Revoked
			session.Reason = "no longer listed by the service"
		}
		dead = append(dead, session)
	}
	return dead
}

// deadWithFunds returns the dead keys that last held coins. They stay in the listing so
// that their balances are kept up to date until they are swept.
func (s *snapshot) deadWithFunds(known []provider.Session) []provider.Session {
	var funded []provider.Session
	for _, session := range known {
		if !session.State.Live() && session.Funds != "" && len(s.records[session.Key]) == 0 {
			funded = append(funded, session)
		}
	}
	return funded
}

// addFunds sets the balance of each key whose secret is here, since only those can be
// swept. A balance that cannot be read keeps its stored value.
func (c *client) addFunds(ctx context.Context, head chainHead, sessions []provider.Session, stored map[string]provider.Session) {
	ctx, cancel := wire.Deadline(ctx, optionalReadTimeout)
	defer cancel()
	var reads errgroup.Group
	reads.SetLimit(maxParallelBalances)
	for i := range sessions {
		s := &sessions[i]
		if !c.env.Holds(s.Key) {
			continue
		}
		reads.Go(func() error {
			s.Funds = stored[s.Key].Funds
			if balances, err := c.readBalances(ctx, head, s.Key); err == nil {
				s.Funds = balances.String()
			}
			return nil
		})
	}
	_ = reads.Wait() // No read returns an error.
}
