package evm

import (
	"cmp"
	"context"
	"math/big"
	"slices"
	"sync"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core"
	"github.com/ethereum/go-ethereum/core/rawdb"
	"github.com/ethereum/go-ethereum/core/state"
	"github.com/ethereum/go-ethereum/core/tracing"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/core/vm"
	"github.com/ethereum/go-ethereum/params"
	"github.com/ethereum/go-ethereum/triedb"
	"github.com/holiman/uint256"
)

// Filecoin's block gas limit and its floors for the base fee and the tip.
const (
	blockGas   = 10_000_000_000
	minBaseFee = 100
	minTip     = 100_000
)

// chain is guarded by enter. Its state is in memory, so an error from the
// database is a bug and panics.
type chain struct {
	options Options
	config  *params.ChainConfig
	db      state.Database

	mu                       sync.Mutex
	blocks                   []*block // ascending; a missing number is a null round
	sealedAt                 time.Time
	fork                     uint64 // makes blocks after a reorg differ from those they replace
	baseFee                  *big.Int
	nodeIndex, explorerIndex Index
	indexedFrom              uint64 // where the node's index begins
	pool                     []*message
	messages                 map[common.Hash]*message // pooled or sealed
}

type block struct {
	header   *types.Header
	hash     common.Hash
	messages []*message
}

func (b *block) number() uint64 { return b.header.Number.Uint64() }

type message struct {
	tx      *types.Transaction
	from    common.Address
	receipt *types.Receipt // nil while pooled
}

func newChain(o Options, code map[common.Address][]byte) *chain {
	// Later forks cap a transaction's gas far below Filecoin's limit.
	config := *params.AllDevChainProtocolChanges
	config.ChainID = big.NewInt(ChainID)
	config.PragueTime, config.OsakaTime, config.BogotaTime = nil, nil, nil
	c := &chain{
		options: o, config: &config, baseFee: big.NewInt(minBaseFee), messages: map[common.Hash]*message{},
		db:     state.NewMPTDatabase(triedb.NewDatabase(rawdb.NewMemoryDatabase(), nil), nil),
		blocks: []*block{{header: &types.Header{Number: new(big.Int), Root: types.EmptyRootHash, Difficulty: new(big.Int)}}},
	}
	c.blocks[0].hash = c.blocks[0].header.Hash()
	c.seal(0, func(db *state.StateDB) {
		for address, runtime := range code {
			db.SetCode(address, runtime, tracing.CodeChangeGenesis)
		}
	})
	return c
}

// now is the time by the chain's clock.
func (c *chain) now() time.Time { return time.Now().Add(c.options.ClockOffset) }

// enter locks the chain and seals a block if one is due.
func (c *chain) enter() (leave func()) {
	c.mu.Lock()
	now := c.now()
	if uint64(now.Unix()) > c.head().header.Time && c.options.BlockInterval == 0 ||
		c.options.BlockInterval > 0 && now.Sub(c.sealedAt) >= c.options.BlockInterval {
		c.seal(0, nil)
	}
	return c.mu.Unlock
}

func (c *chain) head() *block { return c.blocks[len(c.blocks)-1] }

// search returns the index of the first block at or above number.
func (c *chain) search(number uint64) (int, bool) {
	return slices.BinarySearchFunc(c.blocks, number, func(b *block, n uint64) int { return cmp.Compare(b.number(), n) })
}

func (c *chain) stateAt(b *block) *state.StateDB {
	db, err := state.New(b.header.Root, c.db)
	if err != nil {
		panic(err)
	}
	return db
}

func (c *chain) machine(h *types.Header, db *state.StateDB, config vm.Config) *vm.EVM {
	env := core.NewEVMBlockContext(h, nil, &h.Coinbase)
	env.GetHash = func(number uint64) common.Hash {
		if i, found := c.search(number); found {
			return c.blocks[i].hash
		}
		return common.Hash{}
	}
	return vm.NewEVM(env, db, c.config, config)
}

