package socket

import (
	"context"
	"errors"
	"sync"

	"mayfly/internal/wire"
)

// Link keeps one connection to a server, opened on first use, and lends it to
// one caller at a time. S is the protocol's state for a connection.
type Link[S any] struct {
	url   string
	route Route
	greet func(context.Context, *Conn) (S, error)

	turn  chan struct{} // held for the whole of a Use
	state S

	mu     sync.Mutex // Close does not wait for its turn
	conn   *Conn
	closed bool
}

// NewLink does no I/O. greet runs first on each new connection.
func NewLink[S any](url string, route Route, greet func(context.Context, *Conn) (S, error)) *Link[S] {
	return &Link[S]{url: url, route: route, greet: greet, turn: make(chan struct{}, 1)}
}

// Use runs work on the connection. If that breaks, work runs once more on a new
// one, so it must be safe to repeat. A server that is silent on a new connection
// is not asked again.
func (l *Link[S]) Use(ctx context.Context, work func(S) error) error {
	select {
	case l.turn <- struct{}{}:
		defer func() { <-l.turn }()
	case <-ctx.Done():
		return wire.Failure(l.url, ctx.Err())
	}
	reused := l.alive()
	err := l.attempt(ctx, work)
	silent := errors.Is(err, context.DeadlineExceeded)
	if errors.As(err, &broken{}) && ctx.Err() == nil && (reused || !silent) {
		return l.attempt(ctx, work)
	}
	return err
}

func (l *Link[S]) attempt(ctx context.Context, work func(S) error) error {
	if !l.alive() {
		if err := l.connect(ctx); err != nil {
			return err
		}
	}
	return work(l.state)
}

func (l *Link[S]) alive() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.conn != nil && l.conn.life.Err() == nil
}

func (l *Link[S]) connect(ctx context.Context) error {
	conn, err := dial(ctx, l.url, l.route)
	if err != nil {
		return err
	}
	l.mu.Lock()
	l.conn = conn
	closed := l.closed
	l.mu.Unlock()
	if closed {
		err = errors.New("the account has been closed")
	} else {
		l.state, err = l.greet(ctx, conn)
	}
	if err != nil {
		conn.Close()
	}
	return err
}

// Close ends the connection for good.
func (l *Link[S]) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	if l.conn != nil {
		l.conn.Close()
	}
	return nil
}
