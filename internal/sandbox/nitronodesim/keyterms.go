package nitronodesim

import (
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/sandbox/fixture"
)

// KeyTerms returns the terms of the fixture owner's active keys, by address. The
// permissions are the assets, application ids and app session ids of both kinds
// of record.
func (s *Service) KeyTerms() map[string]fixture.KeyTerms {
	s.mu.Lock()
	defer s.mu.Unlock()
	keys := map[string]fixture.KeyTerms{}
	for _, r := range s.records {
		if !strings.EqualFold(r.User, s.fixture.Account.Owner) || !s.active(r) {
			continue
		}
		address := common.HexToAddress(r.Key).Hex()
		expiresAt := time.Unix(r.ExpiresAt, 0)
		terms := keys[address]
		terms.Allow(expiresAt, r.Assets...)
		terms.Allow(expiresAt, r.Apps...)
		terms.Allow(expiresAt, r.AppSessions...)
		keys[address] = terms
	}
	return keys
}
