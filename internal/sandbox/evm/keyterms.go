package evm

import (
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/sandbox/fixture"
)

// KeyTerms returns the terms of the owner's live keys, by address. A permission
// is its id in hex.
func (s *Service) KeyTerms() map[string]fixture.KeyTerms {
	c := s.chain
	defer c.enter()()

	// The registry logs every write, so the last log of a permission is its state.
	type grant struct{ key, permission common.Hash }
	expiries := map[grant]int64{}
	head := c.head()
	byOwner := [][]common.Hash{nil, {common.BytesToHash(s.owner[:])}}
	for _, log := range c.logs(0, head.number(), []common.Address{registry}, byOwner) {
		const signerWord, expiryWord, countWord = 0, 1, 4
		word := func(i int) common.Hash { return common.Hash(log.Data[32*i:]) }
		for i := range int(word(countWord).Big().Int64()) {
			expiries[grant{word(signerWord), word(countWord + 1 + i)}] = word(expiryWord).Big().Int64()
		}
	}

	keys := map[string]fixture.KeyTerms{}
	for g, expiry := range expiries {
		if expiry < int64(head.header.Time) {
			continue
		}
		address := common.BytesToAddress(g.key[:]).Hex()
		terms := keys[address]
		terms.Allow(time.Unix(expiry, 0), g.permission.Hex())
		keys[address] = terms
	}
	return keys
}

// OwnerTransactions counts the owner's transactions, both sealed and pooled. It
// is also the owner's next free nonce.
func (s *Service) OwnerTransactions() uint64 {
	c := s.chain
	defer c.enter()()
	return c.stateAt(c.head()).GetNonce(s.owner) + uint64(len(c.pooled(s.owner)))
}
