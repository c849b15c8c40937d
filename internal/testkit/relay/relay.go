// Package relay stands between a client and a service, and spoils what it is told to.
package relay

import (
	"bytes"
	"context"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/coder/websocket"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/wire"
)

// A Fault is what the relay does to one HTTP request or WebSocket message.
type Fault string

// The faults.
const (
	None      Fault = ""
	Lose      Fault = "the request is lost"
	DropReply Fault = "the reply is dropped"
	Delay     Fault = "the request is held back" // until Deliver
	Throttle  Fault = "429"
	Fail      Fault = "500"
	HTML      Fault = "HTML"
	Null      Fault = "JSON null"
	Empty     Fault = "an empty object"
	Hang      Fault = "a hang"
	Endless   Fault = "an endless reply"
	Huge      Fault = "a huge reply"
)

// Relay passes on HTTP requests and WebSocket messages.
type Relay struct {
	// URL is the endpoint's, with the relay as its host.
	URL string

	target *url.URL
	stop   func()
	life   context.Context
	meter  meter

	mu    sync.Mutex
	count int
	rule  Rule
	held  []func()
}

// Request is the N-th since the rule was set, counted from 1. A rule may change its Body.
type Request struct {
	N    int
	Path string
	Body []byte
}

// writeMarkers are found in the path or body of any request that can change a service.
var writeMarkers = []string{
	"eth_sendRawTransaction", "mutation Execute", ".submit_", "/submit/",
	`"challenge"`, `"revoke_session_key"`, `"transfer"`, "BROADCAST_MODE_",
}

// Sends reports whether it is of a kind that can change one of the services.
func (r *Request) Sends() bool {
	return slices.ContainsFunc(writeMarkers, func(marker string) bool {
		return strings.Contains(r.Path, marker) || bytes.Contains(r.Body, []byte(marker))
	})
}

// A Rule decides what becomes of a request. Calls to it do not overlap.
type Rule func(*Request) Fault

// Start serves a relay to an endpoint until Close.
func Start(endpoint string) (*Relay, error) {
	target, err := url.Parse(endpoint)
	if err != nil {
		return nil, err
	}
	r := &Relay{target: target}
	life, end := context.WithCancel(context.Background())
	r.life = life
	host, stop, err := fixture.Serve(r)
	r.URL, r.stop = strings.Replace(endpoint, target.Host, host, 1), func() { end(); stop() }
	return r, err
}

// Close ends every connection.
func (r *Relay) Close() { r.stop() }

// Spoil applies rule from now on. A nil rule heals the relay.
func (r *Relay) Spoil(rule Rule) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.count, r.rule = 0, rule
}

// Held counts the requests that Deliver could pass on.
func (r *Relay) Held() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.held)
}

// Deliver passes the i-th held request on, and waits for the service's answer.
func (r *Relay) Deliver(i int) {
	r.mu.Lock()
	deliver := r.held[i]
	r.held = slices.Delete(r.held, i, i+1)
	r.mu.Unlock()
	deliver()
}

func (r *Relay) hold(deliver func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.held = append(r.held, deliver)
}

func (r *Relay) next(path string, body []byte) (Fault, []byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.count++; r.rule == nil {
		return None, body
	}
	request := Request{r.count, path, body}
	f := r.rule(&request)
	return f, request.Body
}

func (f Fault) write(w io.Writer) {
	padding := bytes.Repeat([]byte(" "), 1<<20)
	switch f {
	case Null:
		_, _ = io.WriteString(w, "null")
	case Empty:
		_, _ = io.WriteString(w, "{}")
	case Endless, Huge:
		for sent := 0; f == Endless || sent <= wire.MaxReply; sent += len(padding) {
			if _, err := w.Write(padding); err != nil {
				return
			}
		}
	default:
		_, _ = io.WriteString(w, "<html><h1>\x1b[2JBad gateway</h1></html>")
	}
}

