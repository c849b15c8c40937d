package browser

import (
	"slices"

	"mayfly/session/provider"
)

// walletKinds are the kinds of wallet that the page looks for.
var walletKinds = []provider.WalletKind{provider.EthereumWallet, provider.SuiWallet}

// OtherWalletKinds returns the kinds of wallet that the page has seen in the browser, other
// than kind. It is complete once the page has answered a request.
func (s *Server) OtherWalletKinds(kind provider.WalletKind) []provider.WalletKind {
	s.mu.Lock()
	defer s.mu.Unlock()
	var others []provider.WalletKind
	for _, seen := range s.seenKinds {
		if seen != kind {
			others = append(others, seen)
		}
	}
	return others
}

// noteWalletKinds records the kinds that the page reports, and ignores any that is unknown.
func (s *Server) noteWalletKinds(reported []provider.WalletKind) {
	for _, kind := range walletKinds {
		if slices.Contains(reported, kind) && !slices.Contains(s.seenKinds, kind) {
			s.seenKinds = append(s.seenKinds, kind)
		}
	}
}
