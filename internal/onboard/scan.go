package onboard

import (
	"context"
	"slices"

	"mayfly/session"
)

// Found is what a scan of one site found.
type Found struct {
	// Account says whether the site was read in full.
	Account  session.Standing
	LiveKeys []session.Session
}

// Scan looks for the owner's live keys on a site, and saves nothing. It fails only if
// the service says that the address is not a wallet's, such as the id of a Sui object.
// Any other failure is in Found.Account.
func Scan(ctx context.Context, m *session.Manager, site session.Site) (Found, error) {
	account, keys, err := m.Scan(ctx, site)
	liveKeys := slices.DeleteFunc(keys, func(key session.Session) bool { return !key.State.Live() })
	return Found{Account: account, LiveKeys: liveKeys}, err
}

// CanScan reports whether Scan can see a site's keys. A service that lists keys only
// to their owner needs a login, and a scan can log in only through a wallet.
func CanScan(site session.Site) bool {
	return !site.Service.NeedsLogin || site.Signer != ""
}