func (r *Relay) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	body, _ := io.ReadAll(req.Body)
	upstream := *req.URL
	upstream.Scheme, upstream.Host = "http", r.target.Host
	socket := req.Header.Get("Upgrade") != ""
	if travel := r.meter.arrive(req.URL.Path, body); travel != nil {
		travel()
	}
	f, body := r.next(req.URL.Path, body)
	forward := func(w http.ResponseWriter) bool {
		forward, _ := http.NewRequest(req.Method, upstream.String(), bytes.NewReader(body))
		forward.Header = req.Header
		res, err := wire.HTTP.Do(forward)
		if err != nil {
			return false
		}
		defer res.Body.Close()
		maps.Copy(w.Header(), res.Header)
		w.WriteHeader(res.StatusCode)
		_, _ = io.Copy(w, res.Body)
		return true
	}
	switch {
	case f == Lose, socket && (f == DropReply || f == Delay):
	case f == Delay:
		r.hold(func() { forward(httptest.NewRecorder()) })
	case f == DropReply:
		forward(httptest.NewRecorder())
	case f == Throttle:
		w.WriteHeader(http.StatusTooManyRequests)
		return
	case f == Fail:
		w.WriteHeader(http.StatusInternalServerError)
		return
	case f == Hang:
		<-req.Context().Done()
		return
	case f != None:
		f.write(w)
		return
	case socket && r.bridge(w, req, upstream.String()), !socket && forward(w):
		return
	}
	panic(http.ErrAbortHandler)
}

// bridge relays one WebSocket, message by message, if the service can be reached.
func (r *Relay) bridge(w http.ResponseWriter, req *http.Request, upstream string) bool {
	ctx, cancel := context.WithCancel(r.life)
	defer cancel()
	service, _, err := websocket.Dial(ctx, upstream, &websocket.DialOptions{HTTPClient: wire.HTTP}) //nolint:bodyclose // the library closes it
	if err != nil {
		return false
	}
	defer func() { _ = service.CloseNow() }()
	client, err := websocket.Accept(w, req, nil)
	if err != nil {
		return true
	}
	defer func() { _ = client.CloseNow() }()
	service.SetReadLimit(wire.MaxReply)
	client.SetReadLimit(wire.MaxReply)
	var deaf atomic.Bool // the service's next message ends the connection
	go func() {
		defer cancel()
		for {
			kind, message, err := service.Read(ctx)
			if err != nil || deaf.Load() {
				return
			}
			_ = client.Write(ctx, kind, message) // it may have gone while a request is held
		}
	}()
	for m := range r.receive(ctx, client, req.URL.Path) {
		if m.travel != nil {
			m.travel()
		}
		kind := m.kind
		f, message := r.next(req.URL.Path, m.body)
		unheard := func() {
			deaf.Store(true)
			_ = service.Write(ctx, kind, message)
			<-ctx.Done()
		}
		switch f {
		case None:
			_ = service.Write(ctx, kind, message)
		case DropReply:
			unheard()
			return true
		case Delay:
			r.hold(unheard)
			_ = client.CloseNow()
			<-ctx.Done()
			return true
		case Lose, Throttle, Fail:
			return true
		case Hang:
		default:
			if out, err := client.Writer(ctx, websocket.MessageText); err == nil {
				f.write(out)
				_ = out.Close()
			}
		}
	}
	return true
}

type frame struct {
	kind   websocket.MessageType
	body   []byte
	travel func()
}

// receive reads ahead, so that messages sent together travel together.
func (r *Relay) receive(ctx context.Context, client *websocket.Conn, path string) <-chan frame {
	frames := make(chan frame, 256)
	go func() {
		defer close(frames)
		for {
			kind, body, err := client.Read(ctx)
			if err != nil {
				return
			}
			select {
			case frames <- frame{kind, body, r.meter.arrive(path, body)}:
			case <-ctx.Done():
				return
			}
		}
	}()
	return frames
}
