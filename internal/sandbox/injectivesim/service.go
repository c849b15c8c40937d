// Package injectivesim stands in for an Injective node's REST API: accounts, coins,
// authz and feegrant. It checks both kinds of signature, and words its refusals as
// injectived v1.20.1 does. It has no exchange, and its gas is a rough likeness.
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
	// keptBlocks is how many states can be asked for by height.
	keptBlocks = 500
)

// Options vary the node. The zero value is the sandbox's.
type Options struct {
	// Queued has a transaction wait for the next block, instead of getting one at once.
	Queued bool
	// NoIndex finds no transaction by its hash or sequence.
	NoIndex bool
	// PageSize, if set, is the most records in a page.
	PageSize int
	// ClockOffset is added to this machine's time to give the chain's, both in its
	// blocks and in the Date header of its replies.
	ClockOffset time.Duration
}

// block is the state from its height until the next block's.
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
	queue   []*transaction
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
	genesis.credit(owner, coins{{"inj", decimal.New(100, 18)}, {"usdc", decimal.New(1, 6)}})
	s := &Service{options: o}
	s.blocks = []block{{1, s.now().UTC(), genesis}}
	host, stop, err := fixture.Serve(s.routes())
	s.stop, s.fixture = stop, fixture.Fixture{
		Protocol: protocol, OwnerKey: key, Live: s.live,
		Account: session.Account{
			Name: protocol.Name, Protocol: protocol.Name, Network: fixture.Network, URL: "http://" + host, Owner: owner,
			Settings: session.Values{"chain-id": ChainID},
		},
	}
	return s, err
}

// Fixtures returns the owner's account.
func (s *Service) Fixtures() []fixture.Fixture { return []fixture.Fixture{s.fixture} }

// Close stops serving.
func (s *Service) Close() { s.stop() }

// now is the time by the chain's clock.
func (s *Service) now() time.Time { return time.Now().Add(s.options.ClockOffset) }

func (s *Service) tip() block { return s.blocks[len(s.blocks)-1] }

// lock takes the lock, and makes the blocks that are due.
func (s *Service) lock() (unlock func()) {
	s.mu.Lock()
	if due := uint64(s.now().Sub(s.tip().time) / blockTime); due > 0 {
		if len(s.queue) > 0 {
			s.mine(1, s.tip().time.Add(blockTime))
			due--
		}
		if due > 0 {
			s.mine(due, s.now())
		}
	}
	return s.mu.Unlock
}

// mine adds a block so far above the tip, with all that is in the queue.
func (s *Service) mine(above uint64, at time.Time) {
	b := block{s.tip().height + above, at.UTC(), s.tip().swept(at)}
	for _, t := range s.queue {
		charged, refused := b.admit(t, b.height)
		if refused != nil {
			continue
		}
		b.state = charged
		r := result{transaction: t, height: b.height}
		if after, _, failed := charged.run(t, b.time); failed != nil {
			r.failure = failed
		} else {
			b.state = after
		}
		s.results = append(s.results, r)
	}
	s.queue, s.blocks = nil, append(s.blocks[max(len(s.blocks)-keptBlocks, 0):], b)
}

func (s *Service) live() []string {
	defer s.lock()()
	keys := map[string]bool{}
	for id := range s.tip().swept(s.now()).grants {
		if id.granter == s.fixture.Account.Owner {
			keys[id.grantee] = true
		}
	}
	return slices.Sorted(maps.Keys(keys))
}
