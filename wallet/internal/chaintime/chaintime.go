// Package chaintime works out what time it is on a chain, whatever this machine's
// clock says.
//
// There are two sources. The newest block's time is a lower bound: it trails the
// present by seconds on a healthy chain, and by any amount on an idle chain or a
// stale node. The Date header of the reply gives the present by the endpoint's clock.
// Pass a reply's header to EndpointOffset, and the result to Read.
package chaintime

import (
	"net/http"
	"strconv"
	"time"
)

// Tolerance is how far two clocks may differ and still count as agreeing.
const Tolerance = 5 * time.Second

// EndpointOffset returns the endpoint's clock minus this machine's, from the header
// of a reply to a request that was sent and received at these local times. It is
// zero if the reply has no date, or if its date could be a local time of the exchange.
func EndpointOffset(header http.Header, sent, received time.Time) time.Duration {
	date, err := http.ParseTime(header.Get("Date"))
	if err != nil {
		return 0
	}
	// A cache keeps the original date, and says how long it has held the reply.
	if seconds, err := strconv.ParseUint(header.Get("Age"), 10, 31); err == nil {
		date = date.Add(time.Duration(seconds) * time.Second)
	}
	agreesWithLocalClock := date.After(sent.Add(-Tolerance)) && date.Before(received.Add(Tolerance))
	if agreesWithLocalClock {
		return 0
	}
	// The date is rounded down to a second, so the middle of that second is the best guess.
	return date.Add(time.Second / 2).Sub(received).Round(time.Second)
}

// Clock is a chain's clock, as one reply showed it.
type Clock struct {
	// Offset is the chain's clock minus this machine's. It is zero if they agree.
	Offset time.Duration

	endpointOffset time.Duration
	blockTime      time.Time
}

// Read returns the chain's clock, given an EndpointOffset and the time of the newest
// block. On a healthy chain that block is at most usualLag old.
func Read(endpointOffset time.Duration, blockTime time.Time, usualLag time.Duration) Clock {
	clock := Clock{endpointOffset: endpointOffset, blockTime: blockTime}
	blockOffset := time.Until(blockTime)
	// fitsBlock reports whether the block has a healthy age by a clock with this offset.
	fitsBlock := func(offset time.Duration) bool {
		age := offset - blockOffset
		return age >= -Tolerance && age <= usualLag
	}
	if fitsBlock(0) && !fitsBlock(endpointOffset) {
		// The block confirms this machine's clock, so the endpoint's is the wrong one.
		return clock
	}
	// The present cannot be earlier than the newest block.
	offset := max(endpointOffset, blockOffset)
	if offset.Abs() > Tolerance {
		clock.Offset = offset.Round(time.Second)
	}
	return clock
}

// Now returns the present by the chain's clock. It is never before the newest block.
func (c Clock) Now() time.Time {
	now := time.Now().Add(c.Offset)
	if now.Before(c.blockTime) {
		return c.blockTime
	}
	return now
}

// BlockAge returns the age of the newest block. It trusts an endpoint whose clock is
// ahead even where Offset does not, so that a slow local clock cannot hide a stale node.
func (c Clock) BlockAge() time.Duration {
	return time.Since(c.blockTime) + max(c.Offset, c.endpointOffset)
}
