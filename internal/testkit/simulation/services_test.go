package simulation

import (
	"bytes"
	"fmt"
	"math/big"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/shopspring/decimal"
	"pgregory.net/rapid"

	"mayfly/internal/sandbox/clearnodesim"
	"mayfly/internal/sandbox/evm"
	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/sandbox/injectivesim"
	"mayfly/internal/sandbox/nitronodesim"
	"mayfly/internal/sandbox/suisim"
	"mayfly/internal/sandbox/turnkeysim"
	"mayfly/internal/testkit/relay"
	"mayfly/session"
	"mayfly/wallet/sui"
)

// service is a stand-in, with the records that are the oracle. A protocol leaves
// out the functions that it has no use for.
type service struct {
	fixture.Fixture
	close func()
	terms []session.Values // to choose a grant's from

	funded   func(key string) bool
	received func(address string) decimal.Decimal
	frozen   func() bool
	// replica stops a node at the present; lag has a request go to it.
	replica func() (lag func(*relay.Request))
	// tick is called after every command, and day when one has passed.
	tick, day func()
}

var services = map[string]func(*rapid.T) service{
	"filecoin": filecoin, "clearnode": clearnode, "nitronode": nitronode, "dubhe": dubhe, "memwal": memwal, "turnkey": turnkey,
	"injective": injective,
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func filecoin(t *rapid.T) service {
	chain := must(evm.Start(evm.Options{BlockInterval: rapid.SampledFrom([]time.Duration{0, 2 * time.Second}).Draw(t, "block interval")}))
	return service{
		Fixture: chain.Fixtures()[0], close: chain.Close,
		terms: []session.Values{{}, {"fund": "1"}, {"permission": "full"}},
		// Even a sweep leaves less than a millionth of a FIL behind.
		funded: func(key string) bool { return chain.Balance(common.HexToAddress(key)).Cmp(big.NewInt(1e12)) >= 0 },
		replica: func() func(*relay.Request) {
			height := fmt.Appendf(nil, `"0x%x"`, chain.Height())
			return func(r *relay.Request) {
				r.Body = bytes.ReplaceAll(bytes.ReplaceAll(r.Body, []byte(`"latest"`), height), []byte(`"pending"`), height)
			}
		},
	}
}

func clearnode(*rapid.T) service {
	node := must(clearnodesim.Start(clearnodesim.Options{}))
	return service{
		Fixture: node.Fixtures()[0], close: node.Close,
		terms:    []session.Values{{"app": "chess", "allow": "usdc=100"}, {"app": "go", "allow": "usdc=100"}, {"allow": "usdc=100"}},
		received: func(address string) decimal.Decimal { return node.Balance(address, "usdc") },
	}
}

func nitronode(*rapid.T) service {
	node := must(nitronodesim.Start(nitronodesim.Options{PingEvery: time.Hour}))
	return service{
		Fixture: node.Fixtures()[0], close: node.Close,
		terms: []session.Values{{"permission": "usdc"}, {"app": "chess"}, {"permission": "usdc", "app": "chess"}},
	}
}

func suiChain(t *rapid.T, account int) (*suisim.Service, service) {
	chain := must(suisim.Start(suisim.Options{AddressBalance: rapid.Bool().Draw(t, "address balance")}))
	return chain, service{
		Fixture: chain.Fixtures()[account], close: chain.Close, day: chain.TurnEpoch,
		tick: func() { chain.Replica()(false) },
		replica: func() func(*relay.Request) {
			use := chain.Replica()
			return func(*relay.Request) { use(true) }
		},
	}
}

func dubhe(t *rapid.T) service {
	chain, s := suiChain(t, 0)
	chain.AddDapp("Maze")
	s.terms = []session.Values{{"app": "Maze"}, {"app": "Maze", "fund": "1"}, {"app": suisim.DefaultDapp, "fund": "1"}}
	s.funded = func(key string) bool { return chain.Balance(must(sui.ParseAddress(key))) > 0 }
	return s
}

func memwal(t *rapid.T) service {
	chain, s := suiChain(t, 1)
	s.terms, s.frozen = []session.Values{{}}, chain.Frozen
	return s
}

func turnkey(t *rapid.T) service {
	api := must(turnkeysim.Start(turnkeysim.Options{Async: rapid.Bool().Draw(t, "polled")}))
	return service{Fixture: api.Fixtures()[0], close: api.Close, terms: []session.Values{{"route": "api-key"}, {"route": "login"}}}
}

func injective(t *rapid.T) service {
	chain := must(injectivesim.Start(injectivesim.Options{Queued: rapid.Bool().Draw(t, "queued")}))
	f := chain.Fixtures()[0]
	return service{
		Fixture: f, close: chain.Close,
		terms:  []session.Values{{"allow": "usdc=100", "fee-allowance": "1"}, {"allow": "usdc=100", "fund": "1"}, {"permission": "spot grant-keys"}},
		funded: func(key string) bool { return chain.Balance(key, "inj").IsPositive() },
		received: func(address string) decimal.Decimal {
			return chain.Balance(must(f.Protocol.Identity.ParseKey(address)), "usdc")
		},
		tick: func() { chain.Replica()(false) },
		replica: func() func(*relay.Request) {
			use := chain.Replica()
			return func(*relay.Request) { use(true) }
		},
	}
}
