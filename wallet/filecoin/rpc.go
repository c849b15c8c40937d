package filecoin

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"mayfly/internal/wire"
	"mayfly/wallet/internal/chaintime"
)

const (
	// maxBatchSize is the number of calls in one request, until the endpoint refuses it.
	maxBatchSize = 250
	// maxConcurrentRequests bounds the requests that one read has open at once.
	maxConcurrentRequests = 12
)

var (
	// errNullResult is a call's error when its result is null. That is a valid answer
	// only when a block, a transaction or a receipt was asked for.
	errNullResult   = errors.New("the node gave an empty answer")
	errBatchRefused = errors.New("the endpoint refuses a batch of this size")
)

// nodeError is an error that the node returned, as opposed to a failure to reach it.
type nodeError struct{ Message string }

func (e *nodeError) Error() string { return "the node says: " + e.Message }

// rpcCall is one JSON-RPC call. Once it has been sent, either result is filled in or
// err is set.
type rpcCall struct {
	method string
	params []any
	result any
	err    error
	// endpointOffset is the clock of the endpoint that answered, minus this machine's.
	endpointOffset time.Duration
}

// newCall prepares a call whose result will be decoded into the pointer result.
func newCall(result any, method string, params ...any) *rpcCall {
	if params == nil {
		params = []any{} // Nodes expect a list, and nil would be sent as null.
	}
	return &rpcCall{method: method, params: params, result: result}
}

// firstError returns the error of the first call that failed, with the method's name.
func firstError(calls ...*rpcCall) error {
	for _, call := range calls {
		if call.err != nil {
			return fmt.Errorf("%s failed: %w", call.method, call.err)
		}
	}
	return nil
}

// node is a JSON-RPC client that learns how large a batch its endpoint accepts.
type node struct {
	url       string
	batchSize atomic.Int64
}

func newNode(url string) *node {
	n := &node{url: url}
	n.batchSize.Store(maxBatchSize)
	return n
}

func (n *node) batchLimit() int { return int(n.batchSize.Load()) }

// send makes the calls in as few requests as the endpoint allows. It fails only if a
// whole request does. The error of a single call is left in that call.
func (n *node) send(ctx context.Context, calls ...*rpcCall) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxConcurrentRequests)
	for batch := range slices.Chunk(calls, n.batchLimit()) {
		group.Go(func() error { return n.sendBatch(ctx, batch) })
	}
	return group.Wait()
}

// sendOrFail is send, except that it also fails if any single call does.
func (n *node) sendOrFail(ctx context.Context, calls ...*rpcCall) error {
	if err := n.send(ctx, calls...); err != nil {
		return err
	}
	return firstError(calls...)
}

// sendBatch posts the calls, and halves the batch size for as long as it is refused.
func (n *node) sendBatch(ctx context.Context, calls []*rpcCall) error {
	for len(calls) > 0 {
		size := min(len(calls), n.batchLimit())
		err := n.post(ctx, calls[:size])
		if errors.Is(err, errBatchRefused) {
			n.batchSize.Store(int64(size / 2))
			continue
		}
		if err != nil {
			return err
		}
		calls = calls[size:]
	}
	return nil
}

type rpcRequest struct {
	Version string `json:"jsonrpc"`
	ID      int    `json:"id"`
	Method  string `json:"method"`
	Params  []any  `json:"params"`
}

type rpcResponse struct {
	ID     int
	Result json.RawMessage
	Error  *nodeError
}

// post makes the calls in exactly one HTTP request.
func (n *node) post(ctx context.Context, calls []*rpcCall) error {
	body, err := encodeRequest(calls)
	if err != nil {
		return err
	}
	sentAt := time.Now()
	reply, err := wire.Do(ctx, wire.Request{URL: n.url, Body: body})
	if err != nil {
		return err
	}
	endpointOffset := chaintime.EndpointOffset(reply.Header, sentAt, time.Now())
	responses, err := n.parseResponses(reply, len(calls))
	if err != nil {
		return err
	}
	for i, call := range calls {
		response := responses[i]
		call.endpointOffset = endpointOffset
		call.err = nil // The call may have been sent before.
		if response.Error != nil {
			call.err = response.Error
		} else if string(response.Result) == "null" {
			call.err = errNullResult
		} else if err := decodeResult(response.Result, call.result); err != nil {
			call.err = reply.Unexpected(n.url)
		}
	}
	return nil
}

// encodeRequest numbers the calls from 1. A single call is not wrapped in a batch, so
// that it works on an endpoint that refuses all batches.
func encodeRequest(calls []*rpcCall) ([]byte, error) {
	requests := make([]rpcRequest, len(calls))
	for i, call := range calls {
		requests[i] = rpcRequest{Version: "2.0", ID: i + 1, Method: call.method, Params: call.params}
	}
	if len(requests) == 1 {
		return json.Marshal(requests[0])
	}
	return json.Marshal(requests)
}

// decodeResult is json.Unmarshal for JSON that is known to be valid. It calls an
// Unmarshaler directly, which saves two passes over the megabytes of hex in a large listing.
func decodeResult(raw json.RawMessage, into any) error {
	if unmarshaler, ok := into.(json.Unmarshaler); ok {
		return unmarshaler.UnmarshalJSON(raw)
	}
	return json.Unmarshal(raw, into)
}

// parseResponses returns exactly one response for each of count calls, in their order.
// It returns errBatchRefused if a smaller batch might work.
func (n *node) parseResponses(reply wire.Reply, count int) ([]rpcResponse, error) {
	sentBatch := count > 1
	if sentBatch && reply.Status == http.StatusRequestEntityTooLarge {
		return nil, errBatchRefused
	}
	responses, gotBatch, err := decodeResponses(reply.Body)
	if err != nil || reply.Status == http.StatusTooManyRequests {
		return nil, reply.Unexpected(n.url)
	}
	for _, response := range responses {
		if response.Error == nil {
			continue
		}
		response.Error.Message = wire.Scrub(response.Error.Message, n.url)
		if sentBatch && (!gotBatch || isBatchLimit(response.Error)) {
			return nil, errBatchRefused
		}
		// An error without an id concerns the whole request, as with a bad API key.
		if response.ID == 0 {
			return nil, fmt.Errorf("%s refused the request; %w", wire.Redact(n.url), response.Error)
		}
	}

	if len(responses) != count {
		return nil, reply.Unexpected(n.url)
	}
	slices.SortFunc(responses, func(a, b rpcResponse) int { return cmp.Compare(a.ID, b.ID) })
	for i, response := range responses {
		if response.ID != i+1 {
			return nil, reply.Unexpected(n.url)
		}
	}
	return responses, nil
}

// decodeResponses reads either a list of responses or a single one.
func decodeResponses(body []byte) (responses []rpcResponse, isBatch bool, err error) {
	if bytes.HasPrefix(bytes.TrimSpace(body), []byte("[")) {
		err = json.Unmarshal(body, &responses)
		return responses, true, err
	}
	var single rpcResponse
	err = json.Unmarshal(body, &single)
	return []rpcResponse{single}, false, err
}
