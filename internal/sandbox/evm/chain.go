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

// Filecoin's block time, its block gas limit, and its floors for the base fee and the tip.
const (
	epoch         = 30 * time.Second
	blockGasLimit = 10_000_000_000
	minBaseFee    = 100
	minTip        = 100_000
)

// chain is the blocks, their state and the message pool. Call lockAndCatchUp before using
// it. Its state is in memory, so an error from the database is a bug, and panics.
type chain struct {
	options Options
	config  *params.ChainConfig
	db      state.Database

	mu sync.Mutex
	// blocks is in ascending order. A missing number is a null round.
	blocks      []*block
	lastMinedAt time.Time
	// reorgCount goes into each header, so that the blocks after a reorg have other hashes
	// than those they replace.
	reorgCount uint64
	baseFee    *big.Int
	pool       []*message
	// messages holds both the pending and the mined ones.
	messages map[common.Hash]*message

	nodeIndex      Index
	explorerIndex  Index
	nodeIndexStart uint64
}

type block struct {
	header   *types.Header
	hash     common.Hash
	messages []*message
}

func (b *block) number() uint64 { return b.header.Number.Uint64() }

// message is Filecoin's word for a transaction.
type message struct {
	tx   *types.Transaction
	from common.Address
	// receipt is nil until the message is mined.
	receipt *types.Receipt
}

func (m *message) isPending() bool { return m.receipt == nil }

// newChain returns a chain whose first block deploys the contracts' runtime code.
func newChain(options Options, contracts map[common.Address][]byte) *chain {
	config := *params.AllDevChainProtocolChanges
	config.ChainID = big.NewInt(ChainID)
	// Later forks cap a transaction's gas far below Filecoin's limit.
	config.PragueTime = nil
	config.OsakaTime = nil
	config.BogotaTime = nil

	genesis := &types.Header{Number: new(big.Int), Root: types.EmptyRootHash, Difficulty: new(big.Int)}
	c := &chain{
		options:  options,
		config:   &config,
		db:       state.NewMPTDatabase(triedb.NewDatabase(rawdb.NewMemoryDatabase(), nil), nil),
		blocks:   []*block{{header: genesis, hash: genesis.Hash()}},
		baseFee:  big.NewInt(minBaseFee),
		messages: map[common.Hash]*message{},
	}
	c.mineWith(0, func(db *state.StateDB) {
		for address, code := range contracts {
			db.SetCode(address, code, tracing.CodeChangeGenesis)
		}
	})
	return c
}

// now returns the time by the chain's clock.
func (c *chain) now() time.Time { return time.Now().Add(c.options.ClockOffset) }

// lockAndCatchUp locks the chain, and mines a block if one is due.
func (c *chain) lockAndCatchUp() {
	c.mu.Lock()
	if c.isBlockDue() {
		c.mine()
	}
}

func (c *chain) unlock() { c.mu.Unlock() }

// isBlockDue goes by BlockInterval. Without one, a block is due whenever the head's
// timestamp is in the past.
func (c *chain) isBlockDue() bool {
	if c.options.BlockInterval == 0 {
		return uint64(c.now().Unix()) > c.head().header.Time
	}
	return c.now().Sub(c.lastMinedAt) >= c.options.BlockInterval
}

func (c *chain) head() *block { return c.blocks[len(c.blocks)-1] }

// findBlock returns the index of the first block at or above number, and whether that
// block has the number.
func (c *chain) findBlock(number uint64) (index int, found bool) {
	return slices.BinarySearchFunc(c.blocks, number, func(b *block, n uint64) int { return cmp.Compare(b.number(), n) })
}

// stateAt returns a private copy of the state after a block.
func (c *chain) stateAt(b *block) *state.StateDB {
	db, err := state.New(b.header.Root, c.db)
	if err != nil {
		panic(err)
	}
	return db
}

func (c *chain) newEVM(header *types.Header, db *state.StateDB, config vm.Config) *vm.EVM {
	blockContext := core.NewEVMBlockContext(header, nil, &header.Coinbase)
	blockContext.GetHash = func(number uint64) common.Hash {
		if index, found := c.findBlock(number); found {
			return c.blocks[index].hash
		}
		return common.Hash{}
	}
	return vm.NewEVM(blockContext, db, c.config, config)
}

