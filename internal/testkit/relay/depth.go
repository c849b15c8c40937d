package relay

import (
	"slices"
	"sync"
	"time"
)

// A Trip is an HTTP request, a WebSocket's handshake or one of its messages.
type Trip struct {
	Request
	// Depth is one more than that of the deepest trip that had been passed on when
	// this one came, and so could have been waited for.
	Depth int
}

// meter tells trips side by side from trips in sequence, by their order alone.
// The delay only has to outlast the client's own work between two that go together.
type meter struct {
	mu     sync.Mutex
	delay  time.Duration
	passed int // the greatest Depth passed on
	trips  []Trip
}

// Measure holds every request back for delay from now on, as a distant service's
// link would, and starts a new record of Trips. Zero ends that.
func (r *Relay) Measure(delay time.Duration) {
	r.meter.mu.Lock()
	defer r.meter.mu.Unlock()
	r.meter.delay, r.meter.passed, r.meter.trips = delay, 0, nil
}

// Trips returns what has come since Measure, in order, and so by Depth.
func (r *Relay) Trips() []Trip {
	r.meter.mu.Lock()
	defer r.meter.mu.Unlock()
	return slices.Clone(r.meter.trips)
}

// arrive notes a request. travel returns once it is to be passed on, and is nil
// while nothing is measured.
func (m *meter) arrive(path string, body []byte) (travel func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.delay == 0 {
		return nil
	}
	trip, due := Trip{Request{len(m.trips) + 1, path, body}, m.passed + 1}, time.Now().Add(m.delay)
	m.trips = append(m.trips, trip)
	return func() {
		time.Sleep(time.Until(due))
		m.mu.Lock()
		defer m.mu.Unlock()
		m.passed = max(m.passed, trip.Depth)
	}
}
