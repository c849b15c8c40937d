package relay

import (
	"slices"
	"sync"
	"time"
)

// A Trip is one round trip: an HTTP request, a WebSocket's handshake or one of its messages.
type Trip struct {
	Request
	// Depth counts the round trips in sequence up to this one. It is one more than the
	// greatest Depth that had been forwarded when this one arrived, since the client may
	// have waited for that one's reply.
	Depth int
}

// meter tells concurrent trips from sequential ones, by their order alone. Its delay only
// has to outlast the client's own work between two requests that are sent together.
type meter struct {
	mu             sync.Mutex
	delay          time.Duration
	forwardedDepth int // the greatest Depth that has been forwarded
	trips          []Trip
}

// Measure delays every later request, as the link to a distant service would, and starts
// a new record of Trips. A delay of zero ends that.
func (r *Relay) Measure(delay time.Duration) {
	r.meter.mu.Lock()
	defer r.meter.mu.Unlock()
	r.meter.delay = delay
	r.meter.forwardedDepth = 0
	r.meter.trips = nil
}

// Trips returns what has arrived since Measure, in order, and so by Depth.
func (r *Relay) Trips() []Trip {
	r.meter.mu.Lock()
	defer r.meter.mu.Unlock()
	return slices.Clone(r.meter.trips)
}

// record notes that a request has arrived. The function that it returns waits until the
// request is due to be forwarded.
func (m *meter) record(path string, body []byte) (waitUntilDue func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.delay == 0 {
		return func() {}
	}
	request := Request{N: len(m.trips) + 1, Path: path, Body: body}
	trip := Trip{Request: request, Depth: m.forwardedDepth + 1}
	m.trips = append(m.trips, trip)
	due := time.Now().Add(m.delay)
	return func() {
		time.Sleep(time.Until(due))
		m.mu.Lock()
		defer m.mu.Unlock()
		m.forwardedDepth = max(m.forwardedDepth, trip.Depth)
	}
}
