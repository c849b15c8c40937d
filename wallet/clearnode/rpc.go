package clearnode

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/crypto"

	"mayfly/internal/wire"
	"mayfly/wallet"
	"mayfly/wallet/internal/socket"
	"mayfly/wallet/internal/yellow"
)

// request is a message ready to send. Body is the "req" array as text, because
// a signature covers its exact bytes and must survive the journal.
type request struct {
	ID        uint64        `json:"id"`
	Method    string        `json:"method"`
	Body      string        `json:"body"`
	Signature hexutil.Bytes `json:"signature,omitempty"`
}

func newRequest(id uint64, method string, params any, at time.Time) request {
	body, _ := json.Marshal([]any{id, method, params, at.UnixMilli()}) // our own plain types
	return request{ID: id, Method: method, Body: string(body)}
}

func (r *request) sign(key *wallet.Local) (err error) {
	r.Signature, err = key.SignDigest(crypto.Keccak256([]byte(r.Body)))
	return err
}

// signedAt is the time that the node judges its age by.
func (r request) signedAt() time.Time {
	res, _ := parseResponse([]byte(r.Body)) // the two have one shape
	return time.UnixMilli(res.millis)
}

func (r request) frame() []byte {
	if r.Signature == nil {
		return fmt.Appendf(nil, `{"req":%s,"sig":[]}`, r.Body)
	}
	return fmt.Appendf(nil, `{"req":%s,"sig":["%s"]}`, r.Body, r.Signature)
}

// response is the "res" array of a reply or notification.
type response struct {
	id     uint64
	method string
	params json.RawMessage
	millis int64
}

func parseResponse(res []byte) (response, bool) {
	var r response
	parts := []any{&r.id, &r.method, &r.params, &r.millis}
	ok := json.Unmarshal(res, &parts) == nil && len(parts) == 4
	return r, ok && r.method != "" && r.millis > 0
}

// reply is a frame from the node.
type reply struct {
	response
	Res json.RawMessage
	Sig []hexutil.Bytes
}

func parseReply(url string, frame []byte) (reply, error) {
	var r reply
	ok := json.Unmarshal(frame, &r) == nil
	if ok {
		r.response, ok = parseResponse(r.Res)
	}
	var bare []json.RawMessage
	switch {
	case ok && len(r.Sig) > 0:
		return r, nil
	case json.Unmarshal(frame, &bare) == nil && len(bare) == 5:
		return reply{}, fmt.Errorf("%s is a Nitronode (protocol 1.x), not a Clearnode; add the account with --protocol nitronode", wire.Redact(url))
	}
	return reply{}, yellow.Odd(url, "something other than a Clearnode's messages")
}

func (r reply) signedBy(broker common.Address) bool {
	signer, err := wallet.Recover(crypto.Keccak256(r.Res), r.Sig[0])
	return err == nil && signer == broker
}

// peer is who answers.
type peer struct {
	broker common.Address // signs every reply
	clock  yellow.Clock
}

// node is one connection.
type node struct {
	peer
	url      string
	conn     *socket.Conn
	loggedIn bool
}

func newLink(url string) *socket.Link[*node] {
	route := func(frame []byte) (uint64, error) {
		r, err := parseReply(url, frame)
		return r.id, err
	}
	return socket.NewLink(url, route, func(ctx context.Context, conn *socket.Conn) (*node, error) {
		n := &node{url: url, conn: conn}
		r, err := n.exchange(ctx, n.request("get_config", struct{}{}))
		if err != nil {
			return nil, err
		}
		var config struct {
			Broker common.Address `json:"broker_address"`
		}
		if json.Unmarshal(r.params, &config) != nil || !r.signedBy(config.Broker) {
			return nil, yellow.Odd(url, "no configuration signed by a node")
		}
		n.broker = config.Broker
		n.clock.Set(r.millis)
		return n, nil
	})
}

func (n *node) request(method string, params any) request {
	return newRequest(socket.NewID(), method, params, n.clock.Now())
}

func (n *node) exchange(ctx context.Context, req request) (reply, error) {
	frame, err := n.conn.Exchange(ctx, req.ID, req.frame())
	if err != nil {
		return reply{}, err
	}
	return parseReply(n.url, frame)
}

// call sends a request that needs no signature.
func (n *node) call(ctx context.Context, method string, params, result any) error {
	err := n.send(ctx, n.request(method, params), result)
	if yellow.Refused(err, staleRequest) {
		// A clock has jumped, and the refusal has set ours right.
		return n.send(ctx, n.request(method, params), result)
	}
	return err
}

const staleRequest = "invalid message timestamp"

// errLoggedOut is not a Refusal, since it is no verdict on the request.
var errLoggedOut = errors.New("the node dropped the login; try again")

// send decodes the reply into result, or returns the node's yellow.Refusal.
func (n *node) send(ctx context.Context, req request, result any) error {
	frame, err := n.conn.Exchange(ctx, req.ID, req.frame())
	if err != nil {
		return err
	}
	return n.decode(req, frame, result)
}

// decode is send's reading of the frame that answers req.
func (n *node) decode(req request, frame []byte, result any) error {
	r, err := parseReply(n.url, frame)
	if err != nil {
		return err
	}
	if !r.signedBy(n.broker) {
		return yellow.Odd(n.url, "a reply that the node did not sign")
	}
	n.clock.Set(r.millis)
	expected := req.Method
	if expected == "auth_request" {
		expected = "auth_challenge"
	}
	var failure struct{ Error yellow.Refusal }
	switch {
	case r.method == expected && r.params != nil && json.Unmarshal(r.params, result) == nil:
		return nil
	case r.method != "error" || json.Unmarshal(r.params, &failure) != nil || failure.Error == "":
		return yellow.Odd(n.url, "an unreadable reply to "+req.Method)
	case yellow.Refused(failure.Error, "authentication required", "session expired"):
		n.loggedIn = false
		return errLoggedOut
	}
	return yellow.Refusal(wire.Scrub(string(failure.Error), n.url))
}