// seal adds a block after some null rounds. It applies edit, which may be nil,
// and then every pooled message that can run.
func (c *chain) seal(nullRounds uint64, edit func(*state.StateDB)) {
	parent := c.head()
	c.sealedAt = c.now()
	h := &types.Header{
		ParentHash: parent.hash, Number: new(big.Int).SetUint64(parent.number() + nullRounds + 1),
		Time: max(uint64(c.sealedAt.Unix()), parent.header.Time), Nonce: types.EncodeNonce(c.fork),
		GasLimit: blockGas, BaseFee: c.baseFee, Difficulty: new(big.Int),
	}
	db, b := c.stateAt(parent), &block{header: h}
	if edit != nil {
		edit(db)
	}
	machine, gas := c.machine(h, db, vm.Config{}), core.NewGasPool(blockGas)
	slices.SortStableFunc(c.pool, func(a, b *message) int { return cmp.Compare(a.tx.Nonce(), b.tx.Nonce()) })
	c.pool = slices.DeleteFunc(c.pool, func(m *message) bool {
		db.SetTxContext(m.tx.Hash(), len(b.messages), 0)
		before := db.Snapshot()
		receipt, _, err := core.ApplyTransaction(context.Background(), machine, gas, db, h, m.tx)
		if err != nil {
			db.RevertToSnapshot(before)
			return false
		}
		m.receipt, b.messages = receipt, append(b.messages, m)
		h.GasUsed += receipt.GasUsed
		return true
	})
	var err error
	if h.Root, err = db.Commit(machine.GetRules(), b.number()); err != nil {
		panic(err)
	}
	b.hash = h.Hash()
	for _, m := range b.messages {
		tip, _ := m.tx.EffectiveGasTip(h.BaseFee) // it ran, so its cap covers the base fee
		m.receipt.BlockHash, m.receipt.EffectiveGasPrice = b.hash, new(big.Int).Add(tip, h.BaseFee)
		m.receipt.Logs = append([]*types.Log{}, m.receipt.Logs...)
		for _, log := range m.receipt.Logs {
			log.BlockHash = b.hash
		}
	}
	c.blocks = append(c.blocks, b)
}

// call runs a message on top of b, free of charge, and keeps nothing.
func (c *chain) call(b *block, args callArgs) (*core.ExecutionResult, error) {
	db := c.stateAt(b)
	if args.From != (common.Address{}) && !db.Exist(args.From) {
		return nil, lotusError{1, "resolve address " + args.From.Hex() + ": actor not found"}
	}
	free, value := new(uint256.Int), new(uint256.Int)
	if args.Value != nil {
		value.SetFromBig(args.Value.ToInt())
	}
	if args.Input != nil {
		args.Data = args.Input
	}
	// Far more than any honest call needs, and little enough to end a loop soon.
	const callGas = 500_000_000
	msg := &core.Message{
		From: args.From, To: args.To, Data: args.Data, Value: value,
		GasLimit: callGas, GasPrice: free, GasFeeCap: free, GasTipCap: free,
	}
	result, err := core.ApplyMessage(c.machine(b.header, db, vm.Config{NoBaseFee: true}), msg.SkipNonceCheck(), nil)
	if err == nil && result.Failed() {
		err = lotusError{3, "message execution failed: exit 33, vm error: " + result.Err.Error()}
	}
	return result, err
}

// logs filters as eth_getLogs does: an empty list matches anything.
func (c *chain) logs(from, to uint64, addresses []common.Address, topics [][]common.Hash) []*types.Log {
	matches := func(log *types.Log) bool {
		for i, wanted := range topics {
			if len(wanted) > 0 && (i >= len(log.Topics) || !slices.Contains(wanted, log.Topics[i])) {
				return false
			}
		}
		return len(addresses) == 0 || slices.Contains(addresses, log.Address)
	}
	found := []*types.Log{}
	for i, _ := c.search(from); i < len(c.blocks) && c.blocks[i].number() <= to; i++ {
		for _, m := range c.blocks[i].messages {
			for _, log := range m.receipt.Logs {
				if matches(log) {
					found = append(found, log)
				}
			}
		}
	}
	return found
}
