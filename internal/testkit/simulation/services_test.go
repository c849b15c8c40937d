package simulation

import (
	"bytes"
	"fmt"
	"math/big"
	"slices"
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

// service is a running stand-in, with access to the records that Mayfly is judged
// by. A protocol leaves out the fields that it has no use for.
type service struct {
	fixture.Fixture
	close func()

	// grants are the terms that the user chooses from.
	grants []grantChoice
	// revocable are the permissions that the user revokes singly.
	revocable []permission
	// longestLifetime replaces the usual long lifetime, where that is not allowed.
	longestLifetime time.Duration
	// takesWallet says that the simulation's outside wallet can sign for the owner.
	takesWallet bool

	keyTerms func() map[string]fixture.KeyTerms
	funded   func(key string) bool
	received func(payee string) decimal.Decimal
	frozen   func() bool
	// ownerTransactions counts the owner's transactions. It is set where revoking
	// a key takes exactly one.
	ownerTransactions func() uint64

	// stopNode stops a second node at the present, and returns what sends a request to it.
	stopNode     func() func(*relay.Request)
	afterCommand func()
	afterBlock   func()
	afterDay     func()
}

// grantChoice is what the user types, and what the service must then hold. The
// second is written out here, so that it does not depend on the client.
type grantChoice struct {
	typed       session.Values
	permissions []string
	app         string
	allowance   int64 // of asset
}

// asset is the one that allowances and payments are in.
const asset = "usdc"

// permission is a name that the user types, with every record of the service's
// that lets a key do what it names.
type permission struct {
	name    string
	records []string
}

func (p permission) usableWith(terms fixture.KeyTerms) bool {
	return slices.ContainsFunc(terms.Permissions, func(held string) bool {
		return slices.Contains(p.records, held)
	})
}

// startService starts a stand-in whose clock is clockOffset ahead of this machine's.
type startService func(t *rapid.T, clockOffset time.Duration) service

var services = map[string]startService{
	"filecoin":  startFilecoin,
	"clearnode": startClearnode,
	"nitronode": startNitronode,
	"dubhe":     startDubhe,
	"memwal":    startMemWal,
	"turnkey":   startTurnkey,
	"injective": startInjective,
}

func startFilecoin(t *rapid.T, clockOffset time.Duration) service {
	const (
		createDataSet    = "0x25ebf20299107c91b4624d5bac3a16d32cabf0db23b450ee09ab7732983b1dc9"
		addPieces        = "0x954bdc254591a7eab1b73f03842464d9283a08352772737094d710a4428fd183"
		removePieces     = "0x5415701e313bb627e755b16924727217bb356574fe20e7061442c200b0822b22"
		terminateService = "0x522bd88a11de1cdc6574394dde7a21ae488ff13e16e7408d0ea721dd8479dffc"
	)
	upload := []string{createDataSet, addPieces}
	full := []string{createDataSet, addPieces, removePieces, terminateService}

	interval := rapid.SampledFrom([]time.Duration{0, 2 * time.Second}).Draw(t, "block interval")
	chain := must(evm.Start(evm.Options{BlockInterval: interval, ClockOffset: clockOffset}))
	return service{
		Fixture: chain.Fixtures()[0],
		close:   chain.Close,
		grants: []grantChoice{
			{permissions: upload},
			{typed: session.Values{"fund": "1"}, permissions: upload},
			{typed: session.Values{"permission": "full"}, permissions: full},
		},
		revocable: []permission{
			{name: "CreateDataSet", records: []string{createDataSet}},
			{name: "TerminateService", records: []string{terminateService}},
		},
		takesWallet:       true,
		keyTerms:          chain.KeyTerms,
		ownerTransactions: chain.OwnerTransactions,
		funded: func(key string) bool {
			dust := big.NewInt(1e12) // A sweep leaves less than a millionth of a FIL behind.
			return chain.Balance(common.HexToAddress(key)).Cmp(dust) >= 0
		},
		stopNode: func() func(*relay.Request) {
			height := fmt.Appendf(nil, `"0x%x"`, chain.Height())
			return func(r *relay.Request) {
				r.Body = bytes.ReplaceAll(r.Body, []byte(`"latest"`), height)
				r.Body = bytes.ReplaceAll(r.Body, []byte(`"pending"`), height)
			}
		},
	}
}

func startClearnode(_ *rapid.T, clockOffset time.Duration) service {
	node := must(clearnodesim.Start(clearnodesim.Options{ClockOffset: clockOffset}))
	return service{
		Fixture: node.Fixtures()[0],
		close:   node.Close,
		grants: []grantChoice{
			{typed: session.Values{"app": "chess", "allow": "usdc=100"}, app: "chess", allowance: 100},
			{typed: session.Values{"app": "go", "allow": "usdc=100"}, app: "go", allowance: 100},
			{typed: session.Values{"allow": "usdc=50"}, allowance: 50},
		},
		keyTerms: node.KeyTerms,
		received: func(payee string) decimal.Decimal { return node.Balance(payee, asset) },
	}
}

func startNitronode(_ *rapid.T, clockOffset time.Duration) service {
	// Frequent pings would make a jump of weeks slow.
	node := must(nitronodesim.Start(nitronodesim.Options{PingEvery: 24 * time.Hour, ClockOffset: clockOffset}))
	return service{
		Fixture: node.Fixtures()[0],
		close:   node.Close,
		grants: []grantChoice{
			{typed: session.Values{"permission": "usdc"}, permissions: []string{"usdc"}},
			{typed: session.Values{"app": "chess"}, permissions: []string{"chess"}},
			{typed: session.Values{"permission": "usdc", "app": "chess"}, permissions: []string{"usdc", "chess"}},
		},
		takesWallet: true,
		keyTerms:    node.KeyTerms,
	}
}

// startSui starts the chain under Dubhe and MemWal, for one of its two fixtures.
func startSui(t *rapid.T, clockOffset time.Duration, fixtureIndex int) (*suisim.Service, service) {
	options := suisim.Options{AddressBalance: rapid.Bool().Draw(t, "address balance"), ClockOffset: clockOffset}
	chain := must(suisim.Start(options))
	return chain, service{
		Fixture: chain.Fixtures()[fixtureIndex],
		close:   chain.Close,
		stopNode: func() func(*relay.Request) {
			useReplica := chain.Replica()
			return func(*relay.Request) { useReplica(true) }
		},
		afterCommand: func() { chain.Replica()(false) },
		afterDay:     chain.NextEpoch,
	}
}

func startDubhe(t *rapid.T, clockOffset time.Duration) service {
	chain, s := startSui(t, clockOffset, 0)
	chain.AddDapp("Maze")
	s.grants = []grantChoice{
		{typed: session.Values{"app": "Maze"}, app: "Maze"},
		{typed: session.Values{"app": "Maze", "fund": "1"}, app: "Maze"},
		{typed: session.Values{"app": suisim.DefaultDapp, "fund": "1"}, app: suisim.DefaultDapp},
	}
	s.longestLifetime = week
	s.keyTerms = chain.DubheKeyTerms
	s.funded = func(key string) bool { return chain.Balance(must(sui.ParseAddress(key))) > 0 }
	return s
}

func startMemWal(t *rapid.T, clockOffset time.Duration) service {
	chain, s := startSui(t, clockOffset, 1)
	s.grants = []grantChoice{{}}
	s.keyTerms = func() map[string]fixture.KeyTerms { return nil } // A delegate has no terms.
	s.frozen = chain.Frozen
	return s
}

func startTurnkey(t *rapid.T, clockOffset time.Duration) service {
	api := must(turnkeysim.Start(turnkeysim.Options{Async: rapid.Bool().Draw(t, "polled"), ClockOffset: clockOffset}))
	return service{
		Fixture: api.Fixtures()[0],
		close:   api.Close,
		grants: []grantChoice{
			{typed: session.Values{"route": "api-key"}, permissions: []string{"CREDENTIAL_TYPE_API_KEY_P256"}},
			{typed: session.Values{"route": "login"}, permissions: []string{"CREDENTIAL_TYPE_LOGIN"}},
		},
		keyTerms: api.KeyTerms,
		// Left alone, the stand-in finishes an activity only when it is polled.
		afterBlock: func() { api.Approve() },
	}
}

// exchangeMessages returns the type URLs of both versions of Injective's exchange.
func exchangeMessages(names ...string) []string {
	var types []string
	for _, name := range names {
		types = append(types, "/injective.exchange.v1beta1.Msg"+name, "/injective.exchange.v2.Msg"+name)
	}
	return types
}

func startInjective(t *rapid.T, clockOffset time.Duration) service {
	const (
		send      = "/cosmos.bank.v1beta1.MsgSend"
		grantKeys = "/cosmos.authz.v1beta1.MsgGrant"
	)
	placeSpot := exchangeMessages("CreateSpotLimitOrder", "CreateSpotMarketOrder", "BatchCreateSpotLimitOrders")
	cancelSpot := exchangeMessages("CancelSpotOrder", "BatchCancelSpotOrders")
	anyOrders := exchangeMessages("BatchUpdateOrders")

	chain := must(injectivesim.Start(injectivesim.Options{Queued: rapid.Bool().Draw(t, "queued"), ClockOffset: clockOffset}))
	f := chain.Fixtures()[0]
	return service{
		Fixture: f,
		close:   chain.Close,
		grants: []grantChoice{
			{
				typed:       session.Values{"allow": "usdc=100", "fee-allowance": "1"},
				permissions: []string{send, injectivesim.FeeAllowance},
				allowance:   100,
			},
			{typed: session.Values{"allow": "usdc=100", "fund": "1"}, permissions: []string{send}, allowance: 100},
			{
				typed:       session.Values{"permission": "spot grant-keys"},
				permissions: slices.Concat(placeSpot, cancelSpot, []string{grantKeys}),
			},
			{
				typed:       session.Values{"permission": "spot place-and-cancel-any-orders"},
				permissions: slices.Concat(placeSpot, cancelSpot, anyOrders),
			},
		},
		revocable: []permission{
			{name: "place-spot-orders", records: slices.Concat(placeSpot, anyOrders)},
			{name: "grant-keys", records: []string{grantKeys}},
		},
		keyTerms: chain.KeyTerms,
		funded:   func(key string) bool { return chain.Balance(key, "inj").IsPositive() },
		received: func(payee string) decimal.Decimal {
			return chain.Balance(must(f.Protocol.Identity.ParseKey(payee)), asset)
		},
		stopNode: func() func(*relay.Request) {
			useReplica := chain.Replica()
			return func(*relay.Request) { useReplica(true) }
		},
		afterCommand: func() { chain.Replica()(false) },
	}
}
