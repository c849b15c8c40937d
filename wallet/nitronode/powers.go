package nitronode

import (
	"slices"
	"strings"

	"mayfly/internal/input"
	"mayfly/internal/text"
	"mayfly/session/provider"
)

// permissions returns a state's scope as the permissions of a listed key.
func (s state) permissions() []provider.Permission {
	var permissions []provider.Permission
	add := func(prefix string, names []string) {
		for _, name := range slices.Sorted(slices.Values(names)) {
			permissions = append(permissions, provider.Permission{Name: prefix + name, ExpiresAt: s.expiry()})
		}
	}
	add("", s.Assets)
	add("app:", s.Apps)
	add("app-session:", s.AppSessions)
	return permissions
}

// powers says, for a review, what a state's scope lets its key do.
func (s state) powers() provider.Preview {
	var powers, warnings []string
	if len(s.Assets) > 0 {
		assets := strings.Join(s.Assets, ", ")
		powers = append(powers, "move any amount of "+assets+" to any address or app session, and open, withdraw from or close its channels: no cap")
		warnings = append(warnings, "No cap: whoever holds this key can spend all of those assets until it expires or is revoked.")
	}
	if len(s.Apps) > 0 {
		powers = append(powers, "sign for app sessions of "+strings.Join(s.Apps, ", ")+", which can pay out all funds in them: no cap")
	}
	for _, id := range s.AppSessions {
		powers = append(powers, "sign for app session "+text.Short(id)+", which can pay out all funds in it: no cap")
	}
	return provider.Preview{Powers: powers, Warnings: warnings}
}

// preview implements Protocol.Preview.
func preview(request provider.Request) provider.Preview {
	scope := state{
		Assets:      request.Permissions,
		Apps:        input.Words(request.App),
		AppSessions: input.Words(request.Options[termAppSession]),
	}
	if !scope.hasScope() {
		return provider.Preview{Powers: []string{"do nothing yet: it needs an asset or an application"}}
	}
	return scope.powers()
}
