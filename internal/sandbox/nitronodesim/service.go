// Package nitronodesim is a stand-in for a Yellow Nitronode (protocol 1.x). It
// verifies every signature and keeps the real node's rules, limits and error
// texts for session keys. It has no channels or app sessions.
//
// Package nitronode describes the protocol. Every request is handled under one lock.
// Start at dispatch, in rpc.go.
//
//   - service.go: starting the node, and the controls for tests.
//   - rpc.go: connections, with their rate limit and pings, and the routing of requests.
//   - keys.go, keyterms.go: validating, storing and listing states.
//   - record.go: a state, and the bytes that are signed for it.
package nitronodesim

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/sandbox/fixture"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/nitronode"
)

// Release chooses which node's rules apply.
type Release string

// The releases that differ.
const (
	V14 Release = "v1.4.1"
	V13 Release = "v1.3.1" // a revocation needs the key's signature too
	V12 Release = "v1.2.0" // no past expiry, no paging, other signed bytes
)

// Options default to the real node's.
type Options struct {
	Release Release
	// Version is what the node calls itself, when that is not its Release.
	Version string
	// MaxKeys is how many active keys a wallet may have, of both kinds together.
	MaxKeys int
	// PingEvery is the time between pings. A pong is due within twice as long.
	PingEvery time.Duration
	// ClockOffset is the node's time minus this machine's.
	ClockOffset time.Duration
}

// Service is a running stand-in.
type Service struct {
	options Options
	address [20]byte
	fixture fixture.Fixture
	running context.Context // cancelled by stop
	stop    func()

	mu          sync.Mutex
	clockOffset time.Duration
	records     []record // the latest of each key and kind, oldest first
	hangUps     int
}

// Start serves a node, and makes up an owner.
func Start(o Options) (*Service, error) {
	ownerKey, err := keyring.Generate(keyring.Secp256k1)
	if err != nil {
		return nil, err
	}
	protocol := nitronode.Protocol()
	owner, err := protocol.Identity.OwnerOf(ownerKey)
	if err != nil {
		return nil, err
	}
	o.Release = cmp.Or(o.Release, V14)
	o.MaxKeys = cmp.Or(o.MaxKeys, 100)
	o.PingEvery = cmp.Or(o.PingEvery, 5*time.Second)
	running, cancel := context.WithCancel(context.Background())
	s := &Service{options: o, running: running, clockOffset: o.ClockOffset}
	_, _ = rand.Read(s.address[:]) // It never fails.
	mux := http.NewServeMux()
	mux.HandleFunc("/ws", s.serve)
	host, stop, err := fixture.Serve(fixture.WithDate(s.lockedNow, mux))
	if err != nil {
		cancel()
		return nil, err
	}
	s.stop = func() {
		stop()
		cancel()
	}
	s.fixture = fixture.Fixture{
		Protocol: protocol,
		OwnerKey: ownerKey,
		Live:     func() []string { return s.liveKeys(owner) },
		Account: session.Account{
			Name:     protocol.Name,
			Protocol: protocol.Name,
			Network:  fixture.Network,
			URL:      "ws://" + host + "/ws",
			Owner:    owner,
		},
	}
	return s, nil
}

// Fixtures returns the one account.
func (s *Service) Fixtures() []fixture.Fixture { return []fixture.Fixture{s.fixture} }

// Close stops the service and its connections.
func (s *Service) Close() { s.stop() }

// Advance moves the node's clock.
func (s *Service) Advance(d time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.clockOffset += d
}

// Upgrade keeps the records and takes a later release's rules.
func (s *Service) Upgrade(to Release) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.options.Release = to
}

// HangUps counts the connections closed for sending too fast or missing a pong.
func (s *Service) HangUps() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.hangUps
}

func (s *Service) now() time.Time { return time.Now().Add(s.clockOffset) }

// lockedNow is now for a caller that does not hold the lock.
func (s *Service) lockedNow() time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.now()
}

// liveKeys returns the addresses of a wallet's keys that can act.
func (s *Service) liveKeys(wallet string) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	var addresses []string
	for _, r := range s.records {
		// On v1.2 a revocation is a state with no scope, which has yet to expire.
		hasScope := len(r.Assets)+len(r.Apps)+len(r.AppSessions) > 0
		revokedOnV12 := s.options.Release == V12 && !hasScope
		if !strings.EqualFold(r.User, wallet) || !s.active(r) || revokedOnV12 {
			continue
		}
		address := common.HexToAddress(r.Key).Hex()
		if !slices.Contains(addresses, address) {
			addresses = append(addresses, address)
		}
	}
	return addresses
}
