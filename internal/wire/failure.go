package wire

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
)

// transportError has a message that is safe to show, and wraps a cause whose own may not be.
type transportError struct {
	message string
	cause   error
}

func (e transportError) Error() string { return e.message }
func (e transportError) Unwrap() error { return e.cause }

// Failure describes a transport error, with the endpoint's API keys redacted.
func Failure(endpoint string, err error) error {
	// A url.Error adds only the method and the whole URL.
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		err = urlErr.Err
	}
	message := fmt.Sprintf("cannot reach %s: %s", Redact(endpoint), describeCause(endpoint, err))
	return transportError{message: message, cause: err}
}

func describeCause(endpoint string, err error) string {
	if _, parseErr := url.Parse(endpoint); parseErr != nil {
		return "it is not a URL" // The parser's own message would quote a part of it.
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return "no answer in time"
	}
	// The addresses of a socket's two ends are of no use, unless the failure is the proxy's.
	if socketErr, ok := errors.AsType[*net.OpError](err); ok && socketErr.Op != "proxyconnect" {
		err = socketErr.Err
	}
	return Scrub(err.Error(), endpoint)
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
