package sui

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"time"

	"mayfly/internal/wire"
	"mayfly/session/provider"
)

//go:embed operations.graphql
var operationsFile string

// operations maps each operation's name to the text that is sent for it.
var operations = sync.OnceValue(func() map[string]string { return parseOperations(operationsFile) })

// parseOperations splits a GraphQL file at its blank lines. It returns each operation on
// one line, followed by the fragments that it uses, which must be defined before it.
func parseOperations(file string) map[string]string {
	definition := regexp.MustCompile(`^(\w+) (\w+)`)
	fragmentSpread := regexp.MustCompile(`\.\.\.(\w+)`)
	fragments := map[string]string{}
	texts := map[string]string{}
	for block := range strings.SplitSeq(strings.ReplaceAll(file, "\r", ""), "\n\n") {
		block = strings.Join(strings.Fields(block), " ")
		match := definition.FindStringSubmatch(block)
		if match == nil {
			continue // The block is a comment.
		}
		keyword := match[1]
		name := match[2]
		if keyword == "fragment" {
			fragments[name] = block
			continue
		}
		texts[name] = block
		for _, spread := range fragmentSpread.FindAllStringSubmatch(block, -1) {
			texts[name] += " " + fragments[spread[1]]
		}
	}
	return texts
}

// variables are the arguments of one operation, whose GraphQL text gives their types.
type variables map[string]any

func encodeRequest(operation string, vars variables) ([]byte, error) {
	type request struct {
		Query     string    `json:"query"`
		Variables variables `json:"variables,omitempty"`
	}
	return json.Marshal(request{Query: operations()[operation], Variables: vars})
}

// serverError is a GraphQL error: the endpoint was reached, and refused the request.
type serverError struct {
	Message    string
	Extensions struct {
		Code string
		// Chain has the causes of an internal error, which Message lacks.
		Chain []string
	}
}

func (e *serverError) Error() string { return "the Sui endpoint says: " + e.Message }

func (e *serverError) isCoinConflict() bool { return coinConflictText.MatchString(e.Message) }

// asRejection reports whether err is the endpoint's refusal to run a transaction at
// all. A rejected transaction costs nothing.
func asRejection(err error) (*serverError, bool) {
	server, ok := errors.AsType[*serverError](err)
	return server, ok && (server.Extensions.Code == "BAD_USER_INPUT" || server.isCoinConflict())
}

// missingFromReply returns the error for a reply that lacks a required part.
func (c *Client) missingFromReply(part string) error {
	return fmt.Errorf("%s left the %s out of its reply; try again, or use another endpoint", wire.Redact(c.account.URL), part)
}

// replyHeader is the part that every read asks for, so that it can be checked.
type replyHeader struct {
	ChainIdentifier string
	Checkpoint      checkpoint
}

type checkpoint struct {
	SequenceNumber *uint64 // nil if the reply lacks it
	Timestamp      time.Time
}

func (c checkpoint) valid() bool { return c.SequenceNumber != nil }

// checkedReply is a reply that is from the right chain and is recent enough.
type checkedReply struct {
	replyHeader
	data json.RawMessage
}

// query runs a read-only operation and decodes its data into a T. If ctx belongs to a
// Round, identical queries share one request.
func query[T any](ctx context.Context, c *Client, operation string, vars variables) (*T, error) {
	body, err := encodeRequest(operation, vars)
	if err != nil {
		return nil, err
	}
	var reply checkedReply
	if round := roundOf(ctx); round != nil {
		reply, err = round.read(ctx, c, body)
	} else {
		reply, err = c.read(ctx, body)
	}
	if err != nil {
		return nil, err
	}
	return decodeData[T](c, reply.data)
}

// read sends a query, and retries while the reply is older than one seen before.
// Otherwise a lagging replica could make a grant or a revocation seem undone.
func (c *Client) read(ctx context.Context, body []byte) (checkedReply, error) {
	const (
		maxAttempts = 6
		retryDelay  = 400 * time.Millisecond
	)
	for attempt := 1; ; attempt++ {
		reply, fresh, err := c.readOnce(ctx, body)
		if err != nil {
			return checkedReply{}, err
		}
		if fresh {
			return reply, nil
		}
		if attempt == maxAttempts {
			return checkedReply{}, fmt.Errorf("%s is serving older data than it did before; try again shortly", wire.Redact(c.account.URL))
		}
		if err := wire.Pause(ctx, retryDelay); err != nil {
			return checkedReply{}, err
		}
	}
}

// readOnce sends a query and checks the reply's chain. The reply is fresh if its
// checkpoint is at least the newest that had been seen before the request was sent.
func (c *Client) readOnce(ctx context.Context, body []byte) (reply checkedReply, fresh bool, err error) {
	lastChain, minCheckpoint := c.newestSeen()
	data, err := c.post(ctx, body, wire.Timeout)
	if err != nil {
		return checkedReply{}, false, err
	}
	header, err := decodeData[replyHeader](c, data)
	if err != nil {
		return checkedReply{}, false, err
	}
	if header.ChainIdentifier == "" || !header.Checkpoint.valid() {
		return checkedReply{}, false, c.missingFromReply("checkpoint")
	}

	chainKey := heightKey(header.ChainIdentifier)
	if header.ChainIdentifier != lastChain {
		// This account has not read this chain before, but another may have.
		minCheckpoint = c.heights.Seen(chainKey).Number
	}
	// A minimum that came from this account's memo applies to the other accounts too.
	c.heights.See(chainKey, provider.Height{Number: minCheckpoint})
	if err := c.acceptHeader(*header); err != nil {
		return checkedReply{}, false, err
	}
	fresh = *header.Checkpoint.SequenceNumber >= minCheckpoint
	return checkedReply{replyHeader: *header, data: data}, fresh, nil
}

// post sends a request and returns the reply's data. If the reply also has errors, the
// data is dropped, because a null beside an error does not mean "does not exist".
func (c *Client) post(ctx context.Context, body []byte, timeout time.Duration) (json.RawMessage, error) {
	url := c.account.URL
	sent := time.Now()
	reply, err := wire.Do(ctx, wire.Request{URL: url, Body: body, Timeout: timeout, Limiter: c.limiter})
	if err != nil {
		return nil, err
	}
	var parsed struct {
		Data   *json.RawMessage
		Errors []serverError
	}
	if err := json.Unmarshal(reply.Body, &parsed); err != nil {
		return nil, reply.Unexpected(url)
	}
	// A rate limit or a server fault says nothing about the request, whatever its body.
	if len(parsed.Errors) > 0 && reply.Status < http.StatusTooManyRequests {
		first := &parsed.Errors[0]
		causes := append([]string{first.Message}, first.Extensions.Chain...)
		first.Message = wire.Scrub(strings.Join(causes, ": "), url)
		return nil, first
	}
	if parsed.Data == nil || reply.Status != http.StatusOK {
		return nil, reply.Unexpected(url)
	}
	c.recordEndpointDate(reply.Header, sent)
	return *parsed.Data, nil
}

func decodeData[T any](c *Client, data json.RawMessage) (*T, error) {
	var decoded T
	if err := json.Unmarshal(data, &decoded); err != nil {
		return nil, wire.Reply{Status: http.StatusOK}.Unexpected(c.account.URL)
	}
	return &decoded, nil
}
