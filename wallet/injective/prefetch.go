package injective

import (
	"context"
	"net/http"

	"mayfly/internal/wire"
)

// prefetch is a query that was sent before the height to read at was known. That saves
// a round trip, unless a new block arrives in between.
type prefetch struct {
	// done is closed once reply and err are set.
	done  chan struct{}
	reply wire.Reply
	err   error
}

// prefetches holds prefetched queries by their prefetchKey.
type prefetches map[string]*prefetch

func (q query) prefetchKey() string { return q.path + "?" + q.params.Encode() }

// startPrefetch sends queries for the newest state in the background. They end with ctx.
func (n node) startPrefetch(ctx context.Context, queries []query) prefetches {
	started := prefetches{}
	for _, q := range queries {
		p := &prefetch{done: make(chan struct{})}
		started[q.prefetchKey()] = p
		go func() {
			defer close(p.done)
			p.reply, p.err = n.send(ctx, q)
		}()
	}
	return started
}

// prefetchedOrSend returns the prefetched reply to q if it is from exactly the height
// that q asks for, and otherwise sends q. If the prefetch never reached the node, that
// failure is returned, so that a dead endpoint is not waited for twice.
func (n node) prefetchedOrSend(ctx context.Context, q query) (wire.Reply, error) {
	p := q.head.prefetched[q.prefetchKey()]
	if p == nil {
		return n.send(ctx, q)
	}
	select {
	case <-p.done:
	case <-ctx.Done():
		return wire.Reply{}, wire.Failure(n.endpoint, ctx.Err())
	}
	nodeAnswered := p.reply.Status == http.StatusOK || parseNodeError(p.reply) != nil
	if nodeAnswered && heightOf(p.reply) != q.head.height {
		return n.send(ctx, q)
	}
	return p.reply, p.err
}
