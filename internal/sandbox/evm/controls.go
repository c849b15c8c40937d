package evm

import (
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/state"
	"github.com/ethereum/go-ethereum/core/tracing"
	"github.com/holiman/uint256"
)

// Mine adds a block now, with the pending transactions that pay the base fee.
func (s *Service) Mine() { s.Skip(0) }

// Skip lets that many epochs pass as null rounds, then mines a block. The
// chain's time does not jump with its height.
func (s *Service) Skip(epochs uint64) {
	s.chain.lockAndCatchUp()
	defer s.chain.unlock()
	s.chain.mineWith(epochs, nil)
}

// SetBaseFee changes the price of gas, in attoFIL. Transactions whose fee cap is
// below it stay in the pool.
func (s *Service) SetBaseFee(atto int64) {
	s.chain.lockAndCatchUp()
	defer s.chain.unlock()
	s.chain.baseFee = big.NewInt(atto)
	s.chain.mine()
}

// SetBalance gives an address that many attoFIL, in a new block.
func (s *Service) SetBalance(address common.Address, atto *big.Int) {
	s.chain.lockAndCatchUp()
	defer s.chain.unlock()
	s.chain.mineWith(0, func(db *state.StateDB) {
		db.SetBalance(address, uint256.MustFromBig(atto), tracing.BalanceChangeUnspecified)
	})
}

// Index is the health of an index of logs.
type Index int

const (
	// Whole is an index that has every log.
	Whole Index = iota
	// Unfinished is an index that has no logs, and says so where a real one would.
	Unfinished
	// Silent is an index that has no logs, and never says so.
	Silent
)

// SetIndexes changes the health of the node's and the explorer's indexes.
func (s *Service) SetIndexes(node, explorer Index) {
	s.chain.lockAndCatchUp()
	defer s.chain.unlock()
	s.chain.nodeIndex = node
	s.chain.explorerIndex = explorer
}

// IndexFrom makes the node's index begin at a block, as after a start from a snapshot.
func (s *Service) IndexFrom(height uint64) {
	s.chain.lockAndCatchUp()
	defer s.chain.unlock()
	s.chain.nodeIndexStart = height
}

// Balance returns what an address holds, in attoFIL.
func (s *Service) Balance(address common.Address) *big.Int {
	s.chain.lockAndCatchUp()
	defer s.chain.unlock()
	return s.chain.stateAt(s.chain.head()).GetBalance(address).ToBig()
}

// Height returns the number of the newest block.
func (s *Service) Height() uint64 {
	s.chain.lockAndCatchUp()
	defer s.chain.unlock()
	return s.chain.head().number()
}

// Reorg drops the blocks above height, with their transactions, and empties the
// pool. The next block starts another fork.
func (s *Service) Reorg(height uint64) {
	c := s.chain
	c.lockAndCatchUp()
	defer c.unlock()
	c.blocks = slices.DeleteFunc(c.blocks, func(b *block) bool { return b.number() > height })
	for hash, m := range c.messages {
		if m.isPending() || m.receipt.BlockNumber.Uint64() > height {
			delete(c.messages, hash)
		}
	}
	c.pool = nil
	c.reorgCount++
}
