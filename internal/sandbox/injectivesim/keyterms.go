package injectivesim

import (
	"cmp"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/sandbox/fixture"
)

// FeeAllowance stands for a fee allowance among the permissions of KeyTerms.
const FeeAllowance = "fee allowance"

// KeyTerms returns the terms of the owner's grantees, by address. A permission
// is a message's type URL, and Remaining is what is left of a capped send.
func (s *Service) KeyTerms() map[string]fixture.KeyTerms {
	s.lockAndCatchUp()
	defer s.mu.Unlock()
	keys := map[string]fixture.KeyTerms{}
	for id, g := range s.tip().withoutExpired(s.now()).grants {
		if id.granter != s.fixture.Account.Owner {
			continue
		}
		var expiresAt time.Time
		if g.expires != nil {
			expiresAt = *g.expires
		}
		terms := keys[id.grantee]
		terms.Allow(expiresAt, cmp.Or(id.typeURL, FeeAllowance))
		if id.typeURL == msgSend {
			terms.Remaining = map[string]decimal.Decimal{}
			for _, c := range g.limit {
				terms.Remaining[c.Denom] = c.Amount
			}
		}
		keys[id.grantee] = terms
	}
	return keys
}
