package turnkey

import (
	"cmp"
	"encoding/json"
	"strings"
	"time"

	"mayfly/session/provider"
)

// The credential types that invalidate-existing can delete. A key's type is its origin:
// it says how the key was created, and not whether it expires.
const (
	originLogin     = "CREDENTIAL_TYPE_LOGIN"
	originReadWrite = "CREDENTIAL_TYPE_READ_WRITE_SESSION_KEY_P256"
)

const readOnlyIrrevocable = "Turnkey cannot revoke a read-only session; it ends by itself an hour after it began"

var originNames = map[string]string{
	originLogin:                             "login",
	originReadWrite:                         "read-write session",
	"CREDENTIAL_TYPE_API_KEY_P256":          "API key",
	"CREDENTIAL_TYPE_API_KEY_SECP256K1":     "API key or wallet sign-in (secp256k1)",
	"CREDENTIAL_TYPE_API_KEY_ED25519":       "API key or wallet sign-in (Ed25519)",
	"CREDENTIAL_TYPE_OTP_AUTH_KEY_P256":     "one-time code sign-in",
	"CREDENTIAL_TYPE_EMAIL_AUTH_KEY_P256":   "email sign-in",
	"CREDENTIAL_TYPE_OAUTH_KEY_P256":        "OAuth sign-in",
	"CREDENTIAL_TYPE_RECOVER_USER_KEY_P256": "account recovery",
}

// ref is what this package stores in Session.Ref. Which fields are set tells the three
// kinds of session apart: see isRegistered, isPending and isReadOnly.
type ref struct {
	Organization string `json:"organization"`
	User         string `json:"user,omitempty"`
	KeyID        string `json:"id,omitempty"`
	Name         string `json:"name,omitempty"`
	Origin       string `json:"origin,omitempty"`
	Profile      string `json:"profile,omitempty"`
	Activity     string `json:"activity,omitempty"`
	Fingerprint  string `json:"fingerprint,omitempty"`
}

// isRegistered reports whether the session has been listed as an API key.
func (r ref) isRegistered() bool { return r.KeyID != "" }

// isPending reports whether the session's grant is an activity that has not been executed yet.
func (r ref) isPending() bool { return r.Fingerprint != "" }

// isReadOnly reports whether the session is a read-only token that has been issued.
func (r ref) isReadOnly() bool { return r.Activity != "" && !r.isPending() }

func (r ref) encode() json.RawMessage {
	encoded, _ := json.Marshal(r) // A ref has only strings.
	return encoded
}

// refOf returns the zero ref for a session that was never listed.
func refOf(s provider.Session) ref {
	var r ref
	if json.Unmarshal(s.Ref, &r) != nil {
		return ref{}
	}
	return r
}

// stateAt judges an expiry by Turnkey's time. If that is zero, meaning unknown, this
// machine's clock can put a key in doubt but cannot end it. A zero expiry means never.
func stateAt(expiry, serverTime time.Time) (state provider.State, reason string) {
	if expiry.IsZero() {
		return provider.Active, ""
	}
	if serverTime.IsZero() {
		if time.Now().Before(expiry) {
			return provider.Active, ""
		}
		return provider.Unknown, "past its lifetime by this machine's clock, but Turnkey's reply gave no time"
	}
	if serverTime.Before(expiry) {
		return provider.Active, ""
	}
	return provider.Expired, "its lifetime is over by Turnkey's clock"
}

// keySessions converts every API key in a snapshot, including the long-lived and expired ones.
func (p *accountProvider) keySessions(keys keySnapshot) []provider.Session {
	profiles := p.memo().Profiles
	var sessions []provider.Session
	for _, k := range keys.APIKeys {
		sessions = append(sessions, p.keySession(k, keys, profiles))
	}
	return sessions
}

func (p *accountProvider) keySession(k apiKey, keys keySnapshot, profiles []profile) provider.Session {
	subj := keys.subject
	publicKey := strings.ToLower(k.Credential.PublicKey)
	origin := k.Credential.Type
	profileID := k.Credential.SessionProfileID
	label := strings.TrimSuffix(k.Name, nameSuffix(publicKey))
	s := provider.Session{
		Key:       publicKey,
		Label:     label,
		CreatedAt: k.CreatedAt.time(),
		Permanent: k.Lifetime == 0,
		Own:       publicKey == p.ownerKey,
		Details: []provider.Detail{
			{Name: "Origin", Value: cmp.Or(originNames[origin], origin)},
			{Name: "User", Value: subj.UserName},
			{Name: "API key id", Value: k.ID},
		},
		Terms: provider.Request{TTL: k.Lifetime.duration(), Label: label, Options: provider.Values{termRoute: k.rotationRoute(subj)}},
		Ref:   ref{Organization: subj.Organization, User: subj.User, KeyID: k.ID, Name: k.Name, Origin: origin, Profile: profileID}.encode(),
	}
	if !s.Permanent {
		s.ExpiresAt = k.CreatedAt.plus(k.Lifetime)
	}
	s.State, s.Reason = stateAt(s.ExpiresAt, keys.serverTime)
	setPowers(&s, profileID, profiles)
	if s.Permanent && !s.Own {
		s.Warnings = append(s.Warnings, "Never expires: a leaked session can create such a key; revoke it by name if you do not know it")
	}
	// A parent's key cannot delete it, but a session whose secret is here can delete itself.
	if subj.OwnerInParent && !p.env.Holds(publicKey) {
		s.Irrevocable = parentOnlyReads
	}
	return s
}

