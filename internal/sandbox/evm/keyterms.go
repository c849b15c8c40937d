package evm

import (
	"math/big"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/sandbox/fixture"
)

// authorization identifies one of the owner's expiries in the registry.
type authorization struct {
	key        common.Address
	permission common.Hash
}

// validAuthorizations returns the expiry of each permission that Warm Storage would
// accept now. The registry logs every write, so a permission's last log is its state. The
// logs are decoded here, and not by the provider, since tests judge the provider by this.
func (s *Service) validAuthorizations() map[authorization]*big.Int {
	// The positions of the 32-byte words in a log's data. The permissions follow their count.
	const (
		keyWord    = 0
		expiryWord = 1
		countWord  = 4
	)
	c := s.chain
	c.lockAndCatchUp()
	defer c.unlock()

	now := new(big.Int).SetUint64(c.head().header.Time)
	ownersLogs := [][]common.Hash{nil, {common.BytesToHash(s.owner[:])}}
	valid := map[authorization]*big.Int{}
	for _, log := range c.findLogs(0, c.head().number(), []common.Address{registry}, ownersLogs) {
		word := func(i int) common.Hash { return common.Hash(log.Data[common.HashLength*i:]) }
		key := common.BytesToAddress(word(keyWord).Bytes())
		expiry := word(expiryWord).Big()
		for i := range int(word(countWord).Big().Int64()) {
			written := authorization{key: key, permission: word(countWord + 1 + i)}
			if expiry.Cmp(now) >= 0 {
				valid[written] = expiry
			} else {
				delete(valid, written)
			}
		}
	}
	return valid
}

// liveKeys returns the sorted addresses of the owner's keys that can act.
func (s *Service) liveKeys() []string {
	var keys []string
	for valid := range s.validAuthorizations() {
		keys = append(keys, valid.key.Hex())
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

// KeyTerms returns the terms of the owner's live keys, by address. A permission is named
// by its id in hex.
func (s *Service) KeyTerms() map[string]fixture.KeyTerms {
	keys := map[string]fixture.KeyTerms{}
	for valid, expiry := range s.validAuthorizations() {
		terms := keys[valid.key.Hex()]
		terms.Allow(expiryTime(expiry), valid.permission.Hex())
		keys[valid.key.Hex()] = terms
	}
	return keys
}

// expiryTime converts an expiry, which may be as large as 2^256-1, to a time no later than the year 9999.
func expiryTime(expiry *big.Int) time.Time {
	latest := time.Date(9999, time.December, 31, 0, 0, 0, 0, time.UTC)
	if !expiry.IsInt64() || expiry.Int64() > latest.Unix() {
		return latest
	}
	return time.Unix(expiry.Int64(), 0)
}

// OwnerTransactions counts the owner's transactions, both mined and pending. That is
// also the owner's next free nonce.
func (s *Service) OwnerTransactions() uint64 {
	c := s.chain
	c.lockAndCatchUp()
	defer c.unlock()
	return c.stateAt(c.head()).GetNonce(s.owner) + uint64(len(c.pendingFrom(s.owner)))
}
