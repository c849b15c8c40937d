package turnkeysim

import (
	"encoding/hex"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"mayfly/keyring"
)

// Advance moves the service's clock, forwards or backwards.
func (s *Service) Advance(d time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.clockOffset += d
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
	if apiErr := s.register(u, key); apiErr != nil {
		return keyring.Secret{}, fmt.Errorf("adding %s: %s", name, apiErr.Message)
	}
	return secret, nil
}

// AddUser adds a user who may manage no keys but their own.
func (s *Service) AddUser(name string) (Member, error) { return s.addUser(s.root.org, name, false) }

// AddSubOrganization adds a sub-organization, with a root user of the same name.
func (s *Service) AddSubOrganization(name string) (Member, error) {
	return s.addUser(&organization{id: uuid.NewString(), name: name, parent: s.root.org}, name, true)
}

// addUser adds a user with one long-lived key.
func (s *Service) addUser(org *organization, name string, root bool) (Member, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	u := &user{id: uuid.NewString(), name: name, org: org, root: root, createdAt: s.now()}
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

// Throttle refuses the next n activities, as if the organization were over its rate limit.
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
