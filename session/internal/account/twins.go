package account

import (
	"slices"

	"mayfly/session/internal/state"
)

// SharesKeysWith reports whether the records under a key are the account's own, or
// those of a twin: another account of the same owner on the same service.
func (a *Account) SharesKeysWith(st *state.State, recordsKey string) bool {
	own := st.Records(a.RecordsKey())
	other := st.Records(recordsKey)
	if own.Place != "" && other.Place != "" {
		return own.Place == other.Place
	}
	// Until both have been listed, only their settings can tell.
	return recordsKey == a.RecordsKey() || a.Origin.Identity == other.Account.Identity
}

// HasTwinIn reports whether another of these accounts has the same keys.
func (a *Account) HasTwinIn(accounts []*Account) bool {
	return state.View(a.Registry.Store, func(st *state.State) bool {
		return slices.ContainsFunc(accounts, func(other *Account) bool {
			return other != a && other.SharesKeysWith(st, a.RecordsKey())
		})
	})
}
