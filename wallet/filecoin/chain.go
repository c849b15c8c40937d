package filecoin

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"mayfly/internal/advice"
	"mayfly/internal/wire"
	"mayfly/session/provider"
	"mayfly/wallet/internal/chaintime"
)

const (
	// usualLag is how far a healthy node's newest block may trail the present.
	usualLag = 4 * epoch
	// staleAfter is the age at which a node's newest block shows that the node is out of
	// sync. It is far longer than any run of null rounds.
	staleAfter = 20 * epoch
)

// block is the part of a block that Mayfly uses. Hash comes from the node, because on
// Filecoin it is not the hash of the Ethereum-style header.
type block struct {
	Number  hexutil.Uint64 `json:"number"`
	Hash    common.Hash    `json:"hash"`
	Time    hexutil.Uint64 `json:"timestamp"`
	BaseFee *hexutil.Big   `json:"baseFeePerGas,omitempty"`
}

func (b block) number() uint64 { return uint64(b.Number) }

func (b block) timestamp() uint64 { return uint64(b.Time) }

func (b block) height() provider.Height {
	return provider.Height{Number: b.number(), Time: unixTime(b.timestamp())}
}

// maxTimestamp is the last second of the year 9999. A later expiry means "never".
const maxTimestamp = 253402300799

// unixTime converts a timestamp. Zero and "never" both give the zero time.
func unixTime(seconds uint64) time.Time {
	if seconds == 0 || seconds > maxTimestamp {
		return time.Time{}
	}
	return time.Unix(int64(seconds), 0).UTC()
}

// chainState is the chain and one sender's account, as one request saw them.
type chainState struct {
	head         block
	clock        chaintime.Clock
	hasMulticall bool
	balance      *big.Int
	// minedNonce is the sender's next nonce, counting only mined transactions.
	minedNonce uint64
	// pendingNonce also counts those in the node's pool. It is at least minedNonce.
	pendingNonce uint64

	// These say why the balance or a nonce could not be read. None of the three bears
	// on which keys are live, so each caller decides whether it can do without. An
	// unread balance or nonce is zero, and an unread pool counts as empty.
	balanceErr      error
	minedNonceErr   error
	pendingNonceErr error
}

// nonceStatus says what has become of one of the sender's nonces.
type nonceStatus int

const (
	// nonceFree means that the node knows no transaction with this nonce.
	nonceFree nonceStatus = iota
	// noncePending means that some transaction with this nonce is in the node's pool.
	noncePending
	// nonceUsed means that some transaction with this nonce has been mined.
	nonceUsed
)

func (s chainState) nonceStatus(nonce uint64) nonceStatus {
	switch {
	case nonce < s.minedNonce:
		return nonceUsed
	case nonce < s.pendingNonce:
		return noncePending
	default:
		return nonceFree
	}
}

// pendingCount returns how many of the sender's transactions are in the node's pool.
func (s chainState) pendingCount() int { return int(s.pendingNonce - s.minedNonce) }

// hasZeroBalance reports whether the sender is known to have nothing.
func (s chainState) hasZeroBalance() bool { return s.balanceErr == nil && s.balance.Sign() == 0 }

// now returns the present by the chain's clock, in Unix seconds as the registry stores them.
func (s chainState) now() uint64 { return uint64(s.clock.Now().Unix()) }

// callMessage is the argument of eth_call and eth_estimateGas. A read leaves From
// out, since Lotus refuses a sender that has never held FIL.
type callMessage struct {
	From  common.Address `json:"from,omitzero"`
	To    common.Address `json:"to"`
	Value *hexutil.Big   `json:"value,omitempty"`
	Data  hexutil.Bytes  `json:"data"`
}

// wrongChainError means that the endpoint serves another chain than the account's.
type wrongChainError struct{ error }

// errNoRegistry means that the account's registry address holds no registry.
var errNoRegistry = errors.New("not a session key registry on this chain")

