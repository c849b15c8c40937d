package yellow

import (
	"net/url"
	"strings"
	"time"

	"mayfly/session/provider"
)

// CheckEndpoint refuses a URL that is not a WebSocket URL.
func CheckEndpoint(rawURL string) error {
	scheme, _, _ := strings.Cut(strings.ToLower(rawURL), "://")
	if scheme != "ws" && scheme != "wss" {
		return provider.Invalid("url", "a Yellow node's URL begins with wss:// or ws://, and usually ends in /ws")
	}
	return nil
}

// Unreachable returns the doctor's findings for a node that could not be read.
func Unreachable(err error) []provider.Finding {
	return []provider.Finding{{
		Check:  "endpoint",
		Detail: err.Error(),
		Remedy: "check the connection, and the account's URL and protocol",
	}}
}

// AddKeyOfOtherNode adds to a listing a known key that was granted on a different node
// from the one that answered. That this node lacks the key proves nothing, so until the
// key expires its state is unknown and the listing has a gap.
func AddKeyOfOtherNode(listing *provider.Listing, key provider.Session, now time.Time) {
	if key.ExpiresAt.After(now) {
		key.State = provider.Unknown
		key.Reason = "it was granted on a different node from the one now at this URL, and may still work there"
		listing.Gap = "this node has no record of keys that were listed before, so it was reset or is a different node; check the account's URL"
	} else {
		key.State = provider.Expired
		key.Reason = "its expiry time has passed"
	}
	listing.Sessions = append(listing.Sessions, key)
}

// ReachesMainnet reports whether an account is on mainnet, going by the name of its
// network or the host of its URL.
func ReachesMainnet(account provider.Account, mainnet provider.Network) bool {
	return account.Network == mainnet.Name || hostOf(account.URL) == hostOf(mainnet.URL)
}

// MainnetWarning returns a warning if an account reaches mainnet under another network
// name, and otherwise nil. An account that is named mainnet is marked by the core.
func MainnetWarning(account provider.Account, mainnet provider.Network) []string {
	if account.Network == mainnet.Name || !ReachesMainnet(account, mainnet) {
		return nil
	}
	return []string{"MAINNET: this URL is Yellow's production node, with real money."}
}

// hostOf returns a URL's host name in canonical form, or "" if it has none.
func hostOf(rawURL string) string {
	parsed, err := url.Parse(rawURL)
	if err != nil {
		return ""
	}
	return strings.TrimSuffix(strings.ToLower(parsed.Hostname()), ".")
}
