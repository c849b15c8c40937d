package nitronode

import (
	"context"
	"encoding/json"
	"fmt"
	"regexp"

	"golang.org/x/time/rate"

	"mayfly/internal/wire"
	"mayfly/wallet/internal/socket"
	"mayfly/wallet/internal/yellow"
)

// The types of frame.
const (
	typeRequest = 1 + iota
	typeReply
	typeEvent
	typeError
)

// By default a node allows a connection 10 requests a second, in bursts of 20,
// and hangs up on one that sends more. The margin is for requests that bunch.
const (
	perSecond = 9
	burst     = 18
)

type frame struct {
	kind    int
	id      uint64
	method  string
	payload json.RawMessage
	millis  int64
}

func parseFrame(url string, raw []byte) (frame, error) {
	var f frame
	var older struct{ Res []json.RawMessage }
	parts := []any{&f.kind, &f.id, &f.method, &f.payload, &f.millis}
	switch {
	case json.Unmarshal(raw, &parts) == nil && len(parts) == 5 && f.kind >= typeReply && f.kind <= typeError && f.millis > 0:
		return f, nil
	case json.Unmarshal(raw, &older) == nil && len(older.Res) == 4:
		return frame{}, fmt.Errorf("%s is a Clearnode (protocol 0.5), not a Nitronode; add the account with --protocol clearnode", wire.Redact(url))
	}
	return frame{}, yellow.Odd(url, "something other than a Nitronode's messages")
}

// release is what we know of a node's version. Its name is only a hint: a build
// that was not stamped calls itself v1.0.0 or "n/a", whatever its age.
type release struct {
	name string
	// unpaged is learnt from a listing, and marks a node older than 1.3. Such a
	// node signs other bytes, lists dead keys too, and takes no past expiry.
	unpaged bool
}

var (
	before13 = regexp.MustCompile(`^v?1\.[0-2]\.`)
	just13   = regexp.MustCompile(`^v?1\.3\.`)
	since14  = regexp.MustCompile(`^v?1\.([4-9]|\d\d+)\.`)
)

// needsKey reports whether a key must sign its own revocation too.
func (r release) needsKey() bool { return just13.MatchString(r.name) }

// limit says what an older node cannot do.
func (r release) limit() string {
	switch {
	case r.unpaged:
		return "this node (" + r.name + ") signs an older format, so Mayfly only lists and revokes keys on it"
	case r.needsKey():
		return "this node (" + r.name + ") revokes a key only with that key's own secret"
	}
	return ""
}

// peer is who answers.
type peer struct {
	address string
	release release
	clock   yellow.Clock
}

// node is one connection.
type node struct {
	peer
	url     string
	conn    *socket.Conn
	limiter *rate.Limiter
}

func newLink(url string) *socket.Link[*node] {
	route := func(raw []byte) (uint64, error) {
		f, err := parseFrame(url, raw)
		if f.kind == typeEvent {
			return 0, nil
		}
		return f.id, err
	}
	return socket.NewLink(url, route, func(ctx context.Context, conn *socket.Conn) (*node, error) {
		n := &node{url: url, conn: conn, limiter: rate.NewLimiter(perSecond, burst)}
		var config struct {
			Address string `json:"node_address"`
			Version string `json:"node_version"`
		}
		err := n.call(ctx, "node.v1.get_config", struct{}{}, &config)
		n.address, n.release.name = config.Address, config.Version
		return n, err
	})
}

// call decodes the reply into result, or returns the node's yellow.Refusal.
func (n *node) call(ctx context.Context, method string, payload, result any) error {
	return n.start(ctx, method, payload)(result)
}

// sent is a request whose reply is yet to be awaited and decoded into result.
type sent func(result any) error

// start is the first half of call. Requests that are started together share a round trip.
func (n *node) start(ctx context.Context, method string, payload any) sent {
	if err := n.limiter.Wait(ctx); err != nil {
		return func(any) error { return wire.Failure(n.url, err) }
	}
	id := socket.NewID()
	raw, err := json.Marshal([]any{typeRequest, id, method, payload, n.clock.Now().UnixMilli()})
	if err != nil {
		return func(any) error { return err }
	}
	await := n.conn.Send(ctx, id, raw)
	return func(result any) error {
		raw, err := await()
		if err != nil {
			return err
		}
		return n.decode(method, raw, result)
	}
}

func (n *node) decode(method string, raw []byte, result any) error {
	f, err := parseFrame(n.url, raw)
	if err != nil {
		return err
	}
	n.clock.Set(f.millis)
	var failure struct{ Error string }
	switch {
	case f.kind == typeReply && f.method == method && f.payload != nil && json.Unmarshal(f.payload, result) == nil:
		return nil
	case f.kind == typeError && json.Unmarshal(f.payload, &failure) == nil && failure.Error != "":
		return yellow.Refusal(wire.Scrub(failure.Error, n.url))
	}
	return yellow.Odd(n.url, "an unreadable reply to "+method)
}
