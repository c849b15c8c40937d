package filecoin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/shopspring/decimal"
	"golang.org/x/sync/errgroup"

	"mayfly/internal/wire"
	"mayfly/session/provider"
	"mayfly/wallet/internal/chaintime"
)

// block takes its hash from the node: on Filecoin it is not the header's.
type block struct {
	Number  hexutil.Uint64 `json:"number"`
	Hash    common.Hash    `json:"hash"`
	Time    hexutil.Uint64 `json:"timestamp"`
	BaseFee *hexutil.Big   `json:"baseFeePerGas,omitempty"`
}

func (b block) height() uint64 { return uint64(b.Number) }

func (b block) mark() provider.Height {
	return provider.Height{Number: b.height(), Time: moment(uint64(b.Time))}
}

// view is the chain as one request saw it, for one sender.
type view struct {
	head      block
	clock     chaintime.Clock
	multicall bool
	balance   *big.Int
	// mined is the sender's next nonce on chain, and next counts the pool too.
	mined, next uint64
	// These say why the balance, mined and the pool could not be read. None of
	// them bears on which keys are live, and then each is zero or empty.
	balanceErr, minedErr, poolErr error
}

func (v view) pooled() int { return int(max(v.next, v.mined) - v.mined) }

// now is the present by the chain's clock, in the registry's Unix seconds.
func (v view) now() uint64 { return uint64(v.clock.Now().Unix()) }

const (
	// usualLag is how far a healthy node's newest block may trail the present.
	usualLag = 4 * epoch
	// staleAfter is far more than any run of null rounds.
	staleAfter = 20 * epoch
)

// checkFresh fails if the node has stopped following a public network. A development
// chain may make no blocks while it is idle, so there an old block says nothing.
func (d deployment) checkFresh(v view) error {
	age := v.clock.BlockAge()
	if d.public() && age > staleAfter {
		return fmt.Errorf("the node's newest block is %s old, so newer keys are missing; use another endpoint, or check this machine's clock", age.Round(time.Minute))
	}
	return nil
}

// look checks that the endpoint serves the account's chain and registry. The
// extra calls ride along, and their errors are left to the caller.
func (p *client) look(ctx context.Context, sender common.Address, extra ...*call) (view, error) {
	var (
		v                 view
		id, mined, next   hexutil.Uint64
		balance           hexutil.Big
		expiry, multicall hexutil.Bytes
	)
	side := []*call{
		ask(&balance, "eth_getBalance", sender, "latest"),
		ask(&mined, "eth_getTransactionCount", sender, "latest"),
		ask(&next, "eth_getTransactionCount", sender, "pending"),
	}
	// Any other address has no logs, and would pass for an owner with no keys.
	probe := ask(&expiry, "eth_call", message{To: p.registry, Data: slot{}.appendCall(nil, sender)}, "latest")
	newest := ask(&v.head, "eth_getBlockByNumber", "latest", false)
	calls := []*call{ask(&id, "eth_chainId"), newest, probe}
	if err := p.node.send(ctx, slices.Concat(calls, side, extra, []*call{ask(&multicall, "eth_getCode", multicall3, "latest")})...); err != nil {
		return v, err
	}
	switch err := firstError(calls); {
	case calls[0].err == nil && uint64(id) != p.chainID:
		return v, wrongChainError{fmt.Errorf("%s serves chain id %d, but %s is chain id %d; check the account's URL", wire.Redact(p.node.url), id, p.Name, p.chainID)}
	case probe.err == nil && len(expiry) != wordSize, mentions(probe.err, "revert"):
		return v, noRegistryError{fmt.Errorf("%s is not a session key registry on this chain; check --registry", p.registry)}
	case err != nil:
		return v, err
	case v.head.Hash == common.Hash{} || v.head.Time == 0:
		return v, errors.New("the node's newest block has no hash or time; check the account's URL")
	}
	p.heights.See(p.chain(), v.head.mark())
	v.clock = chaintime.Read(newest.endpointOffset, moment(uint64(v.head.Time)), usualLag)
	v.multicall = len(multicall) > 0
	v.balance = balance.ToInt()
	v.mined = uint64(mined)
	v.next = uint64(max(next, mined))
	v.balanceErr = firstError(side[:1])
	v.minedErr = firstError(side[1:2])
	if !mentions(side[2].err, "actor not found") { // it has never held FIL, so nothing waits
		v.poolErr = firstError(side[2:])
	}
	return v, nil
}

