package leakmatch

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"mayfly/keyring"
	"mayfly/session/internal/report"
	"mayfly/session/provider"
)

// fullTrialLimit is how many candidates of each odds are tried under every scheme,
// and indexed for whatever a listing may show later. Deriving public keys is most of
// a search's cost, so the rest are only compared with the Targets.
var fullTrialLimit = [...]int64{OddsGood: 20_000, OddsFair: 20_000, OddsPoor: 5_000, OddsLong: 5_000}

// Matcher derives and indexes the addresses of a leak's clues. It is safe for
// concurrent use.
type Matcher struct {
	schemes schemeSet
	index   *index
	// tried counts the raw candidates of each odds.
	tried [len(fullTrialLimit)]atomic.Int64

	targets      atomic.Pointer[Targets]
	targetsReady chan struct{}
	matched      chan struct{}
	searchDone   chan struct{}

	mu sync.Mutex
	// keystores are the clues that wait for a password.
	keystores  []Clue
	unreadable []report.Verdict
}

// New returns a Matcher for the owners and session keys of some protocols.
func New(protocols []provider.Protocol) *Matcher {
	m := &Matcher{
		index:        newIndex(),
		targetsReady: make(chan struct{}),
		matched:      make(chan struct{}, 1),
		searchDone:   make(chan struct{}),
	}
	for _, protocol := range protocols {
		identity := protocol.Identity
		for _, kind := range Curves(identity) {
			m.schemes.add(identity, kind, identity.KeyOf)
			m.schemes.add(identity, kind, identity.OwnerOf)
		}
	}
	return m
}

// AddKeys tries keys that the caller already has.
func (m *Matcher) AddKeys(ctx context.Context, keys Candidates) {
	m.try(ctx, &candidate{keys: keys})
}

// Start runs a search in the background. It must be called once, with nil if there
// is nothing to search.
func (m *Matcher) Start(ctx context.Context, search Search) {
	if search == nil {
		close(m.searchDone)
		return
	}
	pending := newQueue()
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() { m.work(ctx, pending) })
	}
	go func() {
		unreadable := search(ctx, func(clue Clue) { m.enqueue(pending, clue) })
		pending.close()
		workers.Wait()
		m.AddUnreadable(unreadable...)
		close(m.searchDone)
	}()
}

func (m *Matcher) enqueue(pending *queue, clue Clue) {
	if clue.Unlock != nil {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.keystores = append(m.keystores, clue)
		return
	}
	c := candidate{keys: clue.Keys, file: clue.File, line: int32(clue.Line), odds: min(clue.Odds, OddsLong)}
	if clue.Bytes != nil {
		c.bytes = clue.Bytes()
	}
	pending.put(c)
}

// work tries candidates until the queue is closed. After ctx ends it only drains
// the queue, so that the search is not left waiting for room.
func (m *Matcher) work(ctx context.Context, pending *queue) {
	for {
		c, ok := pending.take()
		if !ok {
			return
		}
		if ctx.Err() == nil {
			m.try(ctx, &c)
		}
	}
}

// try derives a candidate's addresses, and indexes them if it is within
// fullTrialLimit or matches a target.
func (m *Matcher) try(ctx context.Context, c *candidate) {
	fullTrial := c.keys != nil || m.tried[c.odds].Add(1) <= fullTrialLimit[c.odds]
	schemes := m.schemes
	if !fullTrial {
		select {
		case <-m.targetsReady:
		case <-ctx.Done():
			return
		}
		if c.odds != OddsGood {
			schemes = m.targets.Load().schemes
		}
	}

	var addresses []string
	c.eachAddress(schemes, func(address string, _ keyring.Secret) { addresses = append(addresses, address) })
	if !fullTrial && !m.anyTargeted(addresses) {
		return
	}
	m.index.add(*c, addresses)
	// The targets are checked after indexing, in case they have just changed.
	if m.anyTargeted(addresses) {
		m.SignalMatch()
	}
}

func (m *Matcher) anyTargeted(addresses []string) bool {
	targets := m.targets.Load()
	return targets != nil && slices.ContainsFunc(addresses, targets.Has)
}

// Matches receives a value when a target may have matched.
func (m *Matcher) Matches() <-chan struct{} {
	return m.matched
}

// SignalMatch wakes whoever waits on Matches.
func (m *Matcher) SignalMatch() {
	select {
	case m.matched <- struct{}{}:
	default:
	}
}

// SearchDone is closed once every clue but the keystores has been tried.
func (m *Matcher) SearchDone() <-chan struct{} {
	return m.searchDone
}

// Finished reports whether every clue has been tried, keystores included.
func (m *Matcher) Finished() bool {
	select {
	case <-m.searchDone:
	default:
		return false
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return len(m.keystores) == 0
}

// UnlockNext asks for the password of one keystore, if any is left, and tries its keys.
func (m *Matcher) UnlockNext(ctx context.Context) {
	clue, ok := m.nextKeystore()
	if !ok {
		return
	}
	keys, err := clue.Unlock(ctx)
	c := candidate{keys: keys, file: clue.File, line: int32(clue.Line)}
	if err != nil {
		m.AddUnreadable(report.Verdict{Account: c.location(), Reason: err.Error()})
		return
	}
	m.try(ctx, &c)
}

func (m *Matcher) nextKeystore() (Clue, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.keystores) == 0 {
		return Clue{}, false
	}
	next := m.keystores[0]
	m.keystores = m.keystores[1:]
	return next, true
}

// AddUnreadable records parts of the leak that could not be searched.
func (m *Matcher) AddUnreadable(parts ...report.Verdict) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.unreadable = append(m.unreadable, parts...)
}

// Unreadable returns the parts of the leak that could not be searched.
func (m *Matcher) Unreadable() []report.Verdict {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.unreadable)
}

// PartlyTried counts the candidates that were only compared with the targets.
func (m *Matcher) PartlyTried() int64 {
	var count int64
	for odds := range m.tried {
		count += max(m.tried[odds].Load()-fullTrialLimit[odds], 0)
	}
	return count
}
