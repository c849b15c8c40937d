package revoke

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"mayfly/session/internal/account"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/report"
	"mayfly/session/internal/state"
)

// twinWait is how long an account that has answered waits for a twin that would be the
// better choice.
const twinWait = time.Second

// firstRead publishes the result of a member's first listing to its twins' goroutines.
type firstRead struct {
	once sync.Once
	// done is closed once result is set.
	done   chan struct{}
	result account.ReadResult

	// unneeded ends when a twin has taken over, and with it a listing that is in flight.
	unneeded     context.Context
	markUnneeded context.CancelFunc
}

func newFirstRead() *firstRead {
	read := &firstRead{done: make(chan struct{})}
	read.unneeded, read.markUnneeded = context.WithCancel(context.Background())
	return read
}

func (read *firstRead) publish(result account.ReadResult) {
	read.once.Do(func() {
		read.result = result
		close(read.done)
	})
}

// refreshUnlessLeftToTwin is Refresh, but gives up as soon as a twin has taken over.
func (m *member) refreshUnlessLeftToTwin(ctx context.Context, mode account.ReadMode) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stop := context.AfterFunc(m.firstRead.unneeded, cancel)
	defer stop()
	return m.Refresh(ctx, mode)
}

// chooseAmongTwins decides whether a member that has just been read revokes its keys, or
// leaves them to a twin. Exactly one member acts for each key set, so that a key costs
// one transaction and gets one verdict.
func (r *revocation) chooseAmongTwins(ctx context.Context, m *member) {
	m.firstRead.publish(m.lastRead)
	if !r.claim(ctx, m) {
		m.leftToTwin.Store(true)
		return
	}
	m.Account = m.configured.WithSigner()

	// The twins' listings can stop, except at an endpoint that has never answered: that
	// may lead to other keys.
	for _, twin := range r.twinsOf(m) {
		if twin.configured.EndpointIsKnown() {
			twin.firstRead.markUnneeded()
		}
	}
}

// claimID identifies a key set. Its records key alone is not enough, because an account
// whose endpoint turns out to serve another place keeps that key for its new records.
type claimID struct {
	recordsKey string
	place      string
}

func (m *member) claimID() claimID {
	return state.View(m.Registry.Store, func(st *state.State) claimID {
		keySet := m.KeySetIn(st)
		return claimID{recordsKey: keySet, place: st.Records(keySet).Place}
	})
}

// claim reports whether m acts for its key set. It may be called again for the same member.
func (r *revocation) claim(ctx context.Context, m *member) bool {
	if claimant, claimed := r.claims.Load(m.claimID()); claimed {
		return claimant == m
	}
	// Once m has acted, its twins have stopped and cannot take over.
	if !m.hasClaimed && r.hasBetterTwin(ctx, m) {
		return false
	}
	// A twin's listing may have moved the key set meanwhile, so its id is read again.
	claimant, _ := r.claims.LoadOrStore(m.claimID(), m)
	m.hasClaimed = claimant == m
	return m.hasClaimed
}

func (r *revocation) twinsOf(m *member) []*member {
	twins := m.configured.Twins()
	return lists.Filter(r.members, func(other *member) bool { return slices.Contains(twins, other.configured) })
}

// hasBetterTwin waits for the listings of the twins that could be a better choice than m.
// A member that could be read waits only briefly.
func (r *revocation) hasBetterTwin(ctx context.Context, m *member) bool {
	own := m.firstRead.result
	if own.Err == nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, twinWait)
		defer cancel()
	}
	for _, twin := range r.twinsOf(m) {
		preference := r.comparePreference(twin, m)
		if own.Complete && preference > 0 {
			continue // That twin loses whatever its listing says.
		}
		select {
		case <-twin.firstRead.done:
		case <-ctx.Done():
			continue
		}
		// The listing may have shown that the twin's endpoint now leads to other keys.
		stillTwin := slices.Contains(r.twinsOf(m), twin)
		if stillTwin && cmp.Or(compareReads(twin.firstRead.result, own), preference) < 0 {
			return true
		}
	}
	return false
}

// compareReads sorts a complete listing first, then one with a gap, then a failure.
func compareReads(a, b account.ReadResult) int {
	return cmp.Or(trueFirst(a.Complete, b.Complete), trueFirst(a.Err == nil, b.Err == nil))
}

// comparePreference sorts first the account that the user named, then the one that signs
// most easily, then the one that is first in config.toml.
func (r *revocation) comparePreference(a, b *member) int {
	return cmp.Or(
		trueFirst(a.configured.SelectedBy(r.accountNames), b.configured.SelectedBy(r.accountNames)),
		account.CompareSigners(a.configured, b.configured),
		cmp.Compare(slices.Index(r.members, a), slices.Index(r.members, b)),
	)
}

func trueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}

// actingTwin returns the member that has dealt with the keys that m has now, or nil.
func (r *revocation) actingTwin(m *member) *member {
	for _, other := range r.members {
		if !other.leftToTwin.Load() && other.KeySet() == m.KeySet() {
			return other
		}
	}
	return nil
}

// addTwinFindings reports on the accounts that left their keys to a twin: those that
// could not be read, and those whose twin turned out to have other keys.
func (r *revocation) addTwinFindings(result *report.Report) {
	for _, m := range r.members {
		if !m.leftToTwin.Load() {
			continue
		}
		<-m.firstRead.done
		err := m.firstRead.result.Err
		inScope := r.scope.coversAccounts() && m.configured.SelectedBy(r.accountNames)
		twin := r.actingTwin(m)
		switch {
		case inScope && twin == nil:
			reason := "the account that shared its keys no longer does; run this again"
			result.Unchecked = append(result.Unchecked, report.Verdict{Account: m.configured.Name, Reason: reason})
		case err == nil, errors.Is(err, context.Canceled) && m.configured.EndpointIsKnown():
			continue
		case m.configured.EndpointIsKnown() && (twin == nil || twin.lastRead.Err != nil):
			continue // The keys are reported as unchecked already.
		case m.configured.EndpointIsKnown():
			note := result.Advice.Sprintf("%s could not be read, so another account with the same keys was used: %s", m.configured.Name, err)
			result.Notes = append(result.Notes, note)
		case inScope:
			result.Unchecked = append(result.Unchecked, report.Verdict{Account: m.configured.Name, Reason: result.Advice.Message(err)})
		}
	}
}
