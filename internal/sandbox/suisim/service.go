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
	// Lag is how long a transaction takes to show in reads.
	Lag time.Duration
	// ClockOffset is added to this machine's time to give that of the chain, the
	// endpoint and the relayer. It also dates their HTTP replies.
	ClockOffset time.Duration
}

// Service is one chain with one funded owner. Its first epoch began six hours
// before Start, and lasts until NextEpoch.
type Service struct {
	options  Options
	chainID  string
	ownerKey keyring.Secret
	owner    address
	url      string
	relayURL string
	stops    []func()
	dubhe    framework
	dapp     Dapp
	memwal   generation // the current one
	legacy   generation

	mu sync.Mutex
	// snapshots runs from the snapshot that reads see to the newest.
	snapshots []*snapshot
	// replica, if set, is the snapshot that reads see instead.
	replica *snapshot
	// clockShift is how far the Clock object is ahead of wallTime.
	clockShift time.Duration
	// checkpointAge is how old the newest checkpoint claims to be.
	checkpointAge time.Duration
	// History before this checkpoint and its time has been pruned.
	firstRetained   uint64
	firstRetainedAt time.Time
	usedNonces      map[string]bool // of requests to the relayer
	eventsHidden    bool
	coinsLocked     bool
}

// Start serves a new chain and a relayer on 127.0.0.1.
func Start(options Options) (*Service, error) {
	key, err := keyring.Generate(cmp.Or(options.OwnerKind, keyring.Ed25519))
	if err != nil {
		return nil, err
	}
	epochStart := time.Now().Add(options.ClockOffset - 6*time.Hour).Truncate(time.Millisecond)
	s := &Service{
		options:         options,
		chainID:         randomDigest(),
		ownerKey:        key,
		owner:           sui.AddressOf(key.Kind(), key.Public()),
		snapshots:       []*snapshot{genesis(epochStart)},
		firstRetainedAt: epochStart,
		usedNonces:      map[string]bool{},
	}
	s.apply(s.populate)
	if err := s.listen(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// genesis returns a chain that holds only the Clock.
func genesis(epochStart time.Time) *snapshot {
	clockObject := object{id: clockID, typ: typeClock, value: clock{}, version: 1, sharedAt: 1}
	return &snapshot{
		epoch:      1,
		epochStart: epochStart,
		objects:    map[address]object{clockID: clockObject},
		packages:   map[address]*movePackage{},
		balances:   map[address]uint64{},
	}
}

// populate publishes the contracts and gives the owner 100 SUI.
func (s *Service) populate(r *execution) {
	s.dubhe = publishDubhe(r, s.options.DubheA)
	s.dapp = s.dubhe.publishDapp(r, DefaultDapp)
	s.memwal = publishMemWal(r, secondGeneration)
	s.legacy = publishMemWal(r, firstGeneration)
	if s.options.AddressBalance {
		r.balances[s.owner] = 100e9
		return
	}
	r.mint(s.owner, 60e9)
	r.mint(s.owner, 40e9)
}

// listen starts the GraphQL endpoint and the relayer.
func (s *Service) listen() error {
	graphql := http.NewServeMux()
	graphql.HandleFunc("POST /", s.serveGraphQL)
	base, err := s.serve(graphql)
	if err != nil {
		return err
	}
	s.url = base + "/graphql"
	s.relayURL, err = s.serve(s.relayer())
	return err
}

func randomDigest() string {
	raw := randomAddress()
	return base58.Encode(raw[:])
}

// serve starts a server, which Close stops, and returns its URL.
func (s *Service) serve(h http.Handler) (string, error) {
	host, stop, err := fixture.Serve(fixture.WithDate(s.wallTime, h))
	if err != nil {
		return "", err
	}
	s.stops = append(s.stops, stop)
	return "http://" + host, nil
}

// Close stops serving.
func (s *Service) Close() {
	for _, stop := range s.stops {
		stop()
	}
}

// Fixtures returns the owner's Dubhe account, then its MemWal account.
func (s *Service) Fixtures() []fixture.Fixture {
	dubheSettings := session.Values{
		"framework": s.dubhe.origin.String(),
		"hub":       s.dubhe.hub.String(),
	}
	dubheFixture := s.fixture(dubhe.Protocol(), dubheSettings, s.liveSessions)
	dubheFixture.Omit = s.HideEvents

	memwalSettings := session.Values{
		"package":         s.memwal.origin.String(),
		"registry":        s.memwal.registry.String(),
		"legacy-registry": s.legacy.registry.String(),
		"relayer":         s.relayURL,
	}
	return []fixture.Fixture{dubheFixture, s.fixture(memwal.Protocol(), memwalSettings, s.liveDelegates)}
}

func (s *Service) fixture(p session.Protocol, settings session.Values, live func(*snapshot) []string) fixture.Fixture {
	settings["chain-id"] = s.chainID
	return fixture.Fixture{
		Protocol: p,
		OwnerKey: s.ownerKey,
		Account: session.Account{
			Name:     p.Name,
			Protocol: p.Name,
			Network:  fixture.Network,
			URL:      s.url,
			Owner:    s.owner.String(),
			Settings: settings,
		},
		Live: func() []string {
			s.mu.Lock()
			defer s.mu.Unlock()
			return slices.Sorted(slices.Values(live(s.head())))
		},
	}
}

// liveSessions returns the owner's Dubhe keys that the contract accepts.
func (s *Service) liveSessions(w *snapshot) (keys []string) {
	for _, o := range w.objects {
		if storage := asStorage(o); storage.Owner == s.owner && w.accepts(storage) {
			keys = append(keys, storage.Key.String())
		}
	}
	return keys
}

// liveDelegates returns the owner's MemWal keys in both generations, frozen or not.
func (s *Service) liveDelegates(w *snapshot) (keys []string) {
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
func (s *Service) now() time.Time { return s.wallTime().Add(s.clockShift).Truncate(time.Millisecond) }

// head returns the newest snapshot, on which transactions run.
func (s *Service) head() *snapshot { return s.snapshots[len(s.snapshots)-1] }

// view returns the newest snapshot that reads have caught up with, and drops older ones.
func (s *Service) view() view {
	for len(s.snapshots) > 1 && time.Since(s.snapshots[1].committed) >= s.options.Lag {
		s.snapshots = slices.Delete(s.snapshots, 0, 1)
	}
	return view{snapshot: cmp.Or(s.replica, s.snapshots[0]), service: s}
}

// commit makes the result of an execution the newest snapshot.
func (s *Service) commit(r *execution) {
	r.committed = time.Now()
	r.history = append(r.history, r.effects)
	s.snapshots = append(s.snapshots, r.snapshot)
}
