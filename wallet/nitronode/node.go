package nitronode

import (
	"context"
	"encoding/json"

	"golang.org/x/time/rate"

	"mayfly/internal/advice"
	"mayfly/internal/wire"
	"mayfly/wallet/internal/socket"
	"mayfly/wallet/internal/yellow"
)

// By default a node allows a connection 10 requests a second, in bursts of 20, and
// disconnects one that sends more. The margin is for requests that bunch up in transit.
const (
	requestsPerSecond = 9
	requestBurst      = 18
)

type frameType int

const (
	typeRequest frameType = 1
	typeReply   frameType = 2
	typeEvent   frameType = 3
	typeError   frameType = 4
)

// frame is a message in either direction. On the wire it is an array of these five fields.
type frame struct {
	frameType frameType
	id        uint64
	method    string
	payload   json.RawMessage
	unixMilli int64
}

// parseFrame parses a frame from the node. The url is for errors.
func parseFrame(url string, raw []byte) (frame, error) {
	var f frame
	elements := []any{&f.frameType, &f.id, &f.method, &f.payload, &f.unixMilli}
	err := json.Unmarshal(raw, &elements)
	fromNode := f.frameType == typeReply || f.frameType == typeEvent || f.frameType == typeError
	if err == nil && len(elements) == 5 && fromNode && f.unixMilli > 0 {
		return f, nil
	}
	if isClearnodeFrame(raw) {
		return frame{}, advice.Errorf("%s is a Clearnode (protocol 0.5), not a Nitronode; add the account with %s",
			wire.Redact(url), advice.FlagWith("protocol", "clearnode"))
	}
	return frame{}, yellow.BadReply(url, "something other than a Nitronode's messages")
}

// isClearnodeFrame recognises a reply in Yellow's older protocol.
func isClearnodeFrame(raw []byte) bool {
	var message struct{ Res []json.RawMessage }
	return json.Unmarshal(raw, &message) == nil && len(message.Res) == 4
}

// nodeInfo says which node answered, and what its version and time are.
type nodeInfo struct {
	address string
	release release
	clock   yellow.Clock
}

// node is one connection to a node.
type node struct {
	nodeInfo
	url     string
	conn    *socket.Conn
	limiter *rate.Limiter
}

func newLink(url string) *socket.Link[*node] {
	replyID := func(raw []byte) (uint64, error) {
		f, err := parseFrame(url, raw)
		if err != nil || f.frameType == typeEvent {
			return 0, err
		}
		return f.id, nil
	}
	return socket.NewLink(url, replyID, func(ctx context.Context, conn *socket.Conn) (*node, error) {
		return identifyNode(ctx, url, conn)
	})
}

// identifyNode makes the first request on a connection, which fills in its nodeInfo.
func identifyNode(ctx context.Context, url string, conn *socket.Conn) (*node, error) {
	n := &node{url: url, conn: conn, limiter: rate.NewLimiter(requestsPerSecond, requestBurst)}
	var config struct {
		Address string `json:"node_address"`
		Version string `json:"node_version"`
	}
	if err := n.call(ctx, "node.v1.get_config", struct{}{}, &config); err != nil {
		return nil, err
	}
	n.address = config.Address
	n.release = release{name: config.Version}
	return n, nil
}

// call sends a request and decodes its reply into result. An error reply is returned
// as a yellow.Refusal.
func (n *node) call(ctx context.Context, method string, payload, result any) error {
	await := n.send(ctx, method, payload)
	return await(result)
}

// awaitReply waits for the reply to a request that was sent, and decodes it into result.
// It also reports a failure to send.
type awaitReply func(result any) error

// send is like call, but does not wait for the reply. Requests that are sent before any
// is awaited share one round trip.
func (n *node) send(ctx context.Context, method string, payload any) awaitReply {
	if err := n.limiter.Wait(ctx); err != nil {
		return func(any) error { return wire.Failure(n.url, err) }
	}
	id := socket.NewID()
	request, err := json.Marshal([]any{typeRequest, id, method, payload, n.clock.Now().UnixMilli()})
	if err != nil {
		return func(any) error { return err }
	}
	await := n.conn.Send(ctx, id, request)
	return func(result any) error {
		reply, err := await()
		if err != nil {
			return err
		}
		return n.decodeReply(method, reply, result)
	}
}

func (n *node) decodeReply(method string, reply []byte, result any) error {
	f, err := parseFrame(n.url, reply)
	if err != nil {
		return err
	}
	n.clock.Set(f.unixMilli)

	if f.frameType == typeReply && f.method == method && f.payload != nil && json.Unmarshal(f.payload, result) == nil {
		return nil
	}
	var failure struct{ Error string }
	if f.frameType == typeError && json.Unmarshal(f.payload, &failure) == nil && failure.Error != "" {
		return yellow.Refusal(wire.Scrub(failure.Error, n.url))
	}
	return yellow.BadReply(n.url, "an unreadable reply to "+method)
}
