package suisim

import (
	"time"

	"mayfly/internal/sandbox/fixture"
)

// DubheKeyTerms returns the terms of the owner's accepted Dubhe sessions, by
// address. App is the dapp's name. A lingering key's expiry is in the past.
func (s *Service) DubheKeyTerms() map[string]fixture.KeyTerms {
	s.mu.Lock()
	defer s.mu.Unlock()
	head := s.head()
	dappNames := map[string]string{}
	for _, o := range head.objects {
		if dapp, ok := o.value.(dappStorage); ok {
			dappNames[dapp.DappKey] = dapp.Name
		}
	}
	keys := map[string]fixture.KeyTerms{}
	for _, o := range head.objects {
		storage := asStorage(o)
		if storage.Owner != s.owner || !head.accepts(storage) {
			continue
		}
		keys[storage.Key.String()] = fixture.KeyTerms{
			ExpiresAt: time.UnixMilli(int64(storage.ExpiresAt)),
			App:       dappNames[storage.DappKey],
		}
	}
	return keys
}
