package turnkeysim

import (
	"time"

	"mayfly/internal/sandbox/fixture"
)

// KeyTerms returns the terms of the root user's expiring keys, by public key. A
// key's one permission is its credential type, which tells how it was granted.
// Keys that wait for approval have no terms yet.
func (s *Service) KeyTerms() map[string]fixture.KeyTerms {
	s.mu.Lock()
	defer s.mu.Unlock()
	keys := map[string]fixture.KeyTerms{}
	for _, k := range s.root.keys {
		if !k.expiring() || k.expired(s.now()) {
			continue
		}
		keys[k.Credential.PublicKey] = fixture.KeyTerms{
			ExpiresAt:   time.Unix(k.CreatedAt.Seconds+k.Lifetime, 0),
			Permissions: []string{k.Credential.Type},
		}
	}
	return keys
}
