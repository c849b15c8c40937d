// Package suisim is a stand-in for a Sui GraphQL endpoint with Dubhe and MemWal
// published on it, and for MemWal's relayer. It decodes BCS, verifies every
// signature, charges gas, and enforces the contracts' rules and abort codes.
//
// It runs no Move: the contracts are written again in Go, and the costs of gas
// are plausible rather than real.
package suisim

import (
	"cmp"
	"encoding/hex"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/btcsuite/btcd/btcutil/base58"

	"mayfly/internal/sandbox/fixture"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/dubhe"
	"mayfly/wallet/memwal"
	"mayfly/wallet/sui"
)

// DefaultDapp names the dapp that Start publishes. The owner has not joined it.
const DefaultDapp = "Dungeon"

// Options vary the service. The zero value is what the sandbox runs.
type Options struct {
	// DubheA publishes the older Dubhe, whose session calls take no hub.
	DubheA bool
	// AddressBalance gives the owner an address balance instead of coins.
	AddressBalance bool
	// OwnerKind is the owner's curve; Ed25519 by default.
	OwnerKind keyring.Kind
	// Lag is how long reads trail execution.
	Lag time.Duration
	// ClockOffset is added to this machine's time to give that of the chain, the
	// endpoint and the relayer. It also dates their HTTP replies.
	ClockOffset time.Duration
}

// Service is one chain with one funded owner. Its first epoch began six hours
// before Start, and lasts until TurnEpoch.
type Service struct {
	options        Options
	chain          string
	ownerKey       keyring.Secret
	owner          address
	url, relayURL  string
	stops          []func()
	dubhe          framework
	dapp           Dapp
	memwal, legacy generation

	mu      sync.Mutex
	worlds  []*world      // from the one that reads see to the newest
	replica *world        // the one that reads see instead, if any
	ahead   time.Duration // how far the Clock object is ahead of wallTime
	trails  time.Duration // how old the newest checkpoint is
	// History starts at checkpoint kept.
	kept      uint64
	keptSince time.Time
	nonces    map[string]bool
	// eventless hides the events without a word, and locked refuses every gas coin.
	eventless, locked bool
}

// Start serves a new chain and a relayer on 127.0.0.1.
func Start(options Options) (*Service, error) {
	key, err := keyring.Generate(cmp.Or(options.OwnerKind, keyring.Ed25519))
	if err != nil {
		return nil, err
	}
	began := time.Now().Add(options.ClockOffset - 6*time.Hour).Truncate(time.Millisecond)
	s := &Service{
		options: options, chain: randomDigest(), ownerKey: key, owner: sui.AddressOf(key.Kind(), key.Public()),
		keptSince: began, nonces: map[string]bool{},
		worlds: []*world{{
			epoch: 1, epochStart: began, packages: map[address]*movePackage{}, balances: map[address]uint64{},
			objects: map[address]object{clockID: {id: clockID, typ: typeClock, value: clock{}, version: 1, since: 1}},
		}},
	}
	s.decree(func(r *run) {
		s.dubhe = publishDubhe(r, options.DubheA)
		s.dapp = s.dubhe.publishDapp(r, DefaultDapp)
		s.memwal, s.legacy = publishMemWal(r, true), publishMemWal(r, false)
		if options.AddressBalance {
			r.balances[s.owner] = 100e9
		} else {
			r.mint(s.owner, 60e9)
			r.mint(s.owner, 40e9)
		}
	})
	graphql := http.NewServeMux()
	graphql.HandleFunc("POST /", s.serveGraphQL)
	if s.url, err = s.serve(graphql); err == nil {
		s.relayURL, err = s.serve(s.relayer())
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	s.url += "/graphql"
	return s, nil
}

func randomDigest() string {
	raw := randomAddress()
	return base58.Encode(raw[:])
}

func (s *Service) serve(h http.Handler) (url string, err error) {
	host, stop, err := fixture.Serve(s.dated(h))
	if err == nil {
		s.stops = append(s.stops, stop)
	}
	return "http://" + host, err
}

// Close stops serving.
func (s *Service) Close() {
	for _, stop := range s.stops {
		stop()
	}
}

// Fixtures returns the owner's Dubhe account, then its MemWal account.
func (s *Service) Fixtures() []fixture.Fixture {
	sessions := s.fixture(dubhe.Protocol(), session.Values{"framework": s.dubhe.origin.String(), "hub": s.dubhe.hub.String()}, s.liveSessions)
	sessions.Omit = s.HideEvents
	return []fixture.Fixture{
		sessions,
		s.fixture(memwal.Protocol(), session.Values{
			"package": s.memwal.origin.String(), "registry": s.memwal.registry.String(),
			"legacy-registry": s.legacy.registry.String(), "relayer": s.relayURL,
		}, s.liveDelegates),
	}
}

func (s *Service) fixture(p session.Protocol, settings session.Values, live func(*world) []string) fixture.Fixture {
	settings["chain-id"] = s.chain
	return fixture.Fixture{
		Protocol: p, OwnerKey: s.ownerKey,
		Account: session.Account{Name: p.Name, Protocol: p.Name, Network: fixture.Network, URL: s.url, Owner: s.owner.String(), Settings: settings},
		Live: func() []string {
			s.mu.Lock()
			defer s.mu.Unlock()
			return slices.Sorted(slices.Values(live(s.head())))
		},
	}
}

func (s *Service) liveSessions(w *world) (keys []string) {
	for _, o := range w.objects {
		if storage := storageIn(o); storage.Owner == s.owner && w.accepts(storage) {
			keys = append(keys, storage.Key.String())
		}
	}
	return keys
}

func (s *Service) liveDelegates(w *world) (keys []string) {
	for _, g := range []generation{s.memwal, s.legacy} {
		a, _ := g.accountOf(w, s.owner)
		for _, k := range a.Keys {
			keys = append(keys, hex.EncodeToString(k.Public))
		}
	}
	return keys
}

// wallTime is the time on the service's own machines.
func (s *Service) wallTime() time.Time { return time.Now().Add(s.options.ClockOffset) }

// now is the time that contracts and the relayer go by.
func (s *Service) now() time.Time { return s.wallTime().Add(s.ahead).Truncate(time.Millisecond) }

// dated stamps each reply with wallTime.
func (s *Service) dated(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Date", s.wallTime().UTC().Format(http.TimeFormat))
		next.ServeHTTP(w, r)
	})
}

func (s *Service) head() *world { return s.worlds[len(s.worlds)-1] }

// view is the newest world that reads have caught up with.
func (s *Service) view() view {
	for len(s.worlds) > 1 && time.Since(s.worlds[1].committed) >= s.options.Lag {
		s.worlds = slices.Delete(s.worlds, 0, 1)
	}
	return view{cmp.Or(s.replica, s.worlds[0]), s}
}

func (s *Service) commit(r *run) {
	r.committed, r.history = time.Now(), append(r.history, r.fx)
	s.worlds = append(s.worlds, r.world)
}
