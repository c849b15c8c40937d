package turnkey

import "mayfly/session/provider"

// What a session can do, in the words of its row and its review. Turnkey takes a
// session's stamp wherever it takes its user's.
const (
	readable = "the whole organization and its sub-organizations"

	readOnlyPowers = "read " + readable + "; it signs nothing"
	readOnlyLasts  = "Cannot be revoked: a read-only session lasts one hour, whatever lifetime is asked for"

	unscopedPowers   = "sign, export wallets and private keys, approve activities, and change users, policies and credentials"
	unscopedOutlasts = "Can outlast itself: it can add a long-lived key or a passkey, and delete yours. " +
		"A profile can prevent that; no policy binds a root quorum"

	// Turnkey does not say whether a scope binds queries, or passes to a login
	// that the session stamps.
	scopedReads    = "perhaps read " + readable + ", whatever the scope"
	scopedOutlasts = "Only as narrow as its scope: if that admits CREDENTIAL or AUTH activities, it may add a long-lived key or a login with no profile"
)

// fullPowers is the one permission of a key that has no profile.
const fullPowers = "all that its user may do"

// includes implements Protocol.Includes. A profile only narrows what its user may
// do. Turnkey does not say whether one lets a key read, so it includes nothing.
func includes(held, _ string) bool { return held == fullPowers }

func describePowers(s *provider.Session, profileID string, profiles []profile) {
	s.Cap = "no cap"
	if profileID == "" {
		s.Permissions = []provider.Permission{{Name: fullPowers, Destructive: true}}
		s.Details = append(s.Details, provider.Detail{Name: "Powers", Value: "read " + readable + "; as far as its user may, " + unscopedPowers})
		return
	}
	scope, _ := profileByID(profiles, profileID)
	s.Permissions = []provider.Permission{{Name: "profile " + scope.Name}}
	s.Details = append(s.Details,
		provider.Detail{Name: "Profile", Value: scope.Name},
		provider.Detail{Name: "Scope", Value: scope.Scope},
		provider.Detail{Name: "Powers", Value: "what its user may do within the scope; " + scopedReads},
	)
	if s.Terms.Options != nil {
		s.Terms.Options[termProfile] = profileID
	}
}

func preview(r provider.Request) provider.Preview {
	switch profile := r.Options[termProfile]; {
	case r.Options[termRoute] == routeReadOnly:
		return provider.Preview{Powers: []string{readOnlyPowers}, Warnings: []string{readOnlyLasts}}
	case profile != "":
		return provider.Preview{Powers: []string{"do what its user may within the profile " + profile, scopedReads}, Warnings: []string{scopedOutlasts}}
	}
	return provider.Preview{
		Powers:   []string{"do all that its user may, with no spending cap: " + unscopedPowers, "read " + readable},
		Warnings: []string{unscopedOutlasts},
	}
}
