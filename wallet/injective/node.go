package injective

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"golang.org/x/time/rate"

	"mayfly/internal/lazy"
	"mayfly/internal/wire"
	"mayfly/session/provider"
)

const (
	askHeight    = "X-Cosmos-Block-Height"
	answerHeight = "Grpc-Metadata-X-Cosmos-Block-Height"
)

// node is a REST endpoint.
type node struct {
	endpoint string
	base     *url.URL
	limiter  *rate.Limiter
}

func newNode(endpoint string) (node, error) {
	base, err := url.Parse(endpoint)
	if err != nil {
		return node{}, provider.Invalid("url", "it is not a URL")
	}
	n := node{endpoint: endpoint, base: base}
	if !wire.Loopback(endpoint) {
		n.limiter = wire.Limiter(endpoint, 10, 20)
	}
	return n, nil
}

// refusal is the node's own answer to a query or a transaction. Most come with HTTP 500.
type refusal struct {
	Code    int // gRPC's
	Message string
}

const (
	grpcUnknown  = 2
	grpcNotFound = 5
	grpcInternal = 13
)

func (r *refusal) Error() string { return "the node said: " + r.Message }

func refusalIn(reply wire.Reply) *refusal {
	var r refusal
	if reply.Status >= http.StatusBadRequest && json.Unmarshal(reply.Body, &r) == nil && r.Code > 0 && r.Message != "" {
		return &r
	}
	return nil
}

// says reports whether err is a refusal with these words.
func says(err error, words string) bool {
	r, ok := errors.AsType[*refusal](err)
	return ok && strings.Contains(r.Message, words)
}

// absent reports whether the node lacks the thing asked for, and not the route to it.
func absent(err error, thing string) bool {
	r, ok := errors.AsType[*refusal](err)
	return ok && r.Code == grpcNotFound && strings.Contains(r.Message, thing)
}

// query is one request. It is a POST if it has a body.
type query struct {
	path   string
	params url.Values
	body   []byte
	// at is the state to read; zero for the newest.
	at head
}

func (q query) pinned(at head) query { q.at = at; return q }

// reply is a decoded answer, which can tell whether its fields were there.
type reply interface{ whole() bool }

// heightOf is that of the state that answered, or zero if the endpoint does not say.
func heightOf(answer wire.Reply) uint64 {
	height, _ := strconv.ParseUint(answer.Header.Get(answerHeight), 10, 63)
	return height
}

func (n node) send(ctx context.Context, q query) (wire.Reply, error) {
	target, params := n.base.JoinPath(q.path), n.base.Query()
	maps.Copy(params, q.params)
	target.RawQuery = params.Encode()
	request := wire.Request{URL: target.String(), Body: q.body, Limiter: n.limiter, Header: http.Header{}}
	if q.at.height > 0 {
		request.Header.Set(askHeight, strconv.FormatUint(q.at.height, 10))
	}
	// A server behind the same URL may be a block short of the height; that passes.
	request.Final = func(r wire.Reply) bool {
		own := refusalIn(r)
		return own != nil && (own.Code == grpcUnknown || own.Code == grpcInternal) && !strings.Contains(own.Message, "height in the future")
	}
	return wire.Do(ctx, request)
}

// ask decodes the answer, and returns its heightOf.
func (n node) ask(ctx context.Context, q query, into reply) (height uint64, err error) {
	answer, err := n.fetch(ctx, q, into)
	return heightOf(answer), err
}

// fetch decodes the answer, and also returns it whole, for the sake of its headers.
func (n node) fetch(ctx context.Context, q query, into reply) (wire.Reply, error) {
	answer, err := n.earlyOrNow(ctx, q)
	if err != nil {
		if cause := errors.Unwrap(err); cause != nil {
			err = wire.Failure(n.endpoint, cause) // name the endpoint, and not the path
		}
		return wire.Reply{}, err
	}
	height := heightOf(answer)
	switch own := refusalIn(answer); {
	case height > 0 && height < q.at.height:
		return wire.Reply{}, behindError{height, q.at.height}
	case own != nil:
		return wire.Reply{}, own
	case answer.Status != http.StatusOK || json.Unmarshal(answer.Body, into) != nil || !into.whole():
		return wire.Reply{}, answer.Unexpected(n.endpoint)
	}
	return answer, nil
}

type behindError struct{ height, seen uint64 }

func (e behindError) Error() string {
	return fmt.Sprintf("the node is at block %d, behind block %d that was read before; try again shortly", e.height, e.seen)
}

func isBehind(err error) bool { return errors.As(err, new(behindError)) }

// noise is what the node appends to the cause of a failure: a source position, and gas.
var noise = lazy.Regexp(`(?s)( \[[^\]]*\.go:\d+\])? With gas wanted: '\d+'.*$|^failed to execute message; message index: \d+: `)

func cause(log string) string { return noise().ReplaceAllString(log, "") }