// readChain reads the newest block and the sender's account, and checks that the
// endpoint serves the account's chain and registry. It sends the extra calls in the
// same batch, and leaves their errors to the caller.
func (c *client) readChain(ctx context.Context, sender common.Address, extra ...*rpcCall) (chainState, error) {
	var (
		state                             chainState
		chainID, minedNonce, pendingNonce hexutil.Uint64
		balance                           hexutil.Big
		probedExpiry, multicallCode       hexutil.Bytes
	)
	// A wrong registry address has no logs, and would look like an owner with no keys.
	// Reading any expiry from it shows whether it is a registry.
	probe := callMessage{To: c.registry, Data: slot{}.expiryCalldata(sender)}

	chainIDCall := newCall(&chainID, "eth_chainId")
	headCall := newCall(&state.head, "eth_getBlockByNumber", "latest", false)
	probeCall := newCall(&probedExpiry, "eth_call", probe, "latest")
	balanceCall := newCall(&balance, "eth_getBalance", sender, "latest")
	minedCall := newCall(&minedNonce, "eth_getTransactionCount", sender, "latest")
	pendingCall := newCall(&pendingNonce, "eth_getTransactionCount", sender, "pending")
	multicallCall := newCall(&multicallCode, "eth_getCode", multicall3, "latest")

	required := []*rpcCall{chainIDCall, headCall, probeCall}
	senderCalls := []*rpcCall{balanceCall, minedCall, pendingCall}
	batch := slices.Concat(required, senderCalls, extra, []*rpcCall{multicallCall})
	if err := c.node.send(ctx, batch...); err != nil {
		return state, err
	}

	if chainIDCall.err == nil && uint64(chainID) != c.chainID {
		return state, wrongChainError{fmt.Errorf("%s serves chain id %d, but %s is chain id %d; check the account's URL",
			wire.Redact(c.node.url), chainID, c.network.Name, c.chainID)}
	}
	probeMalformed := probeCall.err == nil && len(probedExpiry) != wordSize
	if probeMalformed || isRevert(probeCall.err) {
		return state, advice.Errorf("%s is %w; check %s", c.registry, errNoRegistry, advice.Flag(settingRegistry))
	}
	if err := firstError(required...); err != nil {
		return state, err
	}
	if state.head.Hash == (common.Hash{}) || state.head.Time == 0 {
		return state, errors.New("the node's newest block has no hash or time; check the account's URL")
	}

	c.heights.See(c.caip2(), state.head.height())
	state.clock = chaintime.Read(headCall.endpointOffset, unixTime(state.head.timestamp()), usualLag)
	state.hasMulticall = len(multicallCode) > 0
	state.balance = balance.ToInt()
	state.minedNonce = uint64(minedNonce)
	state.pendingNonce = uint64(max(pendingNonce, minedNonce))
	state.balanceErr = firstError(balanceCall)
	state.minedNonceErr = firstError(minedCall)
	// A sender that has never held FIL has nothing pending, so that error is an answer.
	if !isUnknownSender(pendingCall.err) {
		state.pendingNonceErr = firstError(pendingCall)
	}
	return state, nil
}

// readCaughtUpChain is readChain for a caller that may report a key as dead or empty.
// It fails if the node is behind a block that was seen before. It first retries
// briefly, because the servers behind one URL differ a little.
func (c *client) readCaughtUpChain(ctx context.Context, sender common.Address, extra ...*rpcCall) (chainState, error) {
	const (
		maxRetries = 2
		retryPause = time.Second / 2
	)
	for retries := 0; ; retries++ {
		seen := c.heights.Seen(c.caip2())
		state, err := c.readChain(ctx, sender, extra...)
		if err != nil || !state.head.height().Behind(seen) {
			return state, err
		}
		if retries == maxRetries || wire.Pause(ctx, retryPause) != nil {
			return state, laggingNodeError(state.head, seen)
		}
	}
}

func laggingNodeError(head block, seen provider.Height) error {
	return fmt.Errorf("the node is at block %d, behind block %d that was read before; try again shortly", head.Number, seen.Number)
}

// checkInSync fails if the node has stopped following a public network. A development
// chain may make no blocks while it is idle, so an old block proves nothing there.
func (d deployment) checkInSync(state chainState) error {
	age := state.clock.BlockAge()
	if d.isPublic() && age > staleAfter {
		return fmt.Errorf("the node's newest block is %s old, so newer keys may be missing; use another endpoint, or check this machine's clock",
			age.Round(time.Minute))
	}
	return nil
}
