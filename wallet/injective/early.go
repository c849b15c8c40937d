package injective

import (
	"context"
	"net/http"

	"mayfly/internal/wire"
)

// early is the answer to a query that went out before the height to read at was
// known. That saves a round trip, unless a block comes between.
type early struct {
	done   chan struct{}
	answer wire.Reply
	err    error
}

func (q query) name() string { return q.path + "?" + q.params.Encode() }

// askEarly sends queries about the newest state, and waits for none. They end with ctx.
func (n node) askEarly(ctx context.Context, queries []query) map[string]*early {
	asked := map[string]*early{}
	for _, q := range queries {
		e := &early{done: make(chan struct{})}
		asked[q.name()] = e
		go func() {
			defer close(e.done)
			e.answer, e.err = n.send(ctx, q)
		}()
	}
	return asked
}

// earlyOrNow takes the node's early word only if it is of the very height to read at.
// A failure to get any is not waited for twice.
func (n node) earlyOrNow(ctx context.Context, q query) (wire.Reply, error) {
	e := q.at.early[q.name()]
	if e == nil {
		return n.send(ctx, q)
	}
	select {
	case <-e.done:
	case <-ctx.Done():
		return wire.Reply{}, wire.Failure(n.endpoint, ctx.Err())
	}
	if spoke := e.answer.Status == http.StatusOK || refusalIn(e.answer) != nil; spoke && heightOf(e.answer) != q.at.height {
		return n.send(ctx, q)
	}
	return e.answer, e.err
}