// rotationRoute returns the route that grants a key with the same powers.
func (k apiKey) rotationRoute(subj subject) string {
	switch k.Credential.Type {
	case originLogin:
		return loginRotationRoute(subj, k.Credential.SessionProfileID)
	case originReadWrite:
		return routeReadWrite
	default:
		return routeAPIKey
	}
}

// rotationRoute returns the route that grants a key with the same powers as the activity's.
func (a activity) rotationRoute(subj subject) string {
	switch a.Type {
	case typeReadOnly:
		return routeReadOnly
	case typeReadWrite:
		return routeReadWrite
	case typeLogin:
		return loginRotationRoute(subj, a.intent().Profile)
	default:
		return routeAPIKey
	}
}

// loginRotationRoute returns the route that replaces a login. The owner cannot log in as
// another user, and grants an API key instead. That is no option for a login with a
// profile, because an API key would have wider powers.
func loginRotationRoute(subj subject, profileID string) string {
	if subj.OwnerIsUser || profileID != "" {
		return routeLogin
	}
	return routeAPIKey
}

// pendingSessions returns a session for each key or token that an unsettled activity would create.
func (p *accountProvider) pendingSessions(a activity, subj subject) []provider.Session {
	cached := p.memo()
	keys := a.intent().newKeys()
	if a.Type == typeReadOnly {
		placeholderKey := cmp.Or(cached.PendingTokens[a.ID], a.ID)
		keys = []newKey{{Name: "read-only session", PublicKey: placeholderKey, Lifetime: secondsIn(readOnlyLifetime)}}
	}
	// A ref counts as pending only if it has a fingerprint, so it gets one in any case.
	fingerprint := cmp.Or(a.Fingerprint, "none")

	var sessions []provider.Session
	for _, k := range keys {
		label := strings.TrimSuffix(k.Name, nameSuffix(k.PublicKey))
		s := provider.Session{
			Key:       k.PublicKey,
			Label:     label,
			CreatedAt: a.CreatedAt.time(),
			State:     provider.Pending,
			Reason:    a.stage(),
			Permanent: k.Lifetime == 0,
			Details: []provider.Detail{
				{Name: "User", Value: subj.UserName},
				{Name: "Activity", Value: a.ID},
				{Name: "Fingerprint", Value: a.Fingerprint},
			},
			Terms: provider.Request{TTL: k.Lifetime.duration(), Label: label, Options: provider.Values{termRoute: a.rotationRoute(subj)}},
			Ref:   ref{Organization: subj.Organization, Name: k.Name, Activity: a.ID, Fingerprint: fingerprint}.encode(),
		}
		if a.Type != typeReadOnly {
			setPowers(&s, a.intent().Profile, cached.Profiles)
		}
		if subj.OwnerInParent {
			s.Irrevocable = parentOnlyReads
		}
		sessions = append(sessions, s)
	}
	return sessions
}

// readOnlySession converts a completed read-only grant. A token has no public key, so the
// session is identified by the activity's id.
func readOnlySession(a activity, subj subject, serverTime time.Time) provider.Session {
	s := provider.Session{
		Key:         a.ID,
		Label:       "read-only session",
		CreatedAt:   a.CreatedAt.time(),
		ExpiresAt:   a.readOnlyExpiry(),
		Permissions: []provider.Permission{{Name: "read the organization"}},
		Cap:         "read-only",
		Irrevocable: readOnlyIrrevocable,
		Warnings:    []string{"Cannot be revoked: it reads " + readScope + " until it ends, but signs nothing"},
		Details:     []provider.Detail{{Name: "Origin", Value: "read-only session"}, {Name: "User", Value: subj.UserName}},
		Terms:       provider.Request{TTL: readOnlyLifetime, Options: provider.Values{termRoute: routeReadOnly}},
		Ref:         ref{Organization: subj.Organization, Activity: a.ID}.encode(),
	}
	s.State, s.Reason = stateAt(s.ExpiresAt, serverTime)
	return s
}
