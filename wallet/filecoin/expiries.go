package filecoin

import (
	"context"
	"slices"

	"github.com/ethereum/go-ethereum/common/hexutil"
	"golang.org/x/sync/errgroup"
)

// slotsPerMulticall keeps one call well inside a block's gas limit.
const slotsPerMulticall = 500

// readExpiries returns the owner's expiry in each slot, at the head of chain. It uses
// Multicall3, and plain calls where that is missing or fails. It sends the extra calls
// with the first of its own, and leaves their errors to the caller.
func (c *client) readExpiries(ctx context.Context, chain chainState, slots []slot, extra ...*rpcCall) ([]uint64, error) {
	if !chain.hasMulticall {
		return c.readExpiriesDirectly(ctx, chain.head, slots, extra)
	}
	chunks := slices.Collect(slices.Chunk(slots, slotsPerMulticall))
	results := make([][]uint64, len(chunks))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxConcurrentRequests)
	for i, chunk := range chunks {
		var chunkExtra []*rpcCall
		if i == 0 {
			chunkExtra = extra
		}
		group.Go(func() error {
			var err error
			results[i], err = c.readExpiriesByMulticall(ctx, chain.head, chunk, chunkExtra)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return slices.Concat(results...), nil
}

// readExpiriesByMulticall reads slots in one eth_call. If the node answers that call
// with an error, such as running out of gas, it reads them directly.
func (c *client) readExpiriesByMulticall(ctx context.Context, at block, slots []slot, extra []*rpcCall) ([]uint64, error) {
	var returned hexutil.Bytes
	message := callMessage{To: multicall3, Data: packAggregate(c.registry, c.owner, slots)}
	call := newCall(&returned, "eth_call", message, at.Number)
	if err := c.node.send(ctx, slices.Concat(extra, []*rpcCall{call})...); err != nil {
		return nil, err
	}
	if call.err == nil {
		if expiries, err := decodeAggregate(returned, len(slots)); err == nil {
			return expiries, nil
		}
	}
	return c.readExpiriesDirectly(ctx, at, slots, nil)
}

// readExpiriesDirectly makes one eth_call for each slot, in JSON-RPC batches.
func (c *client) readExpiriesDirectly(ctx context.Context, at block, slots []slot, extra []*rpcCall) ([]uint64, error) {
	words := make([]hexutil.Bytes, len(slots))
	calls := make([]*rpcCall, len(slots))
	for i, slot := range slots {
		message := callMessage{To: c.registry, Data: slot.expiryCalldata(c.owner)}
		calls[i] = newCall(&words[i], "eth_call", message, at.Number)
	}
	if err := c.node.send(ctx, slices.Concat(calls, extra)...); err != nil {
		return nil, err
	}
	if err := firstError(calls...); err != nil {
		return nil, err
	}
	expiries := make([]uint64, len(slots))
	for i, word := range words {
		expiry, err := decodeExpiry(word)
		if err != nil {
			return nil, err
		}
		expiries[i] = expiry
	}
	return expiries, nil
}
