// Package turnkeysim is a stand-in for the part of Turnkey's API that deals in
// API keys and sessions. It verifies every stamp and enforces the key caps,
// liveness, idempotency, scopes and the limits of a parent organization.
//
// Where Turnkey's behaviour is unpublished it takes the reading that is hardest
// on a client: key names must be unique, and one unknown id fails a whole
// deletion. It has no wallets and no policy language.
package turnkeysim

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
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

	mu         sync.Mutex
	ahead      time.Duration // of the machine's clock
	consensus  bool
	mfa        bool
	throttled  int // activities yet to be turned away
	users      []*user
	activities []*activity // oldest first
	tokens     map[string]token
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
	s := &Service{options: options, notarizer: notarizer, tokens: map[string]token{}, ahead: options.ClockOffset}
	member, err := s.join(&organization{id: uuid.NewString(), name: "Sandbox"}, "admin", true)
	if err != nil {
		return nil, err
	}
	s.root, s.rootKey = s.users[0], member.Key
	host, stop, err := fixture.Serve(s.routes())
	if err != nil {
		return nil, err
	}
	s.url, s.stop = "http://"+host, stop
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
			Name: protocol.Name, Protocol: protocol.Name, Network: fixture.Network, URL: s.url,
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
			keys = append(keys, a.registers...)
		}
	}
	slices.Sort(keys)
	return keys
}

func (s *Service) now() time.Time { return time.Now().Add(s.ahead) }

// Advance moves the service's clock, forwards or backwards.
func (s *Service) Advance(d time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ahead += d
}

// AddLongLivedKey gives the root user another key that never expires.
func (s *Service) AddLongLivedKey(name string, curve keyring.Kind) (keyring.Secret, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.addLongLived(s.root, name, curve)
}

func (s *Service) addLongLived(u *user, name string, curve keyring.Kind) (keyring.Secret, error) {
	secret, err := keyring.Generate(curve)
	if err != nil {
		return keyring.Secret{}, err
	}
	origin := "CREDENTIAL_TYPE_API_KEY_" + strings.ToUpper(string(curve))
	key := &apiKey{Name: name, Credential: credential{PublicKey: hex.EncodeToString(secret.Public()), Type: origin}}
	if refused := s.register(u, key); refused != nil {
		return keyring.Secret{}, fmt.Errorf("adding %s: %s", name, refused.Message)
	}
	return secret, nil
}

// AddUser adds a user who may manage no keys but their own.
func (s *Service) AddUser(name string) (Member, error) { return s.join(s.root.org, name, false) }

// AddSubOrganization adds one, with a root user of the same name.
func (s *Service) AddSubOrganization(name string) (Member, error) {
	return s.join(&organization{id: uuid.NewString(), name: name, parent: s.root.org}, name, true)
}

func (s *Service) join(org *organization, name string, root bool) (Member, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	u := &user{id: uuid.NewString(), name: name, org: org, root: root, joined: s.now()}
	s.users = append(s.users, u)
	key, err := s.addLongLived(u, name+" API key", keyring.P256)
	return Member{Organization: org.id, User: u.id, Key: key}, err
}

// SetConsensus makes later activities wait for Approve, or stops doing so.
func (s *Service) SetConsensus(on bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.consensus = on
}

// SetMFA is SetConsensus for a second factor. An activity that waits for one
// cannot be rejected, since factors are settled before any voting.
func (s *Service) SetMFA(on bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.mfa = on
}

// Throttle turns the next n activities away, as over the organization's rate.
func (s *Service) Throttle(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.throttled = n
}

// Approve carries out every waiting activity, and returns their ids.
func (s *Service) Approve() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	var ids []string
	for _, a := range s.activities {
		if a.unsettled() {
			s.execute(a)
			ids = append(ids, a.ID)
		}
	}
	return ids
}
