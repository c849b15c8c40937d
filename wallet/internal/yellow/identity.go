package yellow

import (
	"errors"
	"net/url"
	"strings"
	"time"

	"mayfly/session/provider"
)

// These nodes have no chain id. What stands for one is the node's address, and
// the host.

// ErrOtherNode stops a signature that was reviewed for another node.
var ErrOtherNode = provider.NotSent("another node answers at this URL than did for the review; nothing was signed")

// ErrSignedElsewhere keeps a signed request from a node that it was not reviewed for.
var ErrSignedElsewhere = errors.New("it was signed for another node than the one that answers now; put the account's URL back")

// ErrUnasked keeps background work from sending a request that registers a key.
var ErrUnasked = errors.New("it registers a key in order to end it, so only 'mayfly revoke' sends it")

// Stray adds to a listing a key that some other node accepted. Its absence here
// proves nothing, so it stays in doubt until its own expiry.
func Stray(l *provider.Listing, s provider.Session, now time.Time) {
	s.State, s.Reason = provider.Expired, "its time ran out"
	if s.ExpiresAt.After(now) {
		s.State, s.Reason = provider.Unknown, "the node that answers now is not the one that accepted it"
		l.Gap = "this node does not know keys that were read here before, so it was reset or is another one; check the account's URL"
	}
	l.Sessions = append(l.Sessions, s)
}

// ReachesMainnet reports whether an account is on mainnet, by its network's name
// or by its URL's host.
func ReachesMainnet(a provider.Account, mainnet provider.Network) bool {
	return a.Network == mainnet.Name || hostOf(a.URL) == hostOf(mainnet.URL)
}

// Disguised warns of an account that reaches mainnet under another name.
func Disguised(a provider.Account, mainnet provider.Network) []string {
	if a.Network == mainnet.Name || !ReachesMainnet(a, mainnet) {
		return nil
	}
	return []string{"MAINNET: this URL is Yellow's production node, with real money."}
}

// hostOf returns a URL's host in canonical spelling, or nothing if it has none.
func hostOf(rawURL string) string {
	u, err := url.Parse(rawURL)
	if err != nil {
		return ""
	}
	return strings.TrimSuffix(strings.ToLower(u.Hostname()), ".")
}
