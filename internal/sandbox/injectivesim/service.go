// Package injectivesim is a stand-in for an Injective node's REST API: accounts, coins,
// authz and feegrant. It verifies both kinds of signature, and words its errors as
// injectived v1.20.1 does. It has no exchange module, and its gas figures are approximate.
//
// There is no background goroutine. Each request first produces the blocks that have
// become due, and each block keeps its own state, so that queries can name a height.
//
// Start at Start in service.go. rest.go and lists.go serve the queries and mempool.go the
// transactions, which decode.go parses, signature.go verifies and execute.go applies to
// the types in state.go and feeexpiry.go.
// Tests steer and inspect the chain through controls.go and keyterms.go.
package injectivesim

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/sandbox/fixture"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/injective"
)

// ChainID is that of a local injectived.
const ChainID = "injective-777"

const (
	blockTime = 600 * time.Millisecond
	// keptBlocks is how many past states can be queried by height.
	keptBlocks = 500
)

// Options vary the node. The zero value is the sandbox's.
type Options struct {
	// BlockGas, if set, is the gas limit of a block, in place of a new chain's.
	BlockGas uint64
	// Queued makes a transaction wait in the mempool for the next block. Otherwise it
	// gets a block of its own at once.
	Queued bool
	// NoIndex switches off the search for transactions by hash or sequence.
	NoIndex bool
	// PageSize, if set, is the number of records in a page, whatever the client asks for.
	PageSize int
	// ClockOffset is added to this machine's time to give the chain's, both in its
	// blocks and in the Date header of its replies.
	ClockOffset time.Duration
}

// block holds the state from its height until the next stored block. A run of empty
// blocks is stored as one.
type block struct {
	height uint64
	time   time.Time
	*state
}

// Service is one chain with one funded owner.
type Service struct {
	options Options
	fixture fixture.Fixture
	stop    func()

	mu      sync.Mutex
	blocks  []block
	mempool []*transaction
	results []result
	// replica, if set, answers queries in place of blocks.
	replica []block
}

// Start serves a chain whose owner has 100 INJ and a million of "usdc".
func Start(o Options) (*Service, error) {
	protocol := injective.Protocol()
	key, err := keyring.Generate(keyring.Secp256k1)
	if err != nil {
		return nil, err
	}
	owner, err := protocol.Identity.OwnerOf(key)
	if err != nil {
		return nil, err
	}
	genesis := newState()
	genesis.credit(owner, coins{{Denom: "inj", Amount: decimal.New(100, 18)}, {Denom: "usdc", Amount: decimal.New(1, 6)}})
	s := &Service{options: o}
	s.blocks = []block{{height: 1, time: s.now().UTC(), state: genesis}}
	host, stop, err := fixture.Serve(s.routes())
	if err != nil {
		return nil, err
	}
	s.stop = stop
	s.fixture = fixture.Fixture{
		Protocol: protocol,
		OwnerKey: key,
		Live:     s.live,
		Account: session.Account{
			Name:     protocol.Name,
			Protocol: protocol.Name,
			Network:  fixture.Network,
			URL:      "http://" + host,
			Owner:    owner,
			Settings: session.Values{"chain-id": ChainID},
		},
	}
	return s, nil
}

// Fixtures returns the owner's account.
func (s *Service) Fixtures() []fixture.Fixture { return []fixture.Fixture{s.fixture} }

// Close stops serving.
func (s *Service) Close() { s.stop() }

// now is the time by the chain's clock.
func (s *Service) now() time.Time { return time.Now().Add(s.options.ClockOffset) }

func (s *Service) tip() block { return s.blocks[len(s.blocks)-1] }

// lockAndCatchUp takes the lock, and produces the blocks that have become due. The caller
// must unlock s.mu.
func (s *Service) lockAndCatchUp() {
	s.mu.Lock()
	due := uint64(s.now().Sub(s.tip().time) / blockTime)
	if due > 0 && len(s.mempool) > 0 {
		s.mine(1, s.tip().time.Add(blockTime))
		due--
	}
	if due > 0 {
		s.mine(due, s.now())
	}
}

// mine advances the chain by a number of blocks. The last of them has the given time, and
// includes every transaction in the mempool that is still valid.
func (s *Service) mine(count uint64, at time.Time) {
	b := block{height: s.tip().height + count, time: at.UTC(), state: s.tip().withoutExpired(at)}
	for _, t := range s.mempool {
		charged, invalid := b.anteHandle(t, b.height)
		if invalid != nil {
			continue
		}
		// A transaction whose messages fail still pays its fee and uses its sequence.
		b.state = charged
		executed, _, failure := charged.run(t, b.time)
		if failure == nil {
			b.state = executed
		}
		s.results = append(s.results, result{transaction: t, height: b.height, failure: failure})
	}
	s.mempool = nil
	oldestKept := max(len(s.blocks)-keptBlocks, 0)
	s.blocks = append(s.blocks[oldestKept:], b)
}

// live returns the addresses that have any grant or fee allowance from the owner.
func (s *Service) live() []string {
	s.lockAndCatchUp()
	defer s.mu.Unlock()
	keys := map[string]bool{}
	for id := range s.tip().withoutExpired(s.now()).grants {
		if id.granter == s.fixture.Account.Owner {
			keys[id.grantee] = true
		}
	}
	return slices.Sorted(maps.Keys(keys))
}
