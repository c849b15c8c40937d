// Package wire holds the rules that every request obeys: a deadline, a limit on
// the reply's size, no redirects, a rate, and no API key in an error.
//
// Start at Do in http.go, which sends a request and retries it. limiter.go has the rate
// limits, failure.go the error messages, url.go the checks of an endpoint's URL, and
// redact.go the removal of API keys from what is shown.
package wire

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"golang.org/x/time/rate"
)

const (
	// Timeout is the usual deadline of one request.
	Timeout = 20 * time.Second
	// MaxReply is the most that one reply or frame may hold, in bytes.
	MaxReply = 16 << 20

	maxAttempts  = 4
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

// proxy uses the environment's proxy, except for this machine. CheckURL allows requests
// to it to be unencrypted, so they must not leave it.
func proxy(r *http.Request) (*url.URL, error) {
	if Loopback(r.URL.String()) {
		return nil, nil
	}
	return http.ProxyFromEnvironment(r)
}

// Request is a POST of JSON, or a GET when Body is nil. It must be safe to
// send twice.
type Request struct {
	URL     string
	Body    []byte
	Header  http.Header
	Timeout time.Duration // zero means the constant Timeout
	Limiter *rate.Limiter // may be nil
	// Final picks out replies with status 429 or 5xx that are not worth retrying.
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
		reply, err := r.send(ctx)
		if err != nil {
			return Reply{}, Failure(r.URL, err)
		}
		if attempt == maxAttempts || !r.shouldRetry(reply) {
			return reply, nil
		}
		delay := min(max(backoff, reply.retryAfter()), maxBackoff)
		if err := Pause(ctx, delay); err != nil {
			return Reply{}, Failure(r.URL, err)
		}
		backoff *= 2
	}
}

func (r Request) shouldRetry(reply Reply) bool {
	if reply.Status != http.StatusTooManyRequests && reply.Status < http.StatusInternalServerError {
		return false
	}
	return r.Final == nil || !r.Final(reply)
}

// retryAfter returns the delay that the server asks for, or 0 if it gives none in seconds.
func (r Reply) retryAfter() time.Duration {
	seconds, _ := strconv.ParseUint(r.Header.Get("Retry-After"), 10, 16)
	return time.Duration(seconds) * time.Second
}

// send makes one attempt. The time spent waiting for the rate limiter does not count
// towards the request's timeout.
func (r Request) send(ctx context.Context) (Reply, error) {
	if r.Limiter != nil {
		if err := r.Limiter.Wait(ctx); err != nil {
			// Wait fails early, with an error of its own, if the wait would pass the deadline.
			return Reply{}, cmp.Or(ctx.Err(), context.DeadlineExceeded)
		}
	}
	ctx, cancel := Deadline(ctx, cmp.Or(r.Timeout, Timeout))
	defer cancel()
	request, err := r.toHTTP(ctx)
	if err != nil {
		return Reply{}, err
	}
	response, err := HTTP.Do(request)
	if err != nil {
		return Reply{}, err
	}
	defer response.Body.Close()
	return readReply(response)
}

func (r Request) toHTTP(ctx context.Context) (*http.Request, error) {
	method := http.MethodPost
	if r.Body == nil {
		method = http.MethodGet
	}
	request, err := http.NewRequestWithContext(ctx, method, r.URL, bytes.NewReader(r.Body))
	if err != nil {
		return nil, err
	}
	if r.Header != nil {
		request.Header = r.Header.Clone()
	}
	if r.Body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	return request, nil
}

// readReply reads a response of up to MaxReply bytes.
func readReply(response *http.Response) (Reply, error) {
	body, err := io.ReadAll(io.LimitReader(response.Body, MaxReply+1))
	if err != nil {
		// A gRPC gateway may follow a complete error with a trailer that is not valid HTTP.
		isCompleteError := response.StatusCode >= http.StatusBadRequest && json.Valid(body)
		if !isCompleteError {
			return Reply{}, err
		}
	}
	if len(body) > MaxReply {
		return Reply{}, ErrTooLarge
	}
	return Reply{Status: response.StatusCode, Header: response.Header, Body: body}, nil
}
