// Package relay is a proxy that tests put between a client and a local service, to inject
// faults and to count round trips.
//
// Start one, and give it a Rule with SetRule. http.go and websocket.go carry out each Fault,
// and depth.go measures how many round trips are made in sequence.
package relay

import (
	"bytes"
	"context"
	"net/url"
	"slices"
	"strings"
	"sync"

	"mayfly/internal/sandbox/fixture"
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
	meter  meter
	// ctx ends at Close, and with it every WebSocket, which stopServer would leave open.
	ctx        context.Context
	cancel     context.CancelFunc
	stopServer func()

	mu    sync.Mutex
	count int // of requests since the rule was set
	rule  Rule
	held  []func() // Each delivers one held request.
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
	ctx, cancel := context.WithCancel(context.Background())
	r := &Relay{target: target, ctx: ctx, cancel: cancel}
	host, stopServer, err := fixture.Serve(r)
	if err != nil {
		cancel()
		return nil, err
	}
	r.URL = strings.Replace(endpoint, target.Host, host, 1)
	r.stopServer = stopServer
	return r, nil
}

// Close ends every connection.
func (r *Relay) Close() {
	r.cancel()
	r.stopServer()
}

// SetRule applies rule to every later request. A nil rule lets them all through.
func (r *Relay) SetRule(rule Rule) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.count = 0
	r.rule = rule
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

// applyRule counts a request, and returns its fault and the body to forward.
func (r *Relay) applyRule(path string, body []byte) (Fault, []byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.count++
	if r.rule == nil {
		return None, body
	}
	request := Request{N: r.count, Path: path, Body: body}
	fault := r.rule(&request)
	return fault, request.Body
}
