package state

import (
	"slices"
	"strings"
	"time"

	"mayfly/internal/advice"
	"mayfly/session/provider"
)

// Includes is a protocol's rule on which permission includes which. It may be nil.
// See provider.Protocol.Includes.
type Includes func(held, wanted string) bool

// PermissionsGiving returns the permissions through which a key has a power: the one
// of that name, and any that includes it. A key lacks the power only if there are none.
func PermissionsGiving(s *provider.Session, wanted string, includes Includes, now time.Time) []provider.Permission {
	var giving []provider.Permission
	for _, held := range s.Permissions {
		// A lingering key is still accepted after its expiry.
		valid := held.ExpiresAt.IsZero() || held.ExpiresAt.After(s.ServiceTime(now)) || s.State == provider.Lingering
		gives := strings.EqualFold(held.Name, wanted) || (includes != nil && includes(held.Name, wanted))
		if valid && gives {
			giving = append(giving, held)
		}
	}
	return giving
}

// NamesGiving returns the names of the permissions through which a key has any of
// several powers.
func NamesGiving(s *provider.Session, wanted []string, includes Includes, now time.Time) []string {
	var names []string
	for _, power := range wanted {
		for _, held := range PermissionsGiving(s, power, includes, now) {
			if !slices.Contains(names, held.Name) {
				names = append(names, held.Name)
			}
		}
	}
	return names
}

// IsRevoked reports whether a revocation's own effect shows on a key. With no
// permissions named, the whole key must be dead. Otherwise the service must have
// confirmed that the key holds no permission of those names. It may still have their
// powers through another permission, which NamesGiving tells.
func IsRevoked(s *provider.Session, permissions []string, now time.Time) bool {
	if !s.State.Live() {
		return true
	}
	unconfirmed := s.State == provider.Unknown || s.State == provider.Pending
	if len(permissions) == 0 || unconfirmed {
		return false
	}
	return len(NamesGiving(s, permissions, nil, now)) == 0
}

// RevokeStep advises revoking a key, or only some of its permissions.
func RevokeStep(id string, permissions []string) advice.Step {
	if len(permissions) == 0 {
		return advice.Run(advice.Revoke, id)
	}
	args := []string{id}
	for _, name := range permissions {
		args = append(args, "--permission", name)
	}
	return advice.Run(advice.RevokePermissions, args...)
}
