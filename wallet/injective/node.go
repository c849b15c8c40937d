package injective

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"golang.org/x/time/rate"

	"mayfly/internal/wire"
	"mayfly/session/provider"
)

const (
	// requestHeightHeader asks for the state at a block height.
	requestHeightHeader = "X-Cosmos-Block-Height"
	// replyHeightHeader gives the height of the state that the node answered from.
	replyHeightHeader = "Grpc-Metadata-X-Cosmos-Block-Height"
)

// The rate limit for a node that is not on this machine.
const (
	requestsPerSecond = 10
	requestBurst      = 20
)

const (
	// optionalReadTimeout limits the wait for a fact that we can do without.
	optionalReadTimeout = 3 * time.Second
	// slowReadTimeout does the same for a query that takes the node more work.
	slowReadTimeout = 2 * optionalReadTimeout
)

// node is a client of one REST endpoint.
type node struct {
	endpoint string
	base     *url.URL
	limiter  *rate.Limiter
}

func newNode(endpoint string) (node, error) {
	base, err := url.Parse(endpoint)
	if err != nil {
		return node{}, provider.Invalid(settingURL, "it is not a URL")
	}
	n := node{endpoint: endpoint, base: base}
	if !wire.Loopback(endpoint) {
		n.limiter = wire.Limiter(endpoint, requestsPerSecond, requestBurst)
	}
	return n, nil
}

// query is one request. It is a POST if it has a body, and otherwise a GET.
type query struct {
	path   string
	params url.Values
	body   []byte
	// head is the block whose state to read. If it is zero, the node uses its newest.
	head chainHead
}

// pinnedTo returns the same query for the state at a given block.
func (q query) pinnedTo(head chainHead) query {
	q.head = head
	return q
}

// replyBody is the decoded JSON of a reply.
type replyBody interface {
	// complete reports whether the fields that a node always sends are present. It keeps
	// other JSON, such as a gateway's "{}", from being read as an empty result.
	complete() bool
}

// heightOf returns the height of the state that a reply came from, or zero if it does not say.
func heightOf(reply wire.Reply) uint64 {
	height, _ := strconv.ParseUint(reply.Header.Get(replyHeightHeader), 10, 63)
	return height
}

// send makes the HTTP request, with retries, and returns the reply whatever its status.
func (n node) send(ctx context.Context, q query) (wire.Reply, error) {
	params := n.base.Query()
	maps.Copy(params, q.params)
	target := n.base.JoinPath(q.path)
	target.RawQuery = params.Encode()

	header := http.Header{}
	if q.head.height > 0 {
		header.Set(requestHeightHeader, strconv.FormatUint(q.head.height, 10))
	}
	return wire.Do(ctx, wire.Request{
		URL:     target.String(),
		Body:    q.body,
		Header:  header,
		Limiter: n.limiter,
		Final:   isFinalError,
	})
}

// call runs a query and decodes its reply. An error that the node itself reports is a *nodeError.
func (n node) call(ctx context.Context, q query, into replyBody) error {
	_, err := n.callRaw(ctx, q, into)
	return err
}

// callRaw is call for a caller that also needs the reply's headers.
func (n node) callRaw(ctx context.Context, q query, into replyBody) (wire.Reply, error) {
	reply, err := n.prefetchedOrSend(ctx, q)
	if err != nil {
		// Wrap the cause again, so that the message names the endpoint without the query's path.
		if cause := errors.Unwrap(err); cause != nil {
			err = wire.Failure(n.endpoint, cause)
		}
		return wire.Reply{}, err
	}
	if height := heightOf(reply); height > 0 && height < q.head.height {
		return wire.Reply{}, behindError{height: height, seen: q.head.height}
	}
	if nodeErr := parseNodeError(reply); nodeErr != nil {
		return wire.Reply{}, nodeErr
	}
	if reply.Status != http.StatusOK || json.Unmarshal(reply.Body, into) != nil || !into.complete() {
		return wire.Reply{}, unexpectedReplyError{error: reply.Unexpected(n.endpoint), status: reply.Status}
	}
	return reply, nil
}

// isTooLarge reports whether a reply passed the node's size limit, or ours.
func isTooLarge(err error) bool {
	if nodeErr, ok := errors.AsType[*nodeError](err); ok {
		return nodeErr.isReplyTooLarge()
	}
	return errors.Is(err, wire.ErrTooLarge)
}

// unexpectedReplyError says that a reply is neither the result of its query nor an error of the node's own.
type unexpectedReplyError struct {
	error
	status int
}
