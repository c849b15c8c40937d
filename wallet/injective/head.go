package injective

import (
	"context"
	"fmt"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session/provider"
	"mayfly/wallet/internal/chaintime"
)

const (
	// blockInterval is roughly the time between blocks.
	blockInterval = 600 * time.Millisecond
	// usualLag is how far a healthy node's newest block may trail the present.
	usualLag = 10 * time.Second
	// staleAfter is the age of a newest block at which its node counts as out of date.
	staleAfter = 2 * time.Minute
)

// chainHead is the newest block whose state a node can be asked about.
type chainHead struct {
	height    uint64
	blockTime time.Time
	clock     chaintime.Clock
	// prefetched holds the queries that were sent together with the request for this block.
	prefetched prefetches
}

// checkFresh returns an error if the block is too old to say anything about the present.
func (h chainHead) checkFresh() error {
	if age := h.clock.BlockAge(); age > staleAfter {
		return advice.Errorf("the node's newest block is %s old; check this machine's clock, or %s", text.Span(age), changeURL)
	}
	return nil
}

type blockReply struct {
	Block struct {
		Header struct {
			ChainID string `json:"chain_id"`
			Height  uint64 `json:"height,string"`
			Time    time.Time
		}
	}
}

func (r *blockReply) complete() bool {
	header := r.Block.Header
	return header.ChainID != "" && header.Height > 0 && !header.Time.IsZero()
}

// wrongChainError says that the endpoint serves another chain than the account's.
type wrongChainError struct{ error }

// readHead returns the node's newest block, after checking its chain id.
//
// If the node is behind a block that was seen before, readHead waits briefly for it,
// because the servers behind one URL differ a little. If it stays behind, readHead
// returns a behindError together with the head, which a revocation can still use.
//
// The queries in toPrefetch are sent at the same time. A caller that passes any must
// cancel ctx once it has no more use for them.
func (c *client) readHead(ctx context.Context, toPrefetch ...query) (chainHead, error) {
	const maxRetries = 2
	chain := "cosmos:" + c.chainID
	prefetched := c.node.startPrefetch(ctx, toPrefetch)
	for retries := 0; ; retries++ {
		highestSeen := c.heights.Seen(chain)
		head, err := c.latestBlock(ctx)
		if err != nil {
			return chainHead{}, err
		}
		head.prefetched = prefetched

		reached := provider.Height{Number: head.height, Time: head.blockTime}
		if !reached.Behind(highestSeen) {
			c.heights.See(chain, reached)
			return head, nil
		}
		if retries == maxRetries || wire.Pause(ctx, blockInterval) != nil {
			return head, behindError{height: head.height, seen: highestSeen.Number}
		}
	}
}

// latestBlock asks once for the node's newest block, and checks its chain id.
func (c *client) latestBlock(ctx context.Context) (chainHead, error) {
	var body blockReply
	sentAt := time.Now()
	reply, err := c.node.callRaw(ctx, query{path: "/cosmos/base/tendermint/v1beta1/blocks/latest"}, &body)
	if err != nil {
		return chainHead{}, err
	}
	block := body.Block.Header
	if block.ChainID != c.chainID {
		return chainHead{}, wrongChainError{fmt.Errorf("%s serves the chain %s, but %s is %s; check the account's URL",
			wire.Redact(c.node.endpoint), block.ChainID, c.account.Network, c.chainID)}
	}

	// A node stores a block before it executes it, and can answer only for executed ones.
	height := block.Height
	if executed := heightOf(reply); executed > 0 {
		height = min(height, executed)
	}
	endpointOffset := chaintime.EndpointOffset(reply.Header, sentAt, time.Now())
	return chainHead{
		height:    height,
		blockTime: block.Time,
		clock:     chaintime.Read(endpointOffset, block.Time, usualLag),
	}, nil
}
