package filecoin

import (
	"slices"

	"mayfly/session/provider"
)

// row describes a key whose expiries have been read. It judges them by the time of the
// newest block. As in Warm Storage, a permission is still valid in the second of its expiry.
func (s *scan) row(key *candidate, logged *keyHistory) provider.Session {
	now := s.chain.head.timestamp()
	lastExpiry := slices.Max(key.expiries)
	isActive := lastExpiry >= now
	row := provider.Session{
		Key:       key.address.Hex(),
		Label:     logged.Origin,
		Cap:       "no cap",
		CreatedAt: unixTime(logged.FirstGrantTime),
		ExpiresAt: unixTime(lastExpiry),
		Funds:     key.funds,
	}
	row.Link = s.client.explorerLink("address", row.Key)

	// An active key lists its valid permissions. An expired key lists all that it had.
	var listed, lapsed []permission
	for i, id := range key.permissions {
		expiry := key.expiries[i]
		if expiry == 0 {
			continue
		}
		if isActive && expiry < now {
			lapsed = append(lapsed, id)
			continue
		}
		listed = append(listed, id)
		row.Permissions = append(row.Permissions, provider.Permission{
			Name:        id.String(),
			ExpiresAt:   unixTime(expiry),
			Destructive: id.info().destructive,
		})
	}
	row.Terms = provider.Request{TTL: logged.ttl(), Label: logged.label(), Permissions: permissionNames(listed)}
	if len(lapsed) > 0 {
		row.Details = append(row.Details, provider.Detail{Name: "Lapsed", Value: joinNames(lapsed)})
	}

	if isActive {
		row.State = provider.Active
		row.Warnings = activeKeyWarnings(listed, lastExpiry)
		return row
	}
	row.State, row.Reason = inactiveState(lastExpiry, logged)
	if len(s.history.Unread) > 0 {
		row.Warnings = []string{"History incomplete: it may still hold a custom permission granted in blocks that could not be read."}
	}
	return row
}

// inactiveState returns the state of a key that has no valid permission, and the reason.
func inactiveState(lastExpiry uint64, logged *keyHistory) (provider.State, string) {
	switch {
	case lastExpiry > 0:
		return provider.Expired, "All of its permissions have expired, by the chain's clock."
	case logged.ReorgedOut:
		return provider.Unknown, "A reorg removed its grant, which may be mined again with the owner's pending transactions."
	default:
		return provider.Revoked, "The registry holds no permission for it."
	}
}

func activeKeyWarnings(valid []permission, lastExpiry uint64) []string {
	var warnings []string
	if lastExpiry > maxTimestamp {
		warnings = append(warnings, "Never expires: it works until it is revoked.")
	}
	if destructive := destructiveAmong(valid); len(destructive) > 0 {
		warnings = append(warnings, "Can destroy data: it holds "+joinNames(destructive)+".")
	}
	return warnings
}
