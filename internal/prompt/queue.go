package prompt

import (
	"context"
	"sync"
)

// Turns is implemented by the provider.Env of an account whose wallet is shared with others.
type Turns interface {
	// TakeTurn waits until no other request is before the wallet. Until end is called, only
	// requests under the returned context reach it.
	TakeTurn(ctx context.Context) (turn context.Context, end func(), err error)
}

// Queue lets a request with a short life have a wallet to itself. Ordinary requests do not
// wait for each other here, because the signing page puts those in order. The zero Queue
// is ready to use.
type Queue struct {
	mu sync.Mutex
	// requests counts the ordinary requests that have entered and not left.
	requests int
	reserved bool
	// changed is closed to wake those who wait. It is nil if nobody does.
	changed chan struct{}
}

// turnKey marks a context that has reserved the queue.
type turnKey struct{ queue *Queue }

// Enter admits an ordinary request, once nobody else has the queue reserved.
func (q *Queue) Enter(ctx context.Context) (leave func(), err error) {
	if ctx.Value(turnKey{q}) != nil {
		return func() {}, nil
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if err := q.waitUntil(ctx, func() bool { return !q.reserved }); err != nil {
		return nil, err
	}
	q.requests++
	return q.releaser(func() { q.requests-- }), nil
}

// Reserve waits until the queue is empty. Until end is called, Enter then admits only
// requests under the returned context. Calling end again does nothing.
func (q *Queue) Reserve(ctx context.Context) (turn context.Context, end func(), err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if err := q.waitUntil(ctx, func() bool { return !q.reserved && q.requests == 0 }); err != nil {
		return nil, nil, err
	}
	q.reserved = true
	return context.WithValue(ctx, turnKey{q}, true), q.releaser(func() { q.reserved = false }), nil
}

// waitUntil must be called with mu held, and releases it while it waits.
func (q *Queue) waitUntil(ctx context.Context, condition func() bool) error {
	for !condition() {
		if err := ctx.Err(); err != nil {
			return err
		}
		if q.changed == nil {
			q.changed = make(chan struct{})
		}
		changed := q.changed
		q.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
		}
		q.mu.Lock()
	}
	return nil
}

// releaser returns a function that runs undo once, under the lock, and wakes those who wait.
func (q *Queue) releaser(undo func()) func() {
	return sync.OnceFunc(func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		undo()
		if q.changed != nil {
			close(q.changed)
			q.changed = nil
		}
	})
}
