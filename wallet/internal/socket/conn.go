// Package socket carries requests and replies over a WebSocket, within the deadlines
// and size limit of package wire.
//
// A Conn (conn.go) is one connection, which matches each reply to its request by id.
// A Link (link.go) owns a Conn, lends it to one caller at a time, and reconnects when
// it breaks. Start at Link.Use.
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
	// maxID is the largest integer that a JavaScript number holds exactly.
	maxID = 1<<53 - 1
)

// ReplyID returns the id of the request that a frame answers, or 0 for a notification.
// An error closes the connection, and is returned to every request that is waiting.
type ReplyID func(frame []byte) (id uint64, err error)

// NewID returns a request id, which is never 0. Ids are random, not sequential, because
// a signed request keeps its id from one run to the next.
func NewID() uint64 { return 1 + rand.Uint64N(maxID) }

// connectionError marks a failure of the connection itself, which is worth a retry on
// a new connection.
type connectionError struct{ error }

func (e connectionError) Unwrap() error { return e.error }

// Conn is one connection. A goroutine reads from it all the time, so that the server's
// pings are answered and its notifications never pile up.
type Conn struct {
	url string
	ws  *websocket.Conn
	// lifetime is cancelled when the connection ends, with the reason as its cause.
	lifetime  context.Context
	closeWith context.CancelCauseFunc

	mu sync.Mutex
	// pending holds, by request id, the channels that wait for a reply.
	pending map[uint64]chan<- []byte
}

func dial(ctx context.Context, url string, replyID ReplyID) (*Conn, error) {
	ws, err := handshake(ctx, url)
	if err != nil {
		return nil, err
	}
	ws.SetReadLimit(wire.MaxReply)
	c := &Conn{url: url, ws: ws, pending: map[uint64]chan<- []byte{}}
	c.lifetime, c.closeWith = context.WithCancelCause(context.Background())
	go c.readLoop(replyID)
	return c, nil
}

// handshake opens the WebSocket. It retries HTTP status 429 and 5xx, with exponential backoff.
func handshake(ctx context.Context, url string) (*websocket.Conn, error) {
	backoff := firstBackoff
	for attempt := 1; ; attempt++ {
		dialCtx, cancel := wire.Deadline(ctx, wire.Timeout)
		ws, response, err := websocket.Dial(dialCtx, url, &websocket.DialOptions{HTTPClient: wire.HTTP}) //nolint:bodyclose // Dial closes the body.
		cancel()
		if err == nil {
			return ws, nil
		}
		if response == nil {
			return nil, wire.Failure(url, err)
		}

		status := response.StatusCode
		retryable := status == http.StatusTooManyRequests || status >= http.StatusInternalServerError
		if !retryable {
			return nil, fmt.Errorf("%s is not a WebSocket endpoint (HTTP %d); check the URL, which usually ends in /ws", wire.Redact(url), status)
		}
		if attempt == dialAttempts {
			return nil, wire.Reply{Status: status}.Unexpected(url)
		}
		if err := wire.Pause(ctx, backoff); err != nil {
			return nil, wire.Failure(url, err)
		}
		backoff *= 2
	}
}

// readLoop delivers replies until the connection ends, and records why it ended.
func (c *Conn) readLoop(replyID ReplyID) {
	defer c.ws.CloseNow() //nolint:errcheck // The cause is already recorded.
	for {
		_, frame, err := c.ws.Read(c.lifetime)
		if errors.Is(err, websocket.ErrMessageTooBig) {
			c.closeWith(wire.Failure(c.url, wire.ErrTooLarge))
			return
		}
		if err != nil {
			c.closeWith(c.lostError())
			return
		}
		id, err := replyID(frame)
		if err != nil {
			c.closeWith(err)
			return
		}
		c.deliver(id, frame)
	}
}

// deliver hands a frame to the request that waits for it. Any other frame is dropped.
func (c *Conn) deliver(id uint64, frame []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if reply, ok := c.pending[id]; ok {
		delete(c.pending, id)
		reply <- frame
	}
}

func (c *Conn) lostError() error {
	return connectionError{wire.Failure(c.url, errors.New("the connection was lost"))}
}

// contextError is the error for a request whose context was cancelled or timed out.
func (c *Conn) contextError(ctx context.Context) error {
	return connectionError{wire.Failure(c.url, ctx.Err())}
}

// Exchange sends a frame and waits for the reply with the same id. After an error the
// connection is closed, and it is unknown whether the server received the frame.
func (c *Conn) Exchange(ctx context.Context, id uint64, frame []byte) ([]byte, error) {
	await := c.Send(ctx, id, frame)
	return await()
}

// Await waits for the reply to a frame that was sent.
type Await func() (reply []byte, err error)

// Send is like Exchange, but returns without waiting for the reply. That allows
// pipelining: frames that are sent before any is awaited go out in order, and share
// one round trip.
func (c *Conn) Send(ctx context.Context, id uint64, frame []byte) Await {
	reply := make(chan []byte, 1)
	c.mu.Lock()
	c.pending[id] = reply
	c.mu.Unlock()

	writeCtx, cancel := wire.Deadline(ctx, wire.Timeout)
	defer cancel()
	// A failed write closes the socket, and readLoop then records the connection as
	// lost. Only a timeout or a cancellation has a better cause to record.
	err := c.ws.Write(writeCtx, websocket.MessageText, frame)
	if err != nil && writeCtx.Err() != nil {
		c.closeWith(c.contextError(writeCtx))
	}
	return func() ([]byte, error) { return c.await(ctx, reply) }
}

func (c *Conn) await(ctx context.Context, reply <-chan []byte) ([]byte, error) {
	ctx, cancel := wire.Deadline(ctx, wire.Timeout)
	defer cancel()
	select {
	case frame := <-reply:
		return frame, nil
	case <-c.lifetime.Done():
	case <-ctx.Done():
		c.closeWith(c.contextError(ctx))
	}
	// The reply may have arrived just before the connection ended.
	select {
	case frame := <-reply:
		return frame, nil
	default:
	}
	// Cancelling a write closes the socket, and readLoop may record that as a lost
	// connection before Send records the real cause. So the context takes precedence.
	if ctx.Err() != nil {
		return nil, c.contextError(ctx)
	}
	return nil, context.Cause(c.lifetime)
}

// Close ends the connection. A Link opens another when it next needs one.
func (c *Conn) Close() { c.closeWith(c.lostError()) }
