package injective

import (
	"context"
	"sync"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/wire"
)

const (
	// defaultGasLimit is the gas limit of a block on a new chain.
	defaultGasLimit = 10_000_000
	// maxGasLimit keeps a faulty node from setting any fee that it likes.
	maxGasLimit = 100_000_000
	// maxMessageBytes keeps a transaction, in base64, within the million bytes that a node
	// accepts in one request.
	maxMessageBytes = 700_000
)

// chainLimits is the most that one transaction may take.
type chainLimits struct {
	gas uint64
	// bytes limits the encoded messages.
	bytes int
}

var defaultLimits = chainLimits{gas: defaultGasLimit, bytes: maxMessageBytes}

type consensusParamsReply struct {
	Params struct {
		Block struct {
			MaxBytes int64 `json:"max_bytes,string"`
			MaxGas   int64 `json:"max_gas,string"`
		}
	}
}

func (r *consensusParamsReply) complete() bool {
	return r.Params.Block.MaxBytes != 0 && r.Params.Block.MaxGas != 0
}

type feeParamsReply struct {
	Params struct {
		MaxGas uint64 `json:"max_gas_wanted_per_tx,string"`
		// A transaction with at least HighGas must pay HighGasPrice.
		HighGas      uint64 `json:"high_gas_tx_threshold,string"`
		HighGasPrice string `json:"min_gas_price_for_high_gas_tx"`
	}
}

func (r *feeParamsReply) complete() bool { return r.Params.MaxGas > 0 && r.Params.HighGas > 0 }

// readLimits returns the limits of a transaction that pays the given gas price. If the
// node does not say, it returns those of a new chain.
func (c *client) readLimits(ctx context.Context, gasPrice decimal.Decimal) chainLimits {
	ctx, cancel := wire.Deadline(ctx, optionalReadTimeout)
	defer cancel()
	var consensus consensusParamsReply
	var fees feeParamsReply
	var consensusErr, feesErr error
	var reads sync.WaitGroup
	reads.Go(func() { consensusErr = c.node.call(ctx, query{path: "/cosmos/consensus/v1/params"}, &consensus) })
	reads.Go(func() { feesErr = c.node.call(ctx, query{path: "/injective/txfees/v1beta1/params"}, &fees) })
	reads.Wait()
	if consensusErr != nil || feesErr != nil {
		return defaultLimits
	}

	limits := chainLimits{gas: min(fees.Params.MaxGas, maxGasLimit), bytes: maxMessageBytes}
	if highPrice, ok := parseGasPrice(fees.Params.HighGasPrice); !ok || highPrice.GreaterThan(gasPrice) {
		limits.gas = min(limits.gas, fees.Params.HighGas-1)
	}
	// A negative limit means that a block has none.
	block := consensus.Params.Block
	if block.MaxGas > 0 {
		limits.gas = min(limits.gas, uint64(block.MaxGas))
	}
	if block.MaxBytes > 0 {
		// A block also holds its header, the validators' signatures and any evidence.
		limits.bytes = int(min(block.MaxBytes/2, maxMessageBytes))
	}
	return limits
}

// oversizeMemory is how long a revocation that was too large makes later ones smaller.
const oversizeMemory = 10 * time.Minute

// oversizeLog remembers the revocations that were signed, and then proved too large. Without
// it, a node that cannot simulate would be sent the same batch again and again.
type oversizeLog struct {
	mu sync.Mutex
	// failedAt holds the time of each failure, by the transaction's hash.
	failedAt map[string]time.Time
}

func (l *oversizeLog) add(hash string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.failedAt == nil {
		l.failedAt = map[string]time.Time{}
	}
	l.failedAt[hash] = time.Now()
}

// gasPerRecord returns the gas to allow for revoking one record. It grows with each recent
// failure, so fast that the third leaves one record to a transaction.
func (l *oversizeLog) gasPerRecord() uint64 {
	const growth = 8
	l.mu.Lock()
	defer l.mu.Unlock()
	gas := uint64(estimatedGasPerMessage)
	for _, failedAt := range l.failedAt {
		if time.Since(failedAt) < oversizeMemory {
			gas = min(gas*growth, defaultGasLimit)
		}
	}
	return gas
}