type (
	wrongChainError struct{ error }
	noRegistryError struct{ error }
)

func (d deployment) chain() string { return fmt.Sprint("eip155:", d.chainID) }

// lookCaughtUp is look for a reading that may call a key dead or empty. It
// refuses a node that is behind a block seen before, and first gives it a moment:
// the servers behind one URL differ a little.
func (p *client) lookCaughtUp(ctx context.Context, sender common.Address, extra ...*call) (view, error) {
	const patience = 2
	for waits := 0; ; waits++ {
		seen := p.heights.Seen(p.chain())
		v, err := p.look(ctx, sender, extra...)
		if err != nil || !v.head.mark().Behind(seen) {
			return v, err
		}
		if waits == patience || wire.Pause(ctx, time.Second/2) != nil {
			return v, behind(v.head, seen)
		}
	}
}

func behind(head block, seen provider.Height) error {
	return fmt.Errorf("the node is at block %d, behind block %d that was read before; try again shortly", head.Number, seen.Number)
}

// message is the argument of eth_call and eth_estimateGas. A read leaves From
// out, since Lotus refuses a sender that has never held FIL.
type message struct {
	From  common.Address `json:"from,omitzero"`
	To    common.Address `json:"to"`
	Value *hexutil.Big   `json:"value,omitempty"`
	Data  hexutil.Bytes  `json:"data"`
}

// perMulticall keeps one call well inside a block's gas.
const perMulticall = 500

// expiries reads slots at the view's head: through Multicall3, and where that
// is missing or fails, in JSON-RPC batches. The extra calls ride along with the
// first of them, and their errors are left to the caller.
func (p *client) expiries(ctx context.Context, v view, slots []slot, extra ...*call) ([]uint64, error) {
	expiries := make([]uint64, len(slots))
	if !v.multicall {
		return expiries, p.askEach(ctx, v, slots, expiries, extra...)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(inFlight)
	for from := 0; from < len(slots); from += perMulticall {
		to, riders := min(from+perMulticall, len(slots)), extra
		extra = nil
		group.Go(func() error {
			var data hexutil.Bytes
			c := ask(&data, "eth_call", message{To: multicall3, Data: packAggregate(p.registry, p.owner, slots[from:to])}, v.head.Number)
			if err := p.node.send(ctx, append(riders, c)...); err != nil {
				return err
			}
			if c.err == nil && decodeAggregate(data, expiries[from:to]) == nil {
				return nil
			}
			return p.askEach(ctx, v, slots[from:to], expiries[from:to])
		})
	}
	return expiries, group.Wait()
}

func (p *client) askEach(ctx context.Context, v view, slots []slot, expiries []uint64, extra ...*call) error {
	words, calls := make([]hexutil.Bytes, len(slots)), make([]*call, len(slots))
	for i, s := range slots {
		calls[i] = ask(&words[i], "eth_call", message{To: p.registry, Data: s.appendCall(nil, p.owner)}, v.head.Number)
	}
	err := cmp.Or(p.node.send(ctx, slices.Concat(calls, extra)...), firstError(calls))
	for i := 0; i < len(words) && err == nil; i++ {
		expiries[i], err = decodeExpiry(words[i])
	}
	return err
}

func slotsOf(key common.Address, ids []permission) []slot {
	slots := make([]slot, len(ids))
	for i, id := range ids {
		slots[i] = slot{key, id}
	}
	return slots
}

// endOfTime is the last second of the year 9999.
const endOfTime = 253402300799

// moment is the zero time for zero, and for an expiry that will never come.
func moment(seconds uint64) time.Time {
	if seconds == 0 || seconds > endOfTime {
		return time.Time{}
	}
	return time.Unix(int64(seconds), 0).UTC()
}

const decimals = 18

func toAtto(coins decimal.Decimal) (*big.Int, error) {
	atto := coins.Shift(decimals)
	if !atto.IsInteger() {
		return nil, errors.New("an amount of FIL has at most 18 decimal places")
	}
	return atto.BigInt(), nil
}

func (d deployment) coins(atto *big.Int) string {
	return decimal.NewFromBigInt(atto, -decimals).String() + " " + d.coin
}

// ceiling spells a bound, rounded up to three significant digits.
func (d deployment) ceiling(atto *big.Int) string {
	amount := decimal.NewFromBigInt(atto, 0)
	return d.coins(amount.RoundUp(int32(3 - amount.NumDigits())).BigInt())
}
