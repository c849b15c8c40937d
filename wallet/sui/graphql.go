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

// operations holds each operation's whole request text, by name.
var operations = sync.OnceValue(func() map[string]string {
	header, spread := regexp.MustCompile(`^(\w+) (\w+)`), regexp.MustCompile(`\.\.\.(\w+)`)
	fragments, texts := map[string]string{}, map[string]string{}
	for block := range strings.SplitSeq(strings.ReplaceAll(operationsFile, "\r", ""), "\n\n") {
		block = strings.Join(strings.Fields(block), " ")
		switch m := header.FindStringSubmatch(block); {
		case m == nil: // a comment
		case m[1] == "fragment":
			fragments[m[2]] = block
		default:
			texts[m[2]] = block
			for _, used := range spread.FindAllStringSubmatch(block, -1) {
				texts[m[2]] += " " + fragments[used[1]]
			}
		}
	}
	return texts
})

// executeTimeout is just above the server's own limit of 74 s.
const executeTimeout = 80 * time.Second

// serverError is a GraphQL error: the endpoint was reached and said no.
type serverError struct {
	Message    string
	Extensions struct {
		Code string
		// Chain has the causes of an internal error, which Message lacks.
		Chain []string
	}
}

func (e *serverError) Error() string { return "the Sui endpoint says: " + e.Message }

// rejected reports whether err refuses a transaction before it runs.
func rejected(err error) (*serverError, bool) {
	server, ok := errors.AsType[*serverError](err)
	return server, ok && (server.Extensions.Code == "BAD_USER_INPUT" || coinClash.MatchString(server.Message))
}

// variables are those of one operation, whose text gives their types.
type variables map[string]any

func request(name string, vars variables) ([]byte, error) {
	return json.Marshal(struct {
		Query     string    `json:"query"`
		Variables variables `json:"variables,omitempty"`
	}{operations()[name], vars})
}

// post sends one operation and decodes its data.
func post[T any](ctx context.Context, c *Client, name string, vars variables, timeout time.Duration) (*T, error) {
	body, err := request(name, vars)
	if err != nil {
		return nil, err
	}
	data, err := c.send(ctx, body, timeout)
	if err != nil {
		return nil, err
	}
	return decode[T](c, data)
}

func decode[T any](c *Client, data json.RawMessage) (*T, error) {
	var decoded T
	if json.Unmarshal(data, &decoded) != nil {
		return nil, wire.Reply{Status: http.StatusOK}.Unexpected(c.account.URL)
	}
	return &decoded, nil
}

// send returns a reply's data. Data beside an error is dropped, since a null
// there does not mean "absent".
func (c *Client) send(ctx context.Context, body []byte, timeout time.Duration) (json.RawMessage, error) {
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
	switch err := json.Unmarshal(reply.Body, &parsed); {
	case err == nil && len(parsed.Errors) > 0 && reply.Status < 429:
		first := &parsed.Errors[0]
		first.Message = wire.Scrub(strings.Join(append([]string{first.Message}, first.Extensions.Chain...), ": "), url)
		return nil, first
	case err != nil, parsed.Data == nil, reply.Status != 200:
		return nil, reply.Unexpected(url)
	}
	c.noteDate(reply.Header, sent)
	return *parsed.Data, nil
}

// query makes a read, as part of ctx's Round if it has one.
func query[T headed](ctx context.Context, c *Client, name string, vars variables) (*T, error) {
	body, err := request(name, vars)
	if err != nil {
		return nil, err
	}
	var a answer
	if r := roundOf(ctx); r != nil {
		a, err = r.share(ctx, question{c, string(body)}, func(ctx context.Context) (answer, error) { return c.read(ctx, body) })
	} else {
		a, err = c.read(ctx, body)
	}
	if err != nil {
		return nil, err
	}
	return decode[T](c, a.data)
}

// read holds a reply to the right chain and to a checkpoint no older than any
// seen before it was asked for, so that a lagging replica cannot undo a grant.
func (c *Client) read(ctx context.Context, body []byte) (answer, error) {
	const attempts, pause = 6, 400 * time.Millisecond
	for attempt := 1; ; attempt++ {
		chain, floor := c.floor()
		data, err := c.send(ctx, body, wire.Timeout)
		if err != nil {
			return answer{}, err
		}
		h, err := decode[head](c, data)
		if err != nil {
			return answer{}, err
		}
		if h.ChainIdentifier == "" || !h.Checkpoint.valid() {
			return answer{}, c.partial("checkpoint")
		}
		if chain != h.ChainIdentifier {
			floor = c.heights.Seen(Family + ":" + h.ChainIdentifier).Number
		}
		c.heights.See(Family+":"+h.ChainIdentifier, provider.Height{Number: floor})
		if err := c.witness(*h); err != nil {
			return answer{}, err
		}
		if *h.Checkpoint.SequenceNumber >= floor {
			return answer{*h, data}, nil
		}
		if attempt == attempts {
			return answer{}, fmt.Errorf("%s is serving older data than it did before; try again shortly", wire.Redact(c.account.URL))
		}
		if err := wire.Pause(ctx, pause); err != nil {
			return answer{}, err
		}
	}
}

// head opens the reply to every read.
type head struct {
	ChainIdentifier string
	Checkpoint      checkpoint
}

type headed interface{ heading() head }

func (h head) heading() head { return h }

type checkpoint struct {
	SequenceNumber *uint64
	Timestamp      time.Time
}

func (c checkpoint) valid() bool { return c.SequenceNumber != nil }

// partial is the error for a reply that lacks something it must have.
func (c *Client) partial(what string) error {
	return fmt.Errorf("%s left the %s out of its reply; try again, or use another endpoint", wire.Redact(c.account.URL), what)
}

// page is one page of a connection. The operations give its fields the same
// names in either direction.
type page[T any] struct {
	PageInfo struct {
		More   *bool
		Cursor string
	}
	Nodes []T
}

// maxPages bounds a walk through a connection.
const maxPages = 200

// ErrTooMany means that a search was given up before its end.
var ErrTooMany = fmt.Errorf("the search passed %d pages and was given up", maxPages)

// walk hands pages to visit until it returns false or the server says that
// there are no more. A short or empty page is not the end.
func walk[T any](c *Client, fetch func(cursor *string) (page[T], error), visit func([]T) bool) error {
	var cursor *string
	for range maxPages {
		p, err := fetch(cursor)
		switch next := p.PageInfo.Cursor; {
		case err != nil:
			return err
		case p.PageInfo.More == nil || p.Nodes == nil:
			return c.partial("page")
		case !visit(p.Nodes) || !*p.PageInfo.More:
			return nil
		case next == "" || cursor != nil && next == *cursor:
			return c.partial("next page")
		default:
			cursor = &next
		}
	}
	return ErrTooMany
}
