// Package clearnodesim is a stand-in for a Yellow Clearnode (protocol 0.5). It
// verifies every signature and keeps the real node's rules and error texts for
// logins, session keys and transfers. It has no app sessions, supports only
// withdrawals from channels, and notifies only the connection that caused an event.
//
// Package clearnode describes the protocol. Every request is handled under one lock.
// Start at dispatch, in rpc.go.
//
//   - service.go: starting the node, the controls for tests, and its connections.
//   - rpc.go: parsing requests, checking logins and signatures, and signing replies.
//   - auth.go: challenges and login tokens.
//   - keys.go, keyterms.go: session keys and their allowances.
//   - ledger.go, channel.go: balances, transfers and the request history.
package clearnodesim

import (
	"context"
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/sha256"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/coder/websocket"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/shopspring/decimal"

	"mayfly/internal/sandbox/fixture"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/clearnode"
)

// Funds is the fixture owner's opening balance of each asset.
const Funds = 1_000_000

// Options vary the node. The zero value is what the sandbox runs.
type Options struct {
	// ClockOffset is the node's time minus this machine's.
	ClockOffset time.Duration
}

// Service is a running stand-in.
type Service struct {
	fixture  fixture.Fixture
	stop     func()
	key      *ecdsa.PrivateKey // signs every reply
	tokenKey []byte            // authenticates login tokens

	mu          sync.Mutex
	clockOffset time.Duration
	// connections is cancelled by hangUp, which closes every open connection.
	connections context.Context
	hangUp      context.CancelFunc

	// The real node keeps these in memory, so Restart clears them.
	challenges map[string]*challenge
	lastActive map[string]time.Time      // by wallet
	processed  map[common.Hash]time.Time // when each transfer request was paid, by its hash

	// The real node keeps these in its database.
	keys         []*sessionKey // oldest first
	lastKeyID    int
	balances     map[holding]decimal.Decimal // by wallet
	spent        map[holding]decimal.Decimal // by session key
	transactions []transaction
	history      []historyEntry
}

// Start serves a node with one funded owner.
func Start(o Options) (*Service, error) {
	key, err := crypto.GenerateKey()
	if err != nil {
		return nil, err
	}
	ownerKey, err := keyring.Generate(keyring.Secp256k1)
	if err != nil {
		return nil, err
	}
	protocol := clearnode.Protocol()
	owner, err := protocol.Identity.OwnerOf(ownerKey)
	if err != nil {
		return nil, err
	}
	s := &Service{
		key:         key,
		tokenKey:    []byte(rand.Text()),
		clockOffset: o.ClockOffset,
		balances:    map[holding]decimal.Decimal{},
		spent:       map[holding]decimal.Decimal{},
	}
	s.boot()
	for _, a := range assets {
		s.balances[holding{owner, a.Symbol}] = decimal.NewFromInt(Funds)
	}
	mux := http.NewServeMux()
	mux.HandleFunc("/ws", s.serve)
	host, stop, err := fixture.Serve(fixture.WithDate(s.lockedNow, mux))
	if err != nil {
		return nil, err
	}
	s.stop = stop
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

// boot resets what the real node keeps only in memory.
func (s *Service) boot() {
	s.connections, s.hangUp = context.WithCancel(context.Background())
	s.challenges = map[string]*challenge{}
	s.lastActive = map[string]time.Time{}
	s.processed = map[common.Hash]time.Time{}
}

// Fixtures returns the one account.
func (s *Service) Fixtures() []fixture.Fixture { return []fixture.Fixture{s.fixture} }

// Close stops the service and its connections.
func (s *Service) Close() {
	s.stop()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hangUp()
}

// Restart drops every connection and what the real node keeps only in memory:
// challenges, and its guard against a repeated transfer. Login tokens survive.
func (s *Service) Restart() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hangUp()
	s.boot()
}

// Advance moves the node's clock.
func (s *Service) Advance(d time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.clockOffset += d
}

// Balance reads the ledger.
func (s *Service) Balance(wallet, asset string) decimal.Decimal {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.balances[holding{wallet, asset}]
}

func (s *Service) now() time.Time { return time.Now().Add(s.clockOffset).UTC() }

// lockedNow is now for a caller that does not hold the lock.
func (s *Service) lockedNow() time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.now()
}

// liveKeys returns the addresses of a wallet's keys that can act. It leaves out Mayfly's
// placeholders, whose address is the hash of their scope and so has no private key.
func (s *Service) liveKeys(wallet string) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	var addresses []string
	for _, k := range s.activeKeys(wallet) {
		address := common.HexToAddress(k.SessionKey).Hex()
		hash := sha256.Sum256([]byte(k.Scope))
		isPlaceholder := address == common.BytesToAddress(hash[:]).Hex()
		if !isPlaceholder && !slices.Contains(addresses, address) {
			addresses = append(addresses, address)
		}
	}
	return addresses
}

// serve runs one WebSocket connection. It handles its requests in order.
func (s *Service) serve(w http.ResponseWriter, r *http.Request) {
	// Like the real node, it lets a page of any origin connect.
	ws, err := websocket.Accept(w, r, &websocket.AcceptOptions{InsecureSkipVerify: true})
	if err != nil {
		return
	}
	defer ws.CloseNow() //nolint:errcheck // The connection is over either way.
	ws.SetReadLimit(1 << 20)

	var c client
	s.mu.Lock()
	ctx := s.connections
	s.send(&c, 0, "assets", assetList{Assets: assets})
	s.mu.Unlock()
	for {
		for _, frame := range c.outbox {
			if ws.Write(ctx, websocket.MessageText, frame) != nil {
				return
			}
		}
		c.outbox = nil
		_, frame, err := ws.Read(ctx)
		if err != nil {
			return
		}
		s.mu.Lock()
		if ctx.Err() == nil {
			s.handle(&c, frame)
		}
		s.mu.Unlock()
	}
}
