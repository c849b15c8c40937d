package relay

import (
	"bytes"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"

	"mayfly/internal/wire"
)

// ServeHTTP forwards one request, or applies the fault that the rule chooses for it.
func (r *Relay) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	body, _ := io.ReadAll(req.Body) // A truncated body is forwarded as it is.
	waitUntilDue := r.meter.record(req.URL.Path, body)
	waitUntilDue()
	fault, body := r.applyRule(req.URL.Path, body)

	switch fault {
	case None:
		if !r.passOn(w, req, body) {
			dropConnection()
		}
	case Lose:
		dropConnection()
	case Delay:
		if !isWebSocket(req) {
			r.hold(func() { r.forward(httptest.NewRecorder(), req, body) })
		}
		dropConnection()
	case DropReply:
		if !isWebSocket(req) {
			r.forward(httptest.NewRecorder(), req, body)
		}
		dropConnection()
	case Throttle:
		w.WriteHeader(http.StatusTooManyRequests)
	case Fail:
		w.WriteHeader(http.StatusInternalServerError)
	case Hang:
		<-req.Context().Done()
	default:
		fault.writeBadReply(w)
	}
}

// dropConnection ends the handler, and closes its connection without a reply.
func dropConnection() { panic(http.ErrAbortHandler) }

func isWebSocket(req *http.Request) bool { return req.Header.Get("Upgrade") != "" }

// passOn relays a request or a whole WebSocket, and reports whether the service could be reached.
func (r *Relay) passOn(w http.ResponseWriter, req *http.Request, body []byte) bool {
	if isWebSocket(req) {
		return r.relayWebSocket(w, req)
	}
	return r.forward(w, req, body)
}

// forward sends a request to the service and copies the reply to w. It reports whether
// there was a reply. It ignores the request's context, since the client may have gone.
func (r *Relay) forward(w http.ResponseWriter, req *http.Request, body []byte) bool {
	upstream, err := http.NewRequest(req.Method, r.upstreamURL(req), bytes.NewReader(body))
	if err != nil {
		return false
	}
	upstream.Header = req.Header
	response, err := wire.HTTP.Do(upstream)
	if err != nil {
		return false
	}
	defer response.Body.Close()
	maps.Copy(w.Header(), response.Header)
	w.WriteHeader(response.StatusCode)
	_, _ = io.Copy(w, response.Body)
	return true
}

// upstreamURL returns a request's URL at the service.
func (r *Relay) upstreamURL(req *http.Request) string {
	upstream := *req.URL
	upstream.Scheme = "http"
	upstream.Host = r.target.Host
	return upstream.String()
}

// writeBadReply writes the body of a fault that replaces the reply.
func (f Fault) writeBadReply(w io.Writer) {
	switch f {
	case Null:
		_, _ = io.WriteString(w, "null")
	case Empty:
		_, _ = io.WriteString(w, "{}")
	case Endless, Huge:
		padding := bytes.Repeat([]byte(" "), 1<<20)
		for sent := 0; f == Endless || sent <= wire.MaxReply; sent += len(padding) {
			if _, err := w.Write(padding); err != nil {
				return
			}
		}
	default:
		// The escape sequence must never reach a terminal.
		_, _ = io.WriteString(w, "<html><h1>\x1b[2JBad gateway</h1></html>")
	}
}
