package turnkey

import (
	"cmp"
	"encoding/json"
	"strings"
	"time"

	"mayfly/session/provider"
)

const (
	originLogin     = "CREDENTIAL_TYPE_LOGIN"
	originReadWrite = "CREDENTIAL_TYPE_READ_WRITE_SESSION_KEY_P256"

	noReadOnlyRevoke = "Turnkey cannot revoke a read-only session; it ends by itself an hour after it began"
)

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

// ref is Session.Ref. A registered key has an ID, one that waits for approval
// has a Fingerprint, and a read-only session has neither.
type ref struct {
	Organization string `json:"organization"`
	User         string `json:"user,omitempty"`
	ID           string `json:"id,omitempty"`
	Name         string `json:"name,omitempty"`
	Origin       string `json:"origin,omitempty"`
	Profile      string `json:"profile,omitempty"`
	Activity     string `json:"activity,omitempty"`
	Fingerprint  string `json:"fingerprint,omitempty"`
}

func (r ref) raw() json.RawMessage {
	raw, _ := json.Marshal(r) // strings always encode
	return raw
}

// refOf is zero for a row that no listing has shown yet.
func refOf(s provider.Session) ref {
	var r ref
	if json.Unmarshal(s.Ref, &r) != nil {
		return ref{}
	}
	return r
}

func (r ref) readOnly() bool { return r.Activity != "" && r.Fingerprint == "" }

// stateAt judges an expiry by Turnkey's clock, now, which is zero when unknown.
func stateAt(expiry, now time.Time) (provider.State, string) {
	switch {
	case expiry.IsZero():
	case !now.IsZero() && !now.Before(expiry):
		return provider.Expired, "its lifetime is over by Turnkey's clock"
	case now.IsZero() && !time.Now().Before(expiry):
		return provider.Unknown, "past its lifetime by this machine's clock, but Turnkey's reply gave no time"
	}
	return provider.Active, ""
}

// reading is one reply of get_api_keys.
type reading struct {
	keyList
	at  place
	now time.Time
}

func (p *accountProvider) keyRows(r reading) []provider.Session {
	profiles := p.recall().Profiles
	var rows []provider.Session
	for _, k := range r.APIKeys {
		key, origin := strings.ToLower(k.Credential.PublicKey), k.Credential.Type
		s := provider.Session{
			Key: key, Label: strings.TrimSuffix(k.Name, nameSuffix(key)), CreatedAt: k.CreatedAt.time(),
			Permanent: k.Lifetime == 0, Own: key == p.ownerKey,
			Details: []provider.Detail{{Name: "Origin", Value: cmp.Or(originNames[origin], origin)}, {Name: "User", Value: r.at.UserName}, {Name: "API key id", Value: k.ID}},
			Ref:     ref{Organization: r.at.Organization, User: r.at.User, ID: k.ID, Name: k.Name, Origin: origin, Profile: k.Credential.SessionProfileID}.raw(),
		}
		if !s.Permanent {
			s.ExpiresAt = k.CreatedAt.plus(k.Lifetime)
		}
		s.State, s.Reason = stateAt(s.ExpiresAt, r.now)
		s.Terms = provider.Request{TTL: k.Lifetime.duration(), Label: s.Label, Options: provider.Values{termRoute: routeAPIKey}}
		switch {
		case origin == originLogin && (r.at.Self || k.Credential.SessionProfileID != ""):
			s.Terms.Options[termRoute] = routeLogin
		case origin == originReadWrite:
			s.Terms.Options[termRoute] = routeReadWrite
		}
		describePowers(&s, k.Credential.SessionProfileID, profiles)
		if s.Permanent && !s.Own {
			s.Warnings = append(s.Warnings, "Never expires: a leaked session can create such a key; revoke it by name if you do not know it")
		}
		if r.at.Parent && !p.env.Holds(key) {
			s.Irrevocable = parentOnlyReads
		}
		rows = append(rows, s)
	}
	return rows
}

// pendingRows shows the keys that an unsettled activity would add.
func (p *accountProvider) pendingRows(a activity, at place) []provider.Session {
	in := a.intent()
	keys := in.keys()
	if a.Type == typeReadOnly {
		keys = []newKey{{Name: "read-only session", PublicKey: cmp.Or(p.recall().Awaited[a.ID], a.ID), Lifetime: secondsIn(readOnlyLifetime)}}
	}
	var rows []provider.Session
	for _, k := range keys {
		s := provider.Session{
			Key: k.PublicKey, Label: strings.TrimSuffix(k.Name, nameSuffix(k.PublicKey)), CreatedAt: a.CreatedAt.time(),
			State: provider.Pending, Reason: a.stage(), Permanent: k.Lifetime == 0,
			Details: []provider.Detail{{Name: "User", Value: at.UserName}, {Name: "Activity", Value: a.ID}, {Name: "Fingerprint", Value: a.Fingerprint}},
			Ref:     ref{Organization: at.Organization, Name: k.Name, Activity: a.ID, Fingerprint: cmp.Or(a.Fingerprint, "none")}.raw(),
		}
		s.Terms = provider.Request{TTL: k.Lifetime.duration(), Label: s.Label, Options: provider.Values{termRoute: a.route(at)}}
		if a.Type != typeReadOnly {
			describePowers(&s, in.Profile, p.recall().Profiles)
		}
		if at.Parent {
			s.Irrevocable = parentOnlyReads
		}
		rows = append(rows, s)
	}
	return rows
}

// route is the one by which the account can grant what a's key would be able to do.
func (a activity) route(at place) string {
	switch {
	case a.Type == typeReadOnly:
		return routeReadOnly
	case a.Type == typeReadWrite:
		return routeReadWrite
	case a.Type == typeLogin && (at.Self || a.intent().Profile != ""):
		return routeLogin
	}
	return routeAPIKey
}

// readOnlyRow names a token by the activity that made it: it has no public half.
func readOnlyRow(a activity, at place, now time.Time) provider.Session {
	s := provider.Session{
		Key: a.ID, Label: "read-only session", CreatedAt: a.CreatedAt.time(), ExpiresAt: a.readOnlyExpiry(),
		Permissions: []provider.Permission{{Name: "read the organization"}}, Cap: "read-only",
		Irrevocable: noReadOnlyRevoke,
		Warnings:    []string{"Cannot be revoked: it reads " + readable + " until it ends, but signs nothing"},
		Details:     []provider.Detail{{Name: "Origin", Value: "read-only session"}, {Name: "User", Value: at.UserName}},
		Terms:       provider.Request{TTL: readOnlyLifetime, Options: provider.Values{termRoute: routeReadOnly}},
		Ref:         ref{Organization: at.Organization, Activity: a.ID}.raw(),
	}
	s.State, s.Reason = stateAt(s.ExpiresAt, now)
	return s
}

// readOnlyExpiry takes seconds or milliseconds: Turnkey's OpenAPI file says the
// one, and its browser SDK has assumed the other.
func (a activity) readOnlyExpiry() time.Time {
	switch expiry := a.Result.ReadOnly.Expiry; {
	case expiry > lastSecond:
		return (expiry / 1000).time()
	case expiry > 0:
		return expiry.time()
	}
	return timestamp{Seconds: max(a.CreatedAt.Seconds, a.UpdatedAt.Seconds)}.plus(secondsIn(readOnlyLifetime))
}

// stage says what an unsettled activity waits for.
func (a activity) stage() string {
	switch a.Status {
	case statusConsensus:
		return "waiting for approval of activity " + a.ID
	case statusMFA:
		return "waiting for a second factor (MFA) on activity " + a.ID
	}
	return "Turnkey is working on activity " + a.ID
}
