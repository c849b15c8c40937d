package clearnodesim

import (
	"github.com/ethereum/go-ethereum/common"
	"github.com/shopspring/decimal"

	"mayfly/internal/sandbox/fixture"
)

// KeyTerms returns the terms of the fixture owner's active keys, by address.
func (s *Service) KeyTerms() map[string]fixture.KeyTerms {
	s.mu.Lock()
	defer s.mu.Unlock()
	keys := map[string]fixture.KeyTerms{}
	for _, k := range s.activeKeys(s.fixture.Account.Owner) {
		remaining := map[string]decimal.Decimal{}
		for _, limit := range k.limits {
			remaining[limit.Asset] = limit.Allowance.Sub(s.spent[holding{k.SessionKey, limit.Asset}])
		}
		address := common.HexToAddress(k.SessionKey).Hex()
		keys[address] = fixture.KeyTerms{ExpiresAt: k.expires, App: k.Application, Remaining: remaining}
	}
	return keys
}
