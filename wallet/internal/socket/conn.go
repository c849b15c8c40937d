// Package socket carries requests and replies over a WebSocket, by the rules of
// package wire, and connects again when the connection breaks.
package socket

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"sync"
	"time"

	"github.com/coder/websocket"

	"mayfly/internal/wire"
)

const (
	dialAttempts = 3
	firstBackoff = 500 * time.Millisecond
)

// Route returns the id of the request that a frame answers, or 0 for a
// notification. An error ends the connection, and is what its callers get.
type Route func(frame []byte) (id uint64, err error)

// NewID returns a request id that is not 0 and that JavaScript can hold. Ids are
// random because a signed request keeps its id from one run to the next.
func NewID() uint64 { return 1 + rand.Uint64N(1<<53-1) }

// broken marks the failures that another connection might not have.
type broken struct{ error }

func (b broken) Unwrap() error { return b.error }

// Conn is one connection. It reads all the time, so the server's pings are
// answered and its notifications never pile up.
type Conn struct {
	url  string
	ws   *websocket.Conn
	life context.Context
	end  context.CancelCauseFunc

	mu      sync.Mutex
	waiting map[uint64]chan<- []byte
}

func dial(ctx context.Context, url string, route Route) (*Conn, error) {
	ws, err := handshake(ctx, url)
	if err != nil {
		return nil, err
	}
	ws.SetReadLimit(wire.MaxReply)
	c := &Conn{url: url, ws: ws, waiting: map[uint64]chan<- []byte{}}
	c.life, c.end = context.WithCancelCause(context.Background())
	go c.read(route)
	return c, nil
}

// handshake backs off and tries again on status 429 and 5xx.
func handshake(ctx context.Context, url string) (*websocket.Conn, error) {
	for attempt := 1; ; attempt++ {
		limited, cancel := wire.Deadline(ctx, wire.Timeout)
		ws, res, err := websocket.Dial(limited, url, &websocket.DialOptions{HTTPClient: wire.HTTP}) //nolint:bodyclose // Dial closes it
		cancel()
		switch {
		case err == nil:
			return ws, nil
		case res == nil:
			return nil, wire.Failure(url, err)
		case res.StatusCode != http.StatusTooManyRequests && res.StatusCode < http.StatusInternalServerError:
			return nil, fmt.Errorf("%s is not a WebSocket endpoint (HTTP %d); check the URL, which usually ends in /ws", wire.Redact(url), res.StatusCode)
		case attempt == dialAttempts:
			return nil, wire.Reply{Status: res.StatusCode}.Unexpected(url)
		}
		if err := wire.Pause(ctx, firstBackoff<<(attempt-1)); err != nil {
			return nil, wire.Failure(url, err)
		}
	}
}

func (c *Conn) read(route Route) {
	defer c.ws.CloseNow() //nolint:errcheck // the cause is already recorded
	for {
		_, frame, err := c.ws.Read(c.life)
		if errors.Is(err, websocket.ErrMessageTooBig) {
			c.end(wire.Failure(c.url, wire.ErrTooLarge))
			return
		}
		if err != nil {
			c.end(c.lost())
			return
		}
		id, err := route(frame)
		if err != nil {
			c.end(err)
			return
		}
		c.mu.Lock()
		if reply, ok := c.waiting[id]; ok {
			delete(c.waiting, id)
			reply <- frame
		}
		c.mu.Unlock()
	}
}

func (c *Conn) lost() error {
	return broken{wire.Failure(c.url, errors.New("the connection was lost"))}
}

// Exchange sends a frame and waits for the one that answers id. An error leaves
// it open whether the server got the frame, and ends the connection.
func (c *Conn) Exchange(ctx context.Context, id uint64, frame []byte) ([]byte, error) {
	return c.Send(ctx, id, frame)()
}

// Send is the first half of Exchange, and await the second. Frames that are sent
// before any is awaited go out in order, and share one round trip.
func (c *Conn) Send(ctx context.Context, id uint64, frame []byte) (await func() ([]byte, error)) {
	reply := make(chan []byte, 1)
	c.mu.Lock()
	c.waiting[id] = reply
	c.mu.Unlock()

	writing, cancel := wire.Deadline(ctx, wire.Timeout)
	defer cancel()
	// A failed write closes the socket, and the reader then records why.
	if c.ws.Write(writing, websocket.MessageText, frame) != nil && writing.Err() != nil {
		c.end(broken{wire.Failure(c.url, writing.Err())})
	}
	return func() ([]byte, error) { return c.await(ctx, reply) }
}

func (c *Conn) await(ctx context.Context, reply <-chan []byte) ([]byte, error) {
	ctx, cancel := wire.Deadline(ctx, wire.Timeout)
	defer cancel()
	select {
	case frame := <-reply:
		return frame, nil
	case <-c.life.Done():
	case <-ctx.Done():
		c.end(broken{wire.Failure(c.url, ctx.Err())})
	}
	select {
	case frame := <-reply: // it came just before the end
		return frame, nil
	default:
		return nil, context.Cause(c.life)
	}
}

// Close ends the connection. A Link opens another when it next needs one.
func (c *Conn) Close() { c.end(c.lost()) }
