package yellow

import (
	"time"

	"mayfly/wallet/internal/chaintime"
)

// Clock estimates a node's time, by which keys expire and requests become too old.
// The zero Clock tells this machine's time.
type Clock struct {
	// ahead is the node's time minus this machine's.
	ahead time.Duration
}

// Set adopts the timestamp of a reply that has just arrived. The reply took time to
// travel, so the estimate never runs ahead of the node.
func (c *Clock) Set(unixMilli int64) { c.ahead = time.Until(time.UnixMilli(unixMilli)) }

// Now returns the node's time.
func (c Clock) Now() time.Time { return time.Now().Add(c.ahead).UTC() }

// Offset returns the value for Listing.ClockOffset: the node's time minus this
// machine's, or zero if the two nearly agree.
func (c Clock) Offset() time.Duration {
	if c.ahead.Abs() <= chaintime.Tolerance {
		return 0
	}
	return c.ahead.Round(time.Second)
}

// Expiry returns the time ttl from now, in the whole seconds that both protocols sign.
func (c Clock) Expiry(ttl time.Duration) time.Time { return c.Now().Add(ttl).Round(time.Second) }
