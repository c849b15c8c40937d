package turnkeysim

import (
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"
)

// keyCap is how many expiring keys a user may have, and how many long-lived.
const keyCap = 10

type organization struct {
	id, name string
	parent   *organization
}

type user struct {
	id, name  string
	org       *organization
	root      bool // The user is the root quorum, and may change anyone's keys.
	createdAt time.Time
	keys      []*apiKey // oldest first
}

type timestamp struct {
	Seconds int64 `json:"seconds,string"`
	Nanos   int64 `json:"nanos,string"`
}

func timestampOf(t time.Time) timestamp {
	return timestamp{Seconds: t.Unix(), Nanos: int64(t.Nanosecond())}
}

type credential struct {
	PublicKey string `json:"publicKey"`
	Type      string `json:"type"`
	ProfileID string `json:"sessionProfileId,omitempty"`
}

type apiKey struct {
	Credential credential `json:"credential"`
	ID         string     `json:"apiKeyId"`
	Name       string     `json:"apiKeyName"`
	CreatedAt  timestamp  `json:"createdAt"`
	UpdatedAt  timestamp  `json:"updatedAt"`
	Lifetime   int64      `json:"expirationSeconds,string,omitempty"`
}

func (k *apiKey) expiring() bool { return k.Lifetime > 0 }

func (k *apiKey) expired(now time.Time) bool {
	return k.expiring() && now.Unix()-k.CreatedAt.Seconds >= k.Lifetime
}

// token is a read-only session.
type token struct {
	user       *user
	activityID string
	expires    time.Time
}

type profile struct {
	ID        string    `json:"sessionProfileId"`
	Name      string    `json:"sessionProfileName"`
	Scope     string    `json:"scope"`
	Lifetime  int64     `json:"expirationSeconds,string,omitempty"`
	CreatedAt timestamp `json:"createdAt"`
	UpdatedAt timestamp `json:"updatedAt"`
	// allows evaluates Scope, since the stand-in has no policy language.
	allows func(activityKind) bool
}

// The session profiles that every Service has.
const (
	// ProfileSignOnly lasts an hour at most, and can neither refresh nor delete itself.
	ProfileSignOnly = "sign-only"
	// ProfileNoCredentials can refresh, but cannot create or delete API keys.
	ProfileNoCredentials = "no-credentials"
)

var profiles = []profile{{
	ID:       "5e551000-0000-4000-8000-000000000001",
	Name:     ProfileSignOnly,
	Scope:    "activity.action == 'SIGN'",
	Lifetime: 3600,
	allows:   func(k activityKind) bool { return k.action == "SIGN" },
}, {
	ID:     "5e551000-0000-4000-8000-000000000002",
	Name:   ProfileNoCredentials,
	Scope:  "activity.resource != 'CREDENTIAL'",
	allows: func(k activityKind) bool { return k.resource != "CREDENTIAL" },
}}

func findProfile(id string) (profile, bool) {
	i := slices.IndexFunc(profiles, func(p profile) bool { return p.ID == id })
	if i < 0 {
		return profile{}, false
	}
	return profiles[i], true
}

func (s *Service) findOrganization(id string) *organization {
	for _, u := range s.users {
		if u.org.id == id {
			return u.org
		}
	}
	return nil
}

func (s *Service) findUser(org *organization, id string) (*user, *apiError) {
	for _, u := range s.users {
		if u.org == org && u.id == id {
			return u, nil
		}
	}
	return nil, notFound("no user found with id " + id)
}

func (s *Service) findKey(publicKey string) (*user, *apiKey) {
	for _, u := range s.users {
		for _, k := range u.keys {
			if k.Credential.PublicKey == publicKey {
				return u, k
			}
		}
	}
	return nil, nil
}

// register adds all of the keys to a user, or changes nothing.
func (s *Service) register(u *user, keys ...*apiKey) *apiError {
	before := slices.Clone(u.keys)
	for _, key := range keys {
		if apiErr := s.makeRoom(u, key); apiErr != nil {
			u.keys = before
			return apiErr
		}
		key.ID = uuid.NewString()
		key.CreatedAt = timestampOf(s.now())
		key.UpdatedAt = key.CreatedAt
		u.keys = append(u.keys, key)
	}
	return nil
}

// makeRoom checks that a key may be added. If the user is at the limit of expiring keys, it
// evicts an expired one, or else the oldest.
func (s *Service) makeRoom(u *user, key *apiKey) *apiError {
	if holder, _ := s.findKey(key.Credential.PublicKey); holder != nil {
		return invalid("user credential public keys must be unique")
	}
	sameKind := 0
	for _, k := range u.keys {
		if k.Name == key.Name {
			return invalid("api key names must be unique")
		}
		if k.expiring() == key.expiring() {
			sameKind++
		}
	}
	if sameKind < keyCap {
		return nil
	}
	if !key.expiring() {
		return newAPIError(http.StatusTooManyRequests, grpcResourceExhausted, "", "user has exceeded maximum long-lived api keys")
	}
	evicted := slices.IndexFunc(u.keys, func(k *apiKey) bool { return k.expired(s.now()) })
	if evicted < 0 {
		if s.options.RefuseEleventh {
			return newAPIError(http.StatusTooManyRequests, grpcResourceExhausted, "", "user has exceeded maximum short-lived api keys")
		}
		evicted = slices.IndexFunc(u.keys, (*apiKey).expiring)
	}
	u.keys = slices.Delete(u.keys, evicted, evicted+1)
	return nil
}
