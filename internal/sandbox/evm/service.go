// Package evm is the sandbox's Filecoin: go-ethereum's EVM and state, held in
// memory, behind the JSON-RPC methods, message pool rules and error texts of a
// Lotus gateway. A stand-in for Blockscout serves the same logs.
//
// Nothing runs in the background. A request first seals the block that the wall
// clock says is due, so the chain's time is right however long it sat idle.
package evm

import (
	"cmp"
	_ "embed" // the contracts
	"math/big"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/rpc"

	"mayfly/internal/sandbox/fixture"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/filecoin"
)

// ChainID is that of a Filecoin devnet.
const ChainID = 31415926

// Runtime bytecode, made from the sources beside it by judges/contracts.mjs.
var (
	//go:embed contracts/Registry.hex
	registryCode string
	//go:embed contracts/Multicall.hex
	multicallCode string
)

var (
	registry  = common.HexToAddress("0x5e55100000000000000000000000000000000001")
	multicall = common.HexToAddress("0xcA11bde05977b3631167028862bE2a173976CA11")
)

// Options vary the chain. The zero value has Lotus's default limits, keeps all
// history and seals each transaction at once.
type Options struct {
	// BlockInterval makes transactions wait in the pool for the next block.
	BlockInterval time.Duration
	// MaxRange bounds the blocks of one eth_getLogs (default 2880), and MaxLogs
	// its results (default 10000).
	MaxRange uint64
	MaxLogs  int
	// Lookback, when set, refuses requests for blocks that many epochs back.
	Lookback    uint64
	NoExplorer  bool
	NoMulticall bool
	// Forest has that node's error texts, and finds no transaction before its block.
	Forest bool
	// ClockOffset is added to this machine's time to give the chain's, both in its
	// blocks and in the Date header of its replies.
	ClockOffset time.Duration
}

// Service is a running chain.
type Service struct {
	chain    *chain
	owner    common.Address
	ownerKey keyring.Secret
	url      string
	stop     func()
}

// Start boots a chain whose one owner holds 100 FIL.
func Start(o Options) (*Service, error) {
	o.MaxRange, o.MaxLogs = cmp.Or(o.MaxRange, 2880), cmp.Or(o.MaxLogs, 10000)
	secret, err := keyring.Generate(keyring.Secp256k1)
	if err != nil {
		return nil, err
	}
	s := &Service{ownerKey: secret, owner: crypto.PubkeyToAddress(crypto.ToECDSAUnsafe(secret.Reveal()).PublicKey)}
	code := map[common.Address][]byte{registry: common.FromHex(strings.TrimSpace(registryCode))}
	if !o.NoMulticall {
		code[multicall] = common.FromHex(strings.TrimSpace(multicallCode))
	}
	s.chain = newChain(o, code)
	s.SetBalance(s.owner, new(big.Int).Mul(big.NewInt(100), big.NewInt(1e18)))

	server := rpc.NewServer()
	if err := server.RegisterName("eth", &api{s.chain}); err != nil {
		return nil, err
	}
	mux := http.NewServeMux()
	mux.Handle("/", server)
	if !o.NoExplorer {
		mux.Handle("/explorer/", http.StripPrefix("/explorer", explorer(s.chain)))
	}
	host, stop, err := fixture.Serve(s.dated(mux))
	if err != nil {
		return nil, err
	}
	s.url, s.stop = "http://"+host, func() { stop(); server.Stop() }
	return s, nil
}

// dated stamps each reply with the chain's time.
func (s *Service) dated(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Date", s.chain.now().UTC().Format(http.TimeFormat))
		next.ServeHTTP(w, r)
	})
}

// Close stops serving.
func (s *Service) Close() { s.stop() }

// Fixtures returns the one Filecoin account.
func (s *Service) Fixtures() []fixture.Fixture {
	settings := session.Values{"registry": registry.Hex(), "chain-id": strconv.Itoa(ChainID)}
	if !s.chain.options.NoExplorer {
		settings["explorer-url"] = s.url + "/explorer"
	}
	protocol := filecoin.Protocol()
	return []fixture.Fixture{{
		Protocol: protocol,
		Account: session.Account{
			Name: protocol.Name, Protocol: protocol.Name, Network: fixture.Network,
			URL: s.url + "/rpc/v1", Owner: s.owner.Hex(), Settings: settings,
		},
		OwnerKey: s.ownerKey,
		Live:     s.live,
		Omit: func(on bool) {
			index := Whole
			if on {
				index = Silent
			}
			s.SetIndexes(index, index)
			s.Skip(100) // further than a client reads twice
		},
	}}
}

// live applies Warm Storage's test to the last logged write of each permission.
// The registry logs every write, so those are its state.
func (s *Service) live() []string {
	c := s.chain
	defer c.enter()()
	type grant struct{ key, permission common.Hash }
	head, valid := c.head(), map[grant]bool{}
	for _, log := range c.logs(0, head.number(), []common.Address{registry}, [][]common.Hash{nil, {common.BytesToHash(s.owner[:])}}) {
		word := func(i int) common.Hash { return common.Hash(log.Data[32*i:]) }
		const signerWord, expiryWord, countWord = 0, 1, 4
		for i := range int(word(countWord).Big().Int64()) {
			valid[grant{word(signerWord), word(countWord + 1 + i)}] = word(expiryWord).Big().Cmp(new(big.Int).SetUint64(head.header.Time)) >= 0
		}
	}
	var keys []string
	for g, ok := range valid {
		if ok {
			keys = append(keys, common.BytesToAddress(g.key[:]).Hex())
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}
