package turnkey

import "mayfly/session/provider"

// What a session can do, as its details and its review say it. Turnkey accepts a session's
// stamp wherever it accepts its user's. A scoped session is one that has a profile.
const (
	readScope = "the whole organization and its sub-organizations"

	readOnlyPowers  = "read " + readScope + "; it signs nothing"
	readOnlyWarning = "Cannot be revoked: a read-only session lasts one hour, whatever lifetime is asked for"

	unscopedPowers  = "sign, export wallets and private keys, approve activities, and change users, policies and credentials"
	unscopedWarning = "Can outlast itself: it can add a long-lived key or a passkey, and delete yours. " +
		"A profile can prevent that; policies do not restrict a root quorum"

	// Turnkey does not say whether a scope applies to queries, or is inherited by a login
	// that the session stamps, so these assume the worst.
	scopedReads   = "perhaps read " + readScope + ", whatever the scope"
	scopedWarning = "Only as narrow as its scope: if that allows CREDENTIAL or AUTH activities, it may add a long-lived key or a login with no profile"
)

// fullPowers is the one permission of a key that has no profile.
const fullPowers = "all that its user may do"

// includes implements provider.Protocol.Includes. A key with no profile has every
// permission. A profile includes no other, since Turnkey does not even say that it allows reads.
func includes(held, _ string) bool { return held == fullPowers }

// setPowers sets a session's permissions and their details. It also adds any profile to
// the session's terms, so that a rotation keeps it.
func setPowers(s *provider.Session, profileID string, profiles []profile) {
	s.Cap = "no cap"
	if profileID == "" {
		s.Permissions = []provider.Permission{{Name: fullPowers, Destructive: true}}
		s.Details = append(s.Details, provider.Detail{Name: "Powers", Value: "read " + readScope + "; as far as its user may, " + unscopedPowers})
		return
	}
	sessionProfile, _ := profileByID(profiles, profileID)
	s.Permissions = []provider.Permission{{Name: "profile " + sessionProfile.Name}}
	s.Details = append(s.Details,
		provider.Detail{Name: "Profile", Value: sessionProfile.Name},
		provider.Detail{Name: "Scope", Value: sessionProfile.Scope},
		provider.Detail{Name: "Powers", Value: "what its user may do within the scope; " + scopedReads},
	)
	if s.Terms.Options != nil {
		s.Terms.Options[termProfile] = profileID
	}
}

// preview implements provider.Protocol.Preview.
func preview(r provider.Request) provider.Preview {
	if r.Options[termRoute] == routeReadOnly {
		return provider.Preview{Powers: []string{readOnlyPowers}, Warnings: []string{readOnlyWarning}}
	}
	if profile := r.Options[termProfile]; profile != "" {
		return provider.Preview{
			Powers:   []string{"do what its user may within the profile " + profile, scopedReads},
			Warnings: []string{scopedWarning},
		}
	}
	return provider.Preview{
		Powers:   []string{"do all that its user may, with no spending cap: " + unscopedPowers, "read " + readScope},
		Warnings: []string{unscopedWarning},
	}
}
