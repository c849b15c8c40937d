package wire

import (
	"net/url"
	"sync"

	"golang.org/x/time/rate"
)

// limiterKey identifies a shared rate limiter.
type limiterKey struct {
	host      string
	perSecond float64
}

var (
	limitersMu sync.Mutex
	limiters   = map[limiterKey]*rate.Limiter{}
)

// Limiter returns the process's one limiter for an endpoint's host and this
// rate, since services count requests by client address, not by account.
func Limiter(endpoint string, perSecond float64, burst int) *rate.Limiter {
	key := limiterKey{host: endpoint, perSecond: perSecond}
	if u, err := url.Parse(endpoint); err == nil {
		key.host = u.Host
	}
	limitersMu.Lock()
	defer limitersMu.Unlock()
	if limiters[key] == nil {
		limiters[key] = rate.NewLimiter(rate.Limit(perSecond), burst)
	}
	return limiters[key]
}
