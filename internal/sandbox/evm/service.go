package evm

import (
	"cmp"
	_ "embed" // the contracts
	"math/big"
	"net/http"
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

// Lotus's default limits on one eth_getLogs.
const (
	defaultMaxRange = 2880
	defaultMaxLogs  = 10000
)

// Options vary the chain. The zero value has Lotus's default limits, keeps all history
// and mines each transaction at once.
type Options struct {
	// BlockInterval makes transactions wait in the pool for the next block.
	BlockInterval time.Duration
	// MaxRange limits the blocks of one eth_getLogs, and MaxLogs its results.
	MaxRange uint64
	MaxLogs  int
	// Lookback, if set, is how many epochs of history the node serves.
	Lookback    uint64
	NoExplorer  bool
	NoMulticall bool
	// Forest imitates that node: it has other error texts, and cannot find a pending
	// transaction by its hash.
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
	rpc      *rpc.Server
	stopHTTP func()
}

// Start serves a new chain on loopback. Its one owner holds 100 FIL.
func Start(options Options) (*Service, error) {
	options.MaxRange = cmp.Or(options.MaxRange, defaultMaxRange)
	options.MaxLogs = cmp.Or(options.MaxLogs, defaultMaxLogs)
	ownerKey, err := keyring.Generate(keyring.Secp256k1)
	if err != nil {
		return nil, err
	}
	contracts := map[common.Address][]byte{registry: common.FromHex(strings.TrimSpace(registryCode))}
	if !options.NoMulticall {
		contracts[multicall] = common.FromHex(strings.TrimSpace(multicallCode))
	}
	s := &Service{
		chain:    newChain(options, contracts),
		owner:    crypto.PubkeyToAddress(crypto.ToECDSAUnsafe(ownerKey.Reveal()).PublicKey),
		ownerKey: ownerKey,
		rpc:      rpc.NewServer(),
	}
	s.SetBalance(s.owner, new(big.Int).Mul(big.NewInt(100), big.NewInt(1e18)))
	if err := s.serve(); err != nil {
		return nil, err
	}
	return s, nil
}

// serve starts the node, with the explorer under /explorer.
func (s *Service) serve() error {
	if err := s.rpc.RegisterName("eth", &api{chain: s.chain}); err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.Handle("/", s.rpc)
	if !s.chain.options.NoExplorer {
		mux.Handle("/explorer/", http.StripPrefix("/explorer", newExplorer(s.chain)))
	}
	host, stop, err := fixture.Serve(fixture.WithDate(s.chain.now, mux))
	if err != nil {
		return err
	}
	s.url = "http://" + host
	s.stopHTTP = stop
	return nil
}

// Close stops serving.
func (s *Service) Close() {
	s.stopHTTP()
	s.rpc.Stop()
}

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
			Name:     protocol.Name,
			Protocol: protocol.Name,
			Network:  fixture.Network,
			URL:      s.url + "/rpc/v1",
			Owner:    s.owner.Hex(),
			Settings: settings,
		},
		OwnerKey: s.ownerKey,
		Live:     s.liveKeys,
		Omit:     s.omitLogs,
	}}
}

// omitLogs makes both indexes lose their logs silently, or recover. It then moves the
// chain on by more blocks than a client's next scan reads again.
func (s *Service) omitLogs(omit bool) {
	index := Whole
	if omit {
		index = Silent
	}
	s.SetIndexes(index, index)
	s.Skip(100)
}
