package evm

import (
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/state"
	"github.com/ethereum/go-ethereum/core/tracing"
	"github.com/holiman/uint256"
)

// Mine seals a block now, with whatever in the pool pays the base fee.
func (s *Service) Mine() { s.Skip(0) }

// Skip lets that many epochs pass as null rounds, then seals a block. The
// chain's time does not jump with its height.
func (s *Service) Skip(epochs uint64) {
	defer s.chain.enter()()
	s.chain.seal(epochs, nil)
}

// SetBaseFee changes the price of gas, in attoFIL. Transactions whose fee cap is
// below it stay in the pool.
func (s *Service) SetBaseFee(atto int64) {
	defer s.chain.enter()()
	s.chain.baseFee = big.NewInt(atto)
	s.chain.seal(0, nil)
}

// SetBalance gives an address that many attoFIL, in a new block.
func (s *Service) SetBalance(address common.Address, atto *big.Int) {
	defer s.chain.enter()()
	s.chain.seal(0, func(db *state.StateDB) {
		db.SetBalance(address, uint256.MustFromBig(atto), tracing.BalanceChangeUnspecified)
	})
}

// Index is the health of an index of logs.
type Index int

// An index that is not Whole has no logs. An Unfinished one admits that where the
// real one would, and a Silent one never.
const (
	Whole Index = iota
	Unfinished
	Silent
)

// SetIndexes changes the health of the node's and the explorer's.
func (s *Service) SetIndexes(node, explorer Index) {
	defer s.chain.enter()()
	s.chain.nodeIndex, s.chain.explorerIndex = node, explorer
}

// IndexFrom makes the node's index begin at a block, as after a start from a snapshot.
func (s *Service) IndexFrom(height uint64) {
	defer s.chain.enter()()
	s.chain.indexedFrom = height
}

// Balance is what an address holds, in attoFIL.
func (s *Service) Balance(address common.Address) *big.Int {
	defer s.chain.enter()()
	return s.chain.stateAt(s.chain.head()).GetBalance(address).ToBig()
}

// Height is the number of the newest block.
func (s *Service) Height() uint64 {
	defer s.chain.enter()()
	return s.chain.head().number()
}

// Reorg drops the blocks above height, with their transactions, and empties the
// pool. The next block starts another fork.
func (s *Service) Reorg(height uint64) {
	c := s.chain
	defer c.enter()()
	c.blocks = slices.DeleteFunc(c.blocks, func(b *block) bool { return b.number() > height })
	for hash, m := range c.messages {
		if m.receipt == nil || m.receipt.BlockNumber.Uint64() > height {
			delete(c.messages, hash)
		}
	}
	c.pool = nil
	c.fork++
}
