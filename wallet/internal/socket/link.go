package socket

import (
	"context"
	"errors"
	"sync"

	"mayfly/internal/wire"
)

// Link keeps one connection to a server, opened on first use, and lends it to one
// caller at a time. S is what the protocol keeps for a connection, such as its login.
type Link[S any] struct {
	url     string
	replyID ReplyID
	setUp   func(context.Context, *Conn) (S, error)

	// inUse is a lock that is held for the whole of a Use, and guards state. It is a
	// channel so that waiting for it can be cancelled.
	inUse chan struct{}
	state S

	// mu is a separate lock, so that Close does not wait for a Use to finish.
	mu     sync.Mutex
	conn   *Conn
	closed bool
}

// NewLink returns a Link that is not yet connected. setUp runs first on each new
// connection, and its result is what Use passes to its callers.
func NewLink[S any](url string, replyID ReplyID, setUp func(context.Context, *Conn) (S, error)) *Link[S] {
	return &Link[S]{url: url, replyID: replyID, setUp: setUp, inUse: make(chan struct{}, 1)}
}

// Use runs work on the connection. If the connection breaks, work runs once more on
// a new one, so it must be safe to repeat.
func (l *Link[S]) Use(ctx context.Context, work func(S) error) error {
	select {
	case l.inUse <- struct{}{}:
		defer func() { <-l.inUse }()
	case <-ctx.Done():
		return wire.Failure(l.url, ctx.Err())
	}

	wasConnected := l.isConnected()
	err := l.attempt(ctx, work)
	connectionBroke := errors.As(err, &connectionError{})
	if !connectionBroke || ctx.Err() != nil {
		return err
	}
	// An old connection may have died unnoticed. If a new one timed out, the server
	// is not answering, and a retry would only double the wait.
	if !wasConnected && errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return l.attempt(ctx, work)
}

func (l *Link[S]) attempt(ctx context.Context, work func(S) error) error {
	if !l.isConnected() {
		if err := l.connect(ctx); err != nil {
			return err
		}
	}
	return work(l.state)
}

func (l *Link[S]) isConnected() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.conn != nil && l.conn.lifetime.Err() == nil
}

func (l *Link[S]) connect(ctx context.Context) error {
	conn, err := dial(ctx, l.url, l.replyID)
	if err != nil {
		return err
	}
	l.mu.Lock()
	l.conn = conn
	closed := l.closed
	l.mu.Unlock()
	if closed {
		conn.Close()
		return errors.New("the account has been closed")
	}

	l.state, err = l.setUp(ctx, conn)
	if err != nil {
		conn.Close()
	}
	return err
}

// Close ends the connection, and makes every later Use fail.
func (l *Link[S]) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	if l.conn != nil {
		l.conn.Close()
	}
	return nil
}
