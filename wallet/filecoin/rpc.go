package filecoin

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"mayfly/internal/wire"
	"mayfly/wallet"
	"mayfly/wallet/internal/chaintime"
)

const (
	largestBatch = 250
	// inFlight bounds the requests that one reading has open at once.
	inFlight = 12
)

// node is a JSON-RPC client that learns how large a batch its endpoint takes.
type node struct {
	url       string
	batchSize atomic.Int64
}

func newNode(url string) *node {
	n := &node{url: url}
	n.batchSize.Store(largestBatch)
	return n
}

// call is one question, and after node.send its answer or err.
type call struct {
	method string
	params []any
	result any
	err    error
	// endpointOffset is the clock of the endpoint that answered, minus this machine's.
	endpointOffset time.Duration
}

func ask(result any, method string, params ...any) *call {
	return &call{method: method, params: append([]any{}, params...), result: result}
}

// errNull is a call's error when its result is null, which is an answer only
// to a question about a block, a transaction or a receipt.
var errNull = errors.New("the node gave an empty answer")

// nodeError is the node's own answer to a call, as opposed to a failure to get one.
type nodeError struct{ Message string }

func (e *nodeError) Error() string { return "the node says: " + e.Message }

// remoteText returns the words of the node or wallet that caused err. It is empty
// for a failure that Mayfly worded itself.
func remoteText(err error) string {
	if answer, ok := errors.AsType[*nodeError](err); ok {
		return answer.Message
	}
	if answer, ok := errors.AsType[*wallet.AnswerError](err); ok {
		return answer.Message
	}
	return ""
}

// mentions matches a node's or a wallet's error by its text. Nodes wrap theirs in
// prefixes and give them generic codes, so nothing else tells them apart.
func mentions(err error, phrases ...string) bool {
	message := strings.ToLower(remoteText(err))
	return slices.ContainsFunc(phrases, func(phrase string) bool { return strings.Contains(message, phrase) })
}

// all sends calls and fails if any of them does.
func (n *node) all(ctx context.Context, calls ...*call) error {
	if err := n.send(ctx, calls...); err != nil {
		return err
	}
	return firstError(calls)
}

func firstError(calls []*call) error {
	for _, c := range calls {
		if c.err != nil {
			return fmt.Errorf("%s failed: %w", c.method, c.err)
		}
	}
	return nil
}

var errBatchRefused = errors.New("the endpoint refuses a batch of this size")

// send gets every call an answer or an err of its own, in as few requests as
// the endpoint allows.
func (n *node) send(ctx context.Context, calls ...*call) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(inFlight)
	for batch := range slices.Chunk(calls, int(n.batchSize.Load())) {
		group.Go(func() error {
			for len(batch) > 0 {
				size := min(len(batch), int(n.batchSize.Load()))
				switch err := n.post(ctx, batch[:size]); {
				case errors.Is(err, errBatchRefused):
					n.batchSize.Store(int64(size / 2))
				case err != nil:
					return err
				default:
					batch = batch[size:]
				}
			}
			return nil
		})
	}
	return group.Wait()
}

type rpcRequest struct {
	Version string `json:"jsonrpc"`
	ID      int    `json:"id"`
	Method  string `json:"method"`
	Params  []any  `json:"params"`
}

type rpcAnswer struct {
	ID     int
	Result json.RawMessage
	Error  *nodeError
}

func (n *node) post(ctx context.Context, calls []*call) error {
	requests := make([]rpcRequest, len(calls))
	for i, c := range calls {
		requests[i] = rpcRequest{"2.0", i + 1, c.method, c.params}
	}
	var payload any = requests
	if len(calls) == 1 {
		payload = requests[0]
	}
	body, err := json.Marshal(payload)
	if err != nil {
		return err
	}
	sent := time.Now()
	reply, err := wire.Do(ctx, wire.Request{URL: n.url, Body: body})
	if err != nil {
		return err
	}
	endpointOffset := chaintime.EndpointOffset(reply.Header, sent, time.Now())
	answers, err := n.answers(reply, len(calls))
	if err != nil {
		return err
	}
	for i, c := range calls {
		c.endpointOffset = endpointOffset
		switch a := answers[i]; {
		case a.Error != nil:
			c.err = a.Error
		case string(a.Result) == "null":
			c.err = errNull
		case decode(a.Result, c.result) != nil:
			c.err = reply.Unexpected(n.url)
		default:
			c.err = nil
		}
	}
	return nil
}

// decode spares a long hex string the two more scans that json.Unmarshal makes.
func decode(raw json.RawMessage, into any) error {
	if u, ok := into.(json.Unmarshaler); ok {
		return u.UnmarshalJSON(raw)
	}
	return json.Unmarshal(raw, into)
}

// answers returns exactly one answer for each of count calls, in their order.
func (n *node) answers(reply wire.Reply, count int) ([]rpcAnswer, error) {
	if reply.Status == http.StatusRequestEntityTooLarge && count > 1 {
		return nil, errBatchRefused
	}
	answers := make([]rpcAnswer, 1)
	var into any = &answers[0]
	listed := bytes.HasPrefix(bytes.TrimSpace(reply.Body), []byte("["))
	if listed {
		into = &answers
	}
	if reply.Status == http.StatusTooManyRequests || json.Unmarshal(reply.Body, into) != nil {
		return nil, reply.Unexpected(n.url)
	}
	for _, a := range answers {
		if a.Error == nil {
			continue
		}
		a.Error.Message = wire.Scrub(a.Error.Message, n.url)
		if count > 1 && (!listed || mentions(a.Error, "batch")) {
			return nil, errBatchRefused
		}
		if a.ID == 0 { // about the request as a whole, such as a bad API key
			return nil, fmt.Errorf("%s refused the request; %w", wire.Redact(n.url), a.Error)
		}
	}
	slices.SortFunc(answers, func(a, b rpcAnswer) int { return a.ID - b.ID })
	for i, a := range answers {
		if a.ID != i+1 {
			return nil, reply.Unexpected(n.url)
		}
	}
	if len(answers) != count {
		return nil, reply.Unexpected(n.url)
	}
	return answers, nil
}
