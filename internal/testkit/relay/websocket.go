package relay

import (
	"context"
	"net/http"
	"sync/atomic"

	"github.com/coder/websocket"

	"mayfly/internal/wire"
)

// bridge is one WebSocket that is being relayed.
type bridge struct {
	relay   *Relay
	path    string
	client  *websocket.Conn
	service *websocket.Conn
	// dropNextReply makes the service's next message end the connection instead.
	dropNextReply atomic.Bool
}

// message is one from the client.
type message struct {
	kind         websocket.MessageType
	body         []byte
	waitUntilDue func()
}

// relayWebSocket relays a WebSocket message by message, and reports whether the service
// could be reached.
func (r *Relay) relayWebSocket(w http.ResponseWriter, req *http.Request) bool {
	ctx, cancel := context.WithCancel(r.ctx)
	defer cancel()
	service, _, err := websocket.Dial(ctx, r.upstreamURL(req), &websocket.DialOptions{HTTPClient: wire.HTTP}) //nolint:bodyclose // the library closes it
	if err != nil {
		return false
	}
	defer func() { _ = service.CloseNow() }()
	client, err := websocket.Accept(w, req, nil)
	if err != nil {
		return true // Accept has replied with the error.
	}
	defer func() { _ = client.CloseNow() }()
	service.SetReadLimit(wire.MaxReply)
	client.SetReadLimit(wire.MaxReply)

	b := &bridge{relay: r, path: req.URL.Path, client: client, service: service}
	go func() {
		defer cancel()
		b.copyReplies(ctx)
	}()
	for m := range b.readAhead(ctx) {
		if stayOpen := b.handle(ctx, m); !stayOpen {
			break
		}
	}
	return true
}

// copyReplies passes the service's messages to the client, until one is to be dropped.
func (b *bridge) copyReplies(ctx context.Context) {
	for {
		kind, body, err := b.service.Read(ctx)
		if err != nil || b.dropNextReply.Load() {
			return
		}
		_ = b.client.Write(ctx, kind, body) // The client may have gone while a request is held.
	}
}

// readAhead reads the client's messages as they arrive, so that the meter delays those
// that are sent together by the same time.
func (b *bridge) readAhead(ctx context.Context) <-chan message {
	messages := make(chan message, 256)
	go func() {
		defer close(messages)
		for {
			kind, body, err := b.client.Read(ctx)
			if err != nil {
				return
			}
			m := message{kind: kind, body: body, waitUntilDue: b.relay.meter.record(b.path, body)}
			select {
			case messages <- m:
			case <-ctx.Done():
				return
			}
		}
	}()
	return messages
}

// handle forwards one message, or applies the fault that the rule chooses for it.
func (b *bridge) handle(ctx context.Context, m message) (stayOpen bool) {
	m.waitUntilDue()
	fault, body := b.relay.applyRule(b.path, m.body)
	switch fault {
	case None:
		_ = b.service.Write(ctx, m.kind, body)
		return true
	case DropReply:
		b.sendAndDropReply(ctx, m.kind, body)
		return false
	case Delay:
		// The service's side stays open, since a held message may depend on its login.
		b.relay.hold(func() { b.sendAndDropReply(ctx, m.kind, body) })
		_ = b.client.CloseNow()
		<-ctx.Done()
		return false
	case Lose, Throttle, Fail:
		return false
	case Hang:
		return true
	default:
		if reply, err := b.client.Writer(ctx, websocket.MessageText); err == nil {
			fault.writeBadReply(reply)
			_ = reply.Close()
		}
		return true
	}
}

// sendAndDropReply forwards a message, and waits until its reply has ended the connection.
func (b *bridge) sendAndDropReply(ctx context.Context, kind websocket.MessageType, body []byte) {
	b.dropNextReply.Store(true)
	_ = b.service.Write(ctx, kind, body)
	<-ctx.Done()
}
