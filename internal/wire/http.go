// Package wire holds the rules that every request obeys: a deadline, a limit on
// the reply's size, no redirects, a rate, and no API key in an error.
package wire

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	// Timeout is the usual deadline of one request.
	Timeout = 20 * time.Second
	// MaxReply is the most that one reply or frame may hold, in bytes.
	MaxReply = 16 << 20

	attempts     = 4
	firstBackoff = 500 * time.Millisecond
	maxBackoff   = 10 * time.Second
)

// Deadline bounds one request to d.
func Deadline(ctx context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, d)
}

// Pause waits d between attempts, or until ctx ends.
func Pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// ErrTooLarge means that a reply or frame passed MaxReply.
var ErrTooLarge = fmt.Errorf("the reply is larger than %d MiB", MaxReply>>20)

// HTTP follows no redirect, which could carry a signed request elsewhere.
// WebSocket dials use it too.
var HTTP = &http.Client{
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	Transport: &http.Transport{
		Proxy:               proxy,
		ForceAttemptHTTP2:   true,
		MaxIdleConnsPerHost: 16,
		IdleConnTimeout:     90 * time.Second,
	},
}

// proxy keeps on this machine whatever CheckURL lets through unencrypted as local.
func proxy(r *http.Request) (*url.URL, error) {
	if Loopback(r.URL.String()) {
		return nil, nil
	}
	return http.ProxyFromEnvironment(r)
}

var limiters = struct {
	sync.Mutex
	byHost map[string]*rate.Limiter
}{byHost: map[string]*rate.Limiter{}}

// Limiter returns the process's one limiter for an endpoint's host and this
// rate, since services count requests by client address, not by account.
func Limiter(endpoint string, perSecond float64, burst int) *rate.Limiter {
	if u, err := url.Parse(endpoint); err == nil {
		endpoint = u.Host
	}
	key := fmt.Sprint(endpoint, " ", perSecond)
	limiters.Lock()
	defer limiters.Unlock()
	if limiters.byHost[key] == nil {
		limiters.byHost[key] = rate.NewLimiter(rate.Limit(perSecond), burst)
	}
	return limiters.byHost[key]
}

// Request is a POST of JSON, or a GET when Body is nil. It must be safe to
// send twice.
type Request struct {
	URL     string
	Body    []byte
	Header  http.Header
	Timeout time.Duration // zero means the constant Timeout
	Limiter *rate.Limiter // may be nil
	// Final picks out replies with status 429 or 5xx that no retry can mend.
	Final func(Reply) bool
}

// Reply is a whole response, of any status.
type Reply struct {
	Status int
	Header http.Header
	Body   []byte
}

// Do sends r, backing off and trying again on status 429 and 5xx.
func Do(ctx context.Context, r Request) (Reply, error) {
	backoff := firstBackoff
	for attempt := 1; ; attempt++ {
		reply, err := once(ctx, r)
		if err != nil {
			return Reply{}, Failure(r.URL, err)
		}
		busy := reply.Status == http.StatusTooManyRequests || reply.Status >= http.StatusInternalServerError
		if !busy || attempt == attempts || r.Final != nil && r.Final(reply) {
			return reply, nil
		}
		asked, _ := strconv.ParseUint(reply.Header.Get("Retry-After"), 10, 16)
		if err := Pause(ctx, min(max(backoff, time.Duration(asked)*time.Second), maxBackoff)); err != nil {
			return Reply{}, Failure(r.URL, err)
		}
		backoff *= 2
	}
}

func once(ctx context.Context, r Request) (Reply, error) {
	if r.Limiter != nil {
		if err := r.Limiter.Wait(ctx); err != nil {
			// Wait fails early, in its own words, when it foresees the deadline.
			return Reply{}, cmp.Or(ctx.Err(), context.DeadlineExceeded)
		}
	}
	if r.Timeout == 0 {
		r.Timeout = Timeout
	}
	ctx, cancel := Deadline(ctx, r.Timeout)
	defer cancel()
	method := http.MethodPost
	if r.Body == nil {
		method = http.MethodGet
	}
	req, err := http.NewRequestWithContext(ctx, method, r.URL, bytes.NewReader(r.Body))
	if err != nil {
		return Reply{}, err
	}
	if r.Header != nil {
		req.Header = r.Header.Clone()
	}
	if r.Body != nil {
		req.Header.Set("Content-Type", "application/json")
	}
	res, err := HTTP.Do(req)
	if err != nil {
		return Reply{}, err
	}
	defer res.Body.Close()
	body, err := io.ReadAll(io.LimitReader(res.Body, MaxReply+1))
	// A gRPC gateway may follow a whole error with a trailer that is not HTTP.
	if err != nil && (res.StatusCode < http.StatusBadRequest || !json.Valid(body)) {
		return Reply{}, err
	}
	if len(body) > MaxReply {
		return Reply{}, ErrTooLarge
	}
	return Reply{Status: res.StatusCode, Header: res.Header, Body: body}, nil
}

type failure struct {
	message string
	cause   error
}

func (f failure) Error() string { return f.message }
func (f failure) Unwrap() error { return f.cause }

// Failure words a transport error with the endpoint's keys hidden.
func Failure(endpoint string, err error) error {
	var inner *url.Error
	if errors.As(err, &inner) {
		err = inner.Err
	}
	cause := Scrub(err.Error(), endpoint)
	if socket, ok := errors.AsType[*net.OpError](err); ok && socket.Op != "proxyconnect" {
		cause = Scrub(socket.Err.Error(), endpoint) // without the addresses of both its ends
	}
	if _, malformed := url.Parse(endpoint); malformed != nil {
		cause = "it is not a URL" // the parser's own words quote a part of it
	} else if errors.Is(err, context.DeadlineExceeded) {
		cause = "no answer in time"
	}
	return failure{fmt.Sprintf("cannot reach %s: %s", Redact(endpoint), cause), err}
}

// Unexpected is the error for a reply that is not what the protocol sends.
func (r Reply) Unexpected(endpoint string) error {
	switch {
	case r.Status == http.StatusTooManyRequests:
		return fmt.Errorf("%s is limiting requests (HTTP 429); try again shortly", Redact(endpoint))
	case r.Status >= http.StatusInternalServerError:
		return fmt.Errorf("%s failed (HTTP %d); try again shortly", Redact(endpoint), r.Status)
	}
	return fmt.Errorf("%s sent something other than this service's JSON (HTTP %d); check the URL", Redact(endpoint), r.Status)
}