// mine adds a block with every pending message that can run.
func (c *chain) mine() { c.mineWith(0, nil) }

// mineWith is mine after some null rounds. If editState is not nil, it is applied before
// the messages.
func (c *chain) mineWith(nullRounds uint64, editState func(*state.StateDB)) {
	parent := c.head()
	c.lastMinedAt = c.now()
	header := &types.Header{
		ParentHash: parent.hash,
		Number:     new(big.Int).SetUint64(parent.number() + nullRounds + 1),
		Time:       max(uint64(c.lastMinedAt.Unix()), parent.header.Time),
		Nonce:      types.EncodeNonce(c.reorgCount),
		GasLimit:   blockGasLimit,
		BaseFee:    c.baseFee,
		Difficulty: new(big.Int),
	}
	db := c.stateAt(parent)
	if editState != nil {
		editState(db)
	}
	evm := c.newEVM(header, db, vm.Config{})
	mined := &block{header: header, messages: c.runPending(evm, db, header)}

	root, err := db.Commit(evm.GetRules(), mined.number())
	if err != nil {
		panic(err)
	}
	header.Root = root
	mined.hash = header.Hash()
	mined.completeReceipts()
	c.blocks = append(c.blocks, mined)
}

// runPending runs the pool's messages in the order of their nonces, and returns those that
// ran. The others, such as those that offer less than the base fee, stay in the pool.
func (c *chain) runPending(evm *vm.EVM, db *state.StateDB, header *types.Header) []*message {
	slices.SortStableFunc(c.pool, func(a, b *message) int { return cmp.Compare(a.tx.Nonce(), b.tx.Nonce()) })
	gasPool := core.NewGasPool(blockGasLimit)
	var ran, stillPending []*message
	for _, message := range c.pool {
		db.SetTxContext(message.tx.Hash(), len(ran), 0)
		snapshot := db.Snapshot()
		receipt, _, err := core.ApplyTransaction(context.Background(), evm, gasPool, db, header, message.tx)
		if err != nil {
			db.RevertToSnapshot(snapshot)
			stillPending = append(stillPending, message)
			continue
		}
		message.receipt = receipt
		header.GasUsed += receipt.GasUsed
		ran = append(ran, message)
	}
	c.pool = stillPending
	return ran
}

// completeReceipts fills in what is known only once the block has its hash.
func (b *block) completeReceipts() {
	for _, message := range b.messages {
		receipt := message.receipt
		tip, _ := message.tx.EffectiveGasTip(b.header.BaseFee) // It ran, so its cap covers the base fee.
		receipt.EffectiveGasPrice = new(big.Int).Add(tip, b.header.BaseFee)
		receipt.BlockHash = b.hash
		if receipt.Logs == nil {
			receipt.Logs = []*types.Log{} // Clients expect a list, and not null.
		}
		for _, log := range receipt.Logs {
			log.BlockHash = b.hash
		}
	}
}

// simulate runs a call on the state after a block, free of charge, and keeps no change.
func (c *chain) simulate(at *block, args callArgs) (*core.ExecutionResult, error) {
	// This is far more than any real call needs, and little enough to end a loop soon.
	const gasLimit = 500_000_000

	db := c.stateAt(at)
	if args.From != (common.Address{}) && !db.Exist(args.From) {
		return nil, lotusError{code: codeGeneric, message: "resolve address " + args.From.Hex() + ": actor not found"}
	}
	zeroPrice := new(uint256.Int)
	call := &core.Message{
		From:      args.From,
		To:        args.To,
		Data:      args.Data,
		Value:     new(uint256.Int),
		GasLimit:  gasLimit,
		GasPrice:  zeroPrice,
		GasFeeCap: zeroPrice,
		GasTipCap: zeroPrice,
	}
	if args.Input != nil {
		call.Data = args.Input
	}
	if args.Value != nil {
		call.Value.SetFromBig(args.Value.ToInt())
	}

	evm := c.newEVM(at.header, db, vm.Config{NoBaseFee: true})
	result, err := core.ApplyMessage(evm, call.SkipNonceCheck(), nil)
	if err != nil {
		return nil, err
	}
	if result.Failed() {
		return nil, lotusError{code: codeReverted, message: "message execution failed: exit 33, vm error: " + result.Err.Error()}
	}
	return result, nil
}
