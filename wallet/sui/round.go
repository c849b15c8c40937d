package sui

import (
	"context"
	"encoding/json"
	"sync"
	"time"
)

const (
	// mostAhead bounds the reads that one round has running ahead.
	mostAhead = 12
	// maxSkew is how far a reply may trail another of its round. Checkpoints come
	// several times a second, so replies to requests sent together often differ.
	maxSkew = 2 * time.Second
)

// A Round is one reading of the chain, whose requests may go side by side. Under
// its context a question is sent once, so code that asks one thing after another
// finds the answers that Ahead has fetched. Nothing outlives the round: what has
// to be fresh after a review, a prompt or a transaction needs a new one.
type Round struct {
	ctx     context.Context
	end     context.CancelFunc
	running sync.WaitGroup
	slots   chan struct{}

	mu     sync.Mutex
	asked  map[question]*pending
	newest time.Time // of any reply's checkpoint
	floor  uint64    // the checkpoint of the newest event seen
}

type question struct {
	client *Client
	body   string
}

// answer is the data of a reply that has passed the checks on its head.
type answer struct {
	head
	data json.RawMessage
}

type pending struct {
	done chan struct{}
	answer
	err error
}

type roundKey struct{}

// Begin starts a round, which the caller must End.
func Begin(ctx context.Context) (context.Context, *Round) {
	r := &Round{slots: make(chan struct{}, mostAhead), asked: map[question]*pending{}}
	r.ctx, r.end = context.WithCancel(context.WithValue(ctx, roundKey{}, r))
	return r.ctx, r
}

// End gives up what nobody has waited for.
func (r *Round) End() {
	r.end()
	r.running.Wait()
}

func roundOf(ctx context.Context) *Round {
	r, _ := ctx.Value(roundKey{}).(*Round)
	return r
}

// Ahead starts reads that ctx's round is likely to need. Their results, errors
// too, go to whoever asks the same. Outside a round it does nothing.
func Ahead(ctx context.Context, read func(context.Context)) {
	if r := roundOf(ctx); r != nil {
		r.running.Go(func() {
			r.slots <- struct{}{}
			read(r.ctx)
			<-r.slots
		})
	}
}

// share answers q by ask, which runs once however many want it. An answer that
// the rest of the round has shown to be old is asked for again.
func (r *Round) share(ctx context.Context, q question, ask func(context.Context) (answer, error)) (answer, error) {
	r.mu.Lock()
	p := r.asked[q]
	first := p == nil
	if first {
		p = &pending{done: make(chan struct{})}
		r.asked[q] = p
	}
	r.mu.Unlock()
	if first {
		r.running.Go(func() { r.fetch(p, ask) })
	}
	select {
	case <-p.done:
	case <-ctx.Done():
		return ask(ctx) // which sends nothing, and words the failure
	}
	if p.err == nil && r.outdates(p.Checkpoint) {
		return ask(ctx)
	}
	return p.answer, p.err
}

func (r *Round) fetch(p *pending, ask func(context.Context) (answer, error)) {
	defer close(p.done)
	p.answer, p.err = ask(r.ctx)
	r.mu.Lock()
	defer r.mu.Unlock()
	if p.Checkpoint.Timestamp.After(r.newest) {
		r.newest = p.Checkpoint.Timestamp
	}
}

func (r *Round) outdates(c checkpoint) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return *c.SequenceNumber < r.floor || r.newest.Sub(c.Timestamp) > maxSkew
}

// sawEvent keeps ctx's round from using an answer from before that checkpoint.
func sawEvent(ctx context.Context, checkpoint uint64) {
	if r := roundOf(ctx); r != nil {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.floor = max(r.floor, checkpoint)
	}
}
