package sui

import (
	"context"
	"sync"
	"time"
)

const (
	// maxPrefetches limits how many prefetches of one round run at once.
	maxPrefetches = 12
	// maxSkew is how far a reply may be behind another of its round. Checkpoints come
	// several times a second, so replies to requests sent together often differ.
	maxSkew = 2 * time.Second
)

// A Round is a short-lived cache of reads, which travels in a context. Within it each
// distinct query is sent once. Code can therefore prefetch concurrently with Ahead, and
// then make its reads one after another without waiting for each in turn.
//
// Whatever must be fresh after a review, a prompt or a transaction needs a new Round.
type Round struct {
	ctx           context.Context
	cancel        context.CancelFunc
	running       sync.WaitGroup
	prefetchSlots chan struct{} // a semaphore

	mu            sync.Mutex
	reads         map[readKey]*sharedRead
	newestReply   time.Time // the latest checkpoint time of any reply
	minCheckpoint uint64    // the checkpoint of the newest event seen
}

// readKey identifies a query. One round may serve the clients of several accounts.
type readKey struct {
	client *Client
	body   string
}

// sharedRead is a request whose result goes to everyone who makes the same query.
type sharedRead struct {
	done  chan struct{} // closed once reply and err are set
	reply checkedReply
	err   error
}

type roundKey struct{}

// Begin starts a Round, and returns the context that uses it. The caller must call End.
func Begin(ctx context.Context) (context.Context, *Round) {
	round := &Round{
		prefetchSlots: make(chan struct{}, maxPrefetches),
		reads:         map[readKey]*sharedRead{},
	}
	round.ctx, round.cancel = context.WithCancel(context.WithValue(ctx, roundKey{}, round))
	return round.ctx, round
}

// End cancels the reads that are still running, and waits for them to stop.
func (r *Round) End() {
	r.cancel()
	r.running.Wait()
}

// roundOf returns the Round that ctx belongs to, or nil.
func roundOf(ctx context.Context) *Round {
	round, _ := ctx.Value(roundKey{}).(*Round)
	return round
}

// Ahead prefetches: it runs read in the background, to fill the cache of ctx's Round.
// read may discard its results, because whoever later makes the same queries gets the
// same replies and errors. Outside a Round, Ahead does nothing.
func Ahead(ctx context.Context, read func(context.Context)) {
	round := roundOf(ctx)
	if round == nil {
		return
	}
	round.running.Go(func() {
		round.prefetchSlots <- struct{}{}
		read(round.ctx)
		<-round.prefetchSlots
	})
}

// read is Client.read through the cache. If the rest of the round shows that the cached
// reply is stale, the query is sent again.
func (r *Round) read(ctx context.Context, client *Client, body []byte) (checkedReply, error) {
	shared := r.startOnce(client, body)
	select {
	case <-shared.done:
	case <-ctx.Done():
		// With a finished context this sends nothing, and returns the usual error for that.
		return client.read(ctx, body)
	}
	if shared.err == nil && r.isStale(shared.reply.Checkpoint) {
		return client.read(ctx, body)
	}
	return shared.reply, shared.err
}

// startOnce returns the round's request for a query, and starts it if it is new.
func (r *Round) startOnce(client *Client, body []byte) *sharedRead {
	r.mu.Lock()
	defer r.mu.Unlock()
	key := readKey{client: client, body: string(body)}
	if existing := r.reads[key]; existing != nil {
		return existing
	}
	shared := &sharedRead{done: make(chan struct{})}
	r.reads[key] = shared
	r.running.Go(func() {
		defer close(shared.done)
		shared.reply, shared.err = client.read(r.ctx, body)
		r.recordReplyTime(shared.reply.Checkpoint.Timestamp)
	})
	return shared
}

func (r *Round) recordReplyTime(at time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if at.After(r.newestReply) {
		r.newestReply = at
	}
}

// isStale reports whether a reply at that checkpoint predates an event that the round
// has seen, or is too far behind the round's other replies.
func (r *Round) isStale(at checkpoint) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return *at.SequenceNumber < r.minCheckpoint || r.newestReply.Sub(at.Timestamp) > maxSkew
}

// requireCheckpoint stops ctx's Round from using cached replies from before a checkpoint.
func requireCheckpoint(ctx context.Context, checkpoint uint64) {
	round := roundOf(ctx)
	if round == nil {
		return
	}
	round.mu.Lock()
	defer round.mu.Unlock()
	round.minCheckpoint = max(round.minCheckpoint, checkpoint)
}
