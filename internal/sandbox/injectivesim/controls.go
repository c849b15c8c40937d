package injectivesim

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/shopspring/decimal"
)

// Balance is in the denomination's smallest unit.
func (s *Service) Balance(address, denom string) decimal.Decimal {
	defer s.lock()()
	return s.tip().accounts[address].coins.of(denom)
}

// Transactions counts those that blocks have held, failed ones included.
func (s *Service) Transactions() int {
	defer s.lock()()
	return len(s.results)
}

// Replica stops a second node at the present. While it is in use it answers every
// query, and transactions still reach the chain.
func (s *Service) Replica() (use func(bool)) {
	defer s.lock()()
	stopped := slices.Clone(s.blocks)
	return func(on bool) {
		defer s.lock()()
		if s.replica = nil; on {
			s.replica = stopped
		}
	}
}

// Skip makes so many empty blocks at once.
func (s *Service) Skip(blocks uint64) {
	defer s.lock()()
	s.mine(blocks, s.now())
}

// Record is a grant as another app could have made it.
type Record struct {
	Key string
	// Type is the message type that it is revoked by; empty for a fee allowance.
	Type string
	// Listed is its authorization or allowance as JSON. Empty means a generic one.
	Listed string
	// Expires is zero for never.
	Expires time.Time
}

// Plant gives the owner records, in a block of their own.
func (s *Service) Plant(records ...Record) {
	s.edit(func(st *state) {
		for _, r := range records {
			g := grant{typeURL: r.Type, listed: json.RawMessage(r.Listed)}
			if !r.Expires.IsZero() {
				g.expires = new(r.Expires.UTC())
			}
			st.grants[grantID{s.fixture.Account.Owner, r.Key, r.Type}] = g
			st.credit(r.Key, nil)
		}
	})
}

// Drop removes a record at once, as its expiry would, before any queued transaction.
func (s *Service) Drop(key, typeURL string) {
	s.edit(func(st *state) { delete(st.grants, grantID{s.fixture.Account.Owner, key, typeURL}) })
}

func (s *Service) edit(change func(*state)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	st := s.tip().clone()
	change(st)
	s.blocks = append(s.blocks, block{s.tip().height + 1, s.now().UTC(), st})
}
