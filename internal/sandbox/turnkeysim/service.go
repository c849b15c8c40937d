// Package turnkeysim is a stand-in for the part of Turnkey's API that deals in
// API keys and sessions. It verifies every stamp and enforces the key caps,
// timestamps, idempotency, scopes and the limits of a parent organization.
//
// Where Turnkey's behaviour is unpublished it takes the reading that is hardest
// on a client: key names must be unique, and one unknown id fails a whole
// deletion. It has no wallets and no policy language.
//
// Start at Start in service.go. server.go routes requests and auth.go authenticates
// them. queries.go answers reads. activity.go records writes, whose effects are in keys.go
// and sessions.go. records.go has the users and keys, and errors.go the error replies.
// Tests steer and inspect the service through controls.go and keyterms.go.
package turnkeysim

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/hex"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"

	"mayfly/internal/sandbox/fixture"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/turnkey"
)

// Options vary the service. The zero value is what the sandbox runs.
type Options struct {
	// Async leaves each activity pending until it is first polled.
	Async bool
	// RefuseEleventh answers an eleventh expiring key with the cap error
	// instead of evicting the oldest. Turnkey documents both.
	RefuseEleventh bool
	// ExpiryInMilliseconds dates the end of a read-only session as Turnkey's
	// browser SDK once read it, and not in the seconds of its OpenAPI file.
	ExpiryInMilliseconds bool
	// ClockOffset is added to this machine's time to give the service's, which also
	// dates its HTTP replies.
	ClockOffset time.Duration
}

// Service is one organization, whose root user owns the fixture's key.
type Service struct {
	options   Options
	url       string
	stop      func()
	notarizer *ecdsa.PrivateKey
	root      *user
	rootKey   keyring.Secret

	mu          sync.Mutex
	clockOffset time.Duration // the service's clock minus this machine's
	consensus   bool
	mfa         bool
	throttled   int // how many more activities to refuse as rate limited
	users       []*user
	activities  []*activity // oldest first
	tokens      map[string]token
}

// Member is a user and a long-lived key of theirs.
type Member struct {
	Organization, User string // ids
	Key                keyring.Secret
}

// Start serves a new organization on 127.0.0.1.
func Start(options Options) (*Service, error) {
	notarizer, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	s := &Service{options: options, notarizer: notarizer, tokens: map[string]token{}, clockOffset: options.ClockOffset}
	member, err := s.addUser(&organization{id: uuid.NewString(), name: "Sandbox"}, "admin", true)
	if err != nil {
		return nil, err
	}
	s.root = s.users[0]
	s.rootKey = member.Key
	host, stop, err := fixture.Serve(s.routes())
	if err != nil {
		return nil, err
	}
	s.url = "http://" + host
	s.stop = stop
	return s, nil
}

// Close stops serving.
func (s *Service) Close() { s.stop() }

// Fixtures returns the root user's account. Its Live counts expiring keys,
// read-only sessions and keys that wait for approval.
func (s *Service) Fixtures() []fixture.Fixture {
	protocol := turnkey.Protocol()
	return []fixture.Fixture{{
		Protocol: protocol,
		Account: session.Account{
			Name:     protocol.Name,
			Protocol: protocol.Name,
			Network:  fixture.Network,
			URL:      s.url,
			Owner:    hex.EncodeToString(s.rootKey.Public()),
			Settings: session.Values{"organization": s.root.org.id, "rate": "1000"},
		},
		OwnerKey: s.rootKey,
		Live:     s.live,
	}}
}

func (s *Service) live() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	var keys []string
	for _, k := range s.root.keys {
		if k.expiring() && !k.expired(s.now()) {
			keys = append(keys, k.Credential.PublicKey)
		}
	}
	for _, t := range s.tokens {
		if t.user == s.root && s.now().Before(t.expires) {
			keys = append(keys, t.activityID)
		}
	}
	for _, a := range s.activities {
		if a.unsettled() && a.subject == s.root {
			keys = append(keys, a.publicKeys...)
		}
	}
	slices.Sort(keys)
	return keys
}

func (s *Service) now() time.Time { return time.Now().Add(s.clockOffset) }
