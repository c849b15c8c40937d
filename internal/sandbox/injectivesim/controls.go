package injectivesim

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/shopspring/decimal"
)

// Balance returns an address's balance, in the denomination's smallest unit.
func (s *Service) Balance(address, denom string) decimal.Decimal {
	s.lockAndCatchUp()
	defer s.mu.Unlock()
	return s.tip().accounts[address].coins.amountOf(denom)
}

// Transactions counts the transactions in blocks, including the failed ones.
func (s *Service) Transactions() int {
	s.lockAndCatchUp()
	defer s.mu.Unlock()
	return len(s.results)
}

// Replica simulates a second node that stops syncing now. After use(true) it answers every
// query, while transactions still reach the real chain.
func (s *Service) Replica() (use func(bool)) {
	s.lockAndCatchUp()
	defer s.mu.Unlock()
	stopped := slices.Clone(s.blocks)
	return func(on bool) {
		s.lockAndCatchUp()
		defer s.mu.Unlock()
		s.replica = nil
		if on {
			s.replica = stopped
		}
	}
}

// Skip advances the chain by a number of blocks, with no time passing.
func (s *Service) Skip(blocks uint64) {
	s.lockAndCatchUp()
	defer s.mu.Unlock()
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
	// Unsendable makes the node fail every reply that would include it.
	Unsendable bool
}

// Plant adds records granted by the owner, in a block of their own and with no transaction.
func (s *Service) Plant(records ...Record) {
	s.edit(func(st *state) {
		for _, r := range records {
			g := grant{typeURL: r.Type, customJSON: json.RawMessage(r.Listed), unsendable: r.Unsendable}
			if !r.Expires.IsZero() {
				g.expires = new(r.Expires.UTC())
			}
			st.addGrant(grantID{granter: s.fixture.Account.Owner, grantee: r.Key, typeURL: r.Type}, g)
			st.ensureAccount(r.Key)
		}
	})
}

// Drop removes a record at once, as its expiry would, before any queued transaction.
func (s *Service) Drop(key, typeURL string) {
	s.edit(func(st *state) {
		delete(st.grants, grantID{granter: s.fixture.Account.Owner, grantee: key, typeURL: typeURL})
	})
}

// edit adds a block with a changed state. It leaves the mempool alone.
func (s *Service) edit(change func(*state)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	st := s.tip().clone()
	change(st)
	s.blocks = append(s.blocks, block{height: s.tip().height + 1, time: s.now().UTC(), state: st})
}
