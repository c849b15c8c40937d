package conformance

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/coder/websocket"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/wire"
)

// A fault is what the relay does to one HTTP request or WebSocket message.
type fault string

const (
	none      fault = ""
	lose      fault = "the request is lost"
	dropReply fault = "the reply is dropped"
	throttle  fault = "429"
	fail      fault = "500"
	html      fault = "HTML"
	null      fault = "JSON null"
	empty     fault = "an empty object"
	hang      fault = "a hang"
	endless   fault = "an endless reply"
	huge      fault = "a huge reply"
)

// relay stands between a client and a service, and spoils what it is told to.
type relay struct {
	target *url.URL
	url    string

	mu    sync.Mutex
	count int
	rule  func(n int) fault
}

func newRelay(t *testing.T, endpoint string) *relay {
	t.Helper()
	target, err := url.Parse(endpoint)
	if err != nil {
		t.Fatal(err)
	}
	r := &relay{target: target}
	host, stop, err := fixture.Serve(r)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(stop)
	r.url = strings.Replace(endpoint, target.Host, host, 1)
	return r
}

// spoil applies rule to the requests from now on, counted from 1. Calls to rule
// do not overlap. A nil rule heals the relay.
func (r *relay) spoil(rule func(n int) fault) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.count, r.rule = 0, rule
}

func (r *relay) next() fault {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.count++; r.rule == nil {
		return none
	}
	return r.rule(r.count)
}

func (f fault) write(w io.Writer) {
	padding := bytes.Repeat([]byte(" "), 1<<20)
	switch f {
	case null:
		_, _ = io.WriteString(w, "null")
	case empty:
		_, _ = io.WriteString(w, "{}")
	case endless, huge:
		for sent := 0; f == endless || sent <= wire.MaxReply; sent += len(padding) {
			if _, err := w.Write(padding); err != nil {
				return
			}
		}
	default:
		_, _ = io.WriteString(w, "<html><h1>\x1b[2JBad gateway</h1></html>")
	}
}

func (r *relay) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	body, _ := io.ReadAll(req.Body)
	upstream := *req.URL
	upstream.Scheme, upstream.Host = "http", r.target.Host
	socket := req.Header.Get("Upgrade") != ""
	switch f := r.next(); {
	case f == lose, f == dropReply && socket:
		panic(http.ErrAbortHandler)
	case f == throttle:
		w.WriteHeader(http.StatusTooManyRequests)
	case f == fail:
		w.WriteHeader(http.StatusInternalServerError)
	case f == hang:
		<-req.Context().Done()
	case f != none && f != dropReply:
		f.write(w)
	case socket:
		r.bridge(w, req, upstream.String())
	default:
		forward, _ := http.NewRequest(req.Method, upstream.String(), bytes.NewReader(body))
		forward.Header = req.Header
		res, err := wire.HTTP.Do(forward)
		if err != nil {
			panic(http.ErrAbortHandler)
		}
		defer res.Body.Close()
		if f == dropReply {
			panic(http.ErrAbortHandler)
		}
		for name, values := range res.Header {
			w.Header()[name] = values
		}
		w.WriteHeader(res.StatusCode)
		_, _ = io.Copy(w, res.Body)
	}
}

// bridge relays one WebSocket, message by message.
func (r *relay) bridge(w http.ResponseWriter, req *http.Request, upstream string) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	service, _, err := websocket.Dial(ctx, upstream, nil) //nolint:bodyclose // the library closes it
	if err != nil {
		panic(http.ErrAbortHandler)
	}
	defer func() { _ = service.CloseNow() }()
	client, err := websocket.Accept(w, req, nil)
	if err != nil {
		return
	}
	defer func() { _ = client.CloseNow() }()
	service.SetReadLimit(wire.MaxReply)
	client.SetReadLimit(wire.MaxReply)
	deaf := make(chan struct{})
	go func() {
		defer cancel()
		for {
			kind, message, err := service.Read(ctx)
			select {
			case <-deaf:
				return
			default:
			}
			if err != nil || client.Write(ctx, kind, message) != nil {
				return
			}
		}
	}()
	for {
		kind, message, err := client.Read(ctx)
		if err != nil {
			return
		}
		switch f := r.next(); f {
		case none:
			_ = service.Write(ctx, kind, message)
		case dropReply:
			close(deaf)
			_ = service.Write(ctx, kind, message)
			<-ctx.Done() // which the reply brings about
			return
		case lose, throttle, fail:
			return
		case hang:
		default:
			if out, err := client.Writer(ctx, websocket.MessageText); err == nil {
				f.write(out)
				_ = out.Close()
			}
		}
	}
}
