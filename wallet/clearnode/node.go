package clearnode

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/wire"
	"mayfly/wallet/internal/socket"
	"mayfly/wallet/internal/yellow"
)

// nodeInfo says which node answered, and what its time is.
type nodeInfo struct {
	// address signs every reply. The protocol calls it the broker address.
	address common.Address
	clock   yellow.Clock
}

// node is one connection to a node.
type node struct {
	nodeInfo
	url      string
	conn     *socket.Conn
	loggedIn bool
}

// errLoggedOut means that a request needs a new login. It is deliberately not a
// yellow.Refusal, because the node has not judged the request itself.
var errLoggedOut = errors.New("the node dropped the login; try again")

func newLink(url string) *socket.Link[*node] {
	replyID := func(frame []byte) (uint64, error) {
		parsed, err := parseReply(url, frame)
		return parsed.id, err
	}
	return socket.NewLink(url, replyID, func(ctx context.Context, conn *socket.Conn) (*node, error) {
		return identifyNode(ctx, url, conn)
	})
}

// identifyNode makes the first request on a connection. It learns the node's time, and
// the address against which all later replies are verified.
func identifyNode(ctx context.Context, url string, conn *socket.Conn) (*node, error) {
	n := &node{url: url, conn: conn}
	req := n.newRequest(methodGetConfig, noParams)
	frame, err := conn.Exchange(ctx, req.ID, req.frame())
	if err != nil {
		return nil, err
	}
	parsed, err := parseReply(url, frame)
	if err != nil {
		return nil, err
	}

	var config struct {
		Address common.Address `json:"broker_address"`
	}
	if json.Unmarshal(parsed.params, &config) != nil || !parsed.signedBy(config.Address) {
		return nil, yellow.BadReply(url, "no configuration signed by a node")
	}
	n.address = config.Address
	n.clock.Set(parsed.unixMilli)
	return n, nil
}

// newRequest returns an unsigned request with a new id, dated by the node's clock.
func (n *node) newRequest(method string, params any) request {
	return newRequest(socket.NewID(), method, params, n.clock.Now())
}

// call is like send, for a method that needs no signature.
func (n *node) call(ctx context.Context, method string, params, result any) error {
	err := n.send(ctx, n.newRequest(method, params), result)
	if yellow.RefusedWith(err, refusalStaleRequest) {
		// One of the clocks has jumped. The refusal's own timestamp has corrected
		// n.clock, so a new request will be accepted.
		return n.send(ctx, n.newRequest(method, params), result)
	}
	return err
}

// send sends a request and decodes its reply into result. An error reply is returned
// as a yellow.Refusal.
func (n *node) send(ctx context.Context, req request, result any) error {
	await := n.conn.Send(ctx, req.ID, req.frame())
	return n.receive(req, await, result)
}

// receive is the second half of send: it waits for the reply to req, verifies it and
// decodes it.
func (n *node) receive(req request, await socket.Await, result any) error {
	frame, err := await()
	if err != nil {
		return err
	}
	parsed, err := parseReply(n.url, frame)
	if err != nil {
		return err
	}
	if !parsed.signedBy(n.address) {
		return yellow.BadReply(n.url, "a reply that the node did not sign")
	}
	n.clock.Set(parsed.unixMilli)

	if parsed.method == replyMethod(req.Method) && parsed.params != nil && json.Unmarshal(parsed.params, result) == nil {
		return nil
	}
	var failure struct{ Error yellow.Refusal }
	isErrorReply := parsed.method == methodError && json.Unmarshal(parsed.params, &failure) == nil && failure.Error != ""
	if !isErrorReply {
		return yellow.BadReply(n.url, "an unreadable reply to "+req.Method)
	}
	if yellow.RefusedWith(failure.Error, refusalNotLoggedIn, refusalLoginExpired) {
		n.loggedIn = false
		return errLoggedOut
	}
	return yellow.Refusal(wire.Scrub(string(failure.Error), n.url))
}

// replyMethod returns the method that a successful reply to a request has.
func replyMethod(requestMethod string) string {
	if requestMethod == methodAuthRequest {
		return methodAuthChallenge
	}
	return requestMethod
}
