// Package clearnodesim is a stand-in for a Yellow Clearnode (protocol 0.5). It
// verifies every signature and keeps the real node's rules and error texts for
// logins, session keys and transfers. It has no app sessions, knows of channels
// only a withdrawal, and notifies only the connection that caused the news.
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
	// ClockOffset is added to this machine's time to give the node's, which also
	// dates its HTTP replies.
	ClockOffset time.Duration
}

// Service is a running stand-in.
type Service struct {
	fixture  fixture.Fixture
	stop     func()
	key      *ecdsa.PrivateKey
	tokenKey []byte

	mu     sync.Mutex
	ahead  time.Duration
	life   context.Context // of every open connection
	hangUp context.CancelFunc

	// What a restart loses.
	challenges map[string]*challenge
	lastActive map[string]time.Time // by wallet
	processed  map[common.Hash]time.Time

	// What the database holds.
	keys         []*sessionKey // oldest first
	lastKeyID    int
	balances     map[holding]decimal.Decimal
	spent        map[holding]decimal.Decimal
	transactions []transaction
	history      []record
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
		key: key, tokenKey: []byte(rand.Text()), ahead: o.ClockOffset,
		balances: map[holding]decimal.Decimal{}, spent: map[holding]decimal.Decimal{},
	}
	s.boot()
	for _, a := range assets {
		s.balances[holding{owner, a.Symbol}] = decimal.NewFromInt(Funds)
	}
	mux := http.NewServeMux()
	mux.HandleFunc("/ws", s.serve)
	host, stop, err := fixture.Serve(s.dated(mux))
	if err != nil {
		return nil, err
	}
	s.stop = stop
	s.fixture = fixture.Fixture{
		Protocol: protocol, OwnerKey: ownerKey, Live: func() []string { return s.live(owner) },
		Account: session.Account{
			Name: protocol.Name, Protocol: protocol.Name, Network: fixture.Network, URL: "ws://" + host + "/ws", Owner: owner,
		},
	}
	return s, nil
}

func (s *Service) boot() {
	s.life, s.hangUp = context.WithCancel(context.Background())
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
	s.ahead += d
}

// Balance reads the ledger.
func (s *Service) Balance(wallet, asset string) decimal.Decimal {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.balances[holding{wallet, asset}]
}

func (s *Service) now() time.Time { return time.Now().Add(s.ahead).UTC() }

// dated stamps each reply with the node's time.
func (s *Service) dated(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		now := s.now()
		s.mu.Unlock()
		w.Header().Set("Date", now.UTC().Format(http.TimeFormat))
		next.ServeHTTP(w, r)
	})
}

// live leaves out the address that Mayfly registers only to log in: it is the
// hash of its scope, so there is no key that could act.
func (s *Service) live(wallet string) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	var live []string
	for _, k := range s.activeKeys(wallet) {
		address := common.HexToAddress(k.SessionKey).Hex()
		hash := sha256.Sum256([]byte(k.Scope))
		if address != common.BytesToAddress(hash[:]).Hex() && !slices.Contains(live, address) {
			live = append(live, address)
		}
	}
	return live
}

func (s *Service) serve(w http.ResponseWriter, r *http.Request) {
	// Like the real node, it lets a page of any origin connect.
	ws, err := websocket.Accept(w, r, &websocket.AcceptOptions{InsecureSkipVerify: true})
	if err != nil {
		return
	}
	defer ws.CloseNow() //nolint:errcheck // nobody to tell
	ws.SetReadLimit(1 << 20)

	var c client
	s.mu.Lock()
	life := s.life
	s.send(&c, 0, "assets", assetList{assets})
	s.mu.Unlock()
	for {
		for _, frame := range c.outbox {
			if ws.Write(life, websocket.MessageText, frame) != nil {
				return
			}
		}
		c.outbox = nil
		_, frame, err := ws.Read(life)
		if err != nil {
			return
		}
		s.mu.Lock()
		if life.Err() == nil {
			s.handle(&c, frame)
		}
		s.mu.Unlock()
	}
}
