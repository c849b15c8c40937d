package turnkey

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"mayfly/internal/wire"
	"mayfly/keyring"
)

// transport sends authenticated requests to Turnkey's API.
type transport struct {
	url     string
	limiter *rate.Limiter
	clock   clock
	// timedOut says that the latest request got no reply in time.
	timedOut atomic.Bool
}

// replyBody is the decoded JSON of a reply.
type replyBody interface {
	// complete reports whether the fields that Turnkey always sends are present. It keeps
	// other JSON, such as a gateway's "{}", from being read as an empty result.
	complete() bool
}

// query runs the named read. Its results are those of post.
func (t *transport) query(ctx context.Context, credential keyring.Secret, name string, q query, into replyBody) (time.Time, error) {
	body, err := json.Marshal(q)
	if err != nil {
		return time.Time{}, err
	}
	return t.post(ctx, credential, "query/"+name, body, into)
}

// whoami asks Turnkey whose credential this is. It also returns Turnkey's time, as post does.
func (t *transport) whoami(ctx context.Context, credential keyring.Secret, organization string) (whoami, time.Time, error) {
	var reply whoami
	serverTime, err := t.query(ctx, credential, "whoami", query{Organization: organization}, &reply)
	return reply, serverTime, err
}

// post authenticates and sends a request, and decodes the reply. If Turnkey definitely
// refused it, the error is an *apiError. Even then post returns the time in the reply,
// which is zero if there was none.
func (t *transport) post(ctx context.Context, credential keyring.Secret, path string, body []byte, into replyBody) (time.Time, error) {
	headerName, headerValue, err := authHeader(credential, body)
	if err != nil {
		return time.Time{}, err
	}
	header := http.Header{}
	header.Set(headerName, headerValue)

	sentAt := time.Now()
	reply, err := wire.Do(ctx, wire.Request{
		URL:     t.url + "/public/v1/" + path,
		Body:    body,
		Header:  header,
		Limiter: t.limiter,
		Final:   isFinalError,
	})
	t.timedOut.Store(errors.Is(err, context.DeadlineExceeded))
	if err != nil {
		return time.Time{}, err
	}

	serverTime, _ := http.ParseTime(reply.Header.Get("Date"))
	if apiErr := parseAPIError(reply); apiErr != nil {
		t.clock.update(reply.Header, sentAt)
		// A server may quote the request, so its URL and credential are redacted.
		apiErr.Message = wire.Scrub(apiErr.Message, t.url)
		apiErr.Message = strings.ReplaceAll(apiErr.Message, headerValue, "***")
		return serverTime, apiErr
	}
	if reply.Status != http.StatusOK || json.Unmarshal(reply.Body, into) != nil || !into.complete() {
		return serverTime, reply.Unexpected(t.url)
	}
	t.clock.update(reply.Header, sentAt)
	return serverTime, nil
}

// authHeader returns a read-only session's token, or an API key's stamp of the body.
func authHeader(credential keyring.Secret, body []byte) (name, value string, err error) {
	if credential.Kind() == keyring.Token {
		return "X-Session", string(credential.Reveal()), nil
	}
	value, err = stamp(credential, body)
	return "X-Stamp", value, err
}

// shortDeadlineIf limits the wait for a read that a revocation can do without. The limit
// leaves time for two requests at the account's rate.
func (t *transport) shortDeadlineIf(ctx context.Context, urgent bool) (context.Context, context.CancelFunc) {
	if !urgent {
		return ctx, func() {}
	}
	requestInterval := time.Duration(float64(time.Second) / float64(t.limiter.Limit()))
	return context.WithTimeout(ctx, 3*time.Second+2*requestInterval)
}
