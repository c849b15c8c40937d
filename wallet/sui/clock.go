package sui

import (
	"net/http"
	"time"

	"mayfly/wallet/internal/chaintime"
)

// usualLag is how old the newest checkpoint of a healthy endpoint may be.
const usualLag = 10 * time.Second

// chainClock estimates the current time on the chain. A checkpoint's timestamp is not
// enough for that, because an old one may mean either a stale endpoint or a local clock
// that runs fast. The Date header of the endpoint's reply tells the two apart.
type chainClock struct {
	chaintime.Clock
	// fromEndpoint says that the endpoint gave a usable date. If it did not, the estimate
	// relies on this machine's clock.
	fromEndpoint bool
}

// recordEndpointDate stores the endpoint's clock offset from the Date header of a reply
// that has just arrived. sent is when its request was made.
func (c *Client) recordEndpointDate(header http.Header, sent time.Time) {
	if _, err := http.ParseTime(header.Get("Date")); err != nil {
		c.endpointOffset.Store(nil)
		return
	}
	offset := chaintime.EndpointOffset(header, sent, time.Now())
	c.endpointOffset.Store(&offset)
}

// clockAt estimates the chain's time from its newest checkpoint and the last reply's date.
func (c *Client) clockAt(tip checkpoint) chainClock {
	offset := c.endpointOffset.Load()
	// An endpoint whose clock is far behind its own checkpoint could make any data look fresh.
	usable := offset != nil && time.Until(tip.Timestamp)-*offset <= maxLag
	if !usable {
		return chainClock{Clock: chaintime.Read(0, tip.Timestamp, usualLag)}
	}
	return chainClock{Clock: chaintime.Read(*offset, tip.Timestamp, usualLag), fromEndpoint: true}
}

// ClockOffset returns the chain's clock minus this machine's, for Listing.ClockOffset.
func (c Chain) ClockOffset() time.Duration { return c.clock.Offset }

// Deadline predicts the expiry that a contract will compute as its clock plus ttl, if
// the transaction runs now. If the endpoint's date shows that the checkpoint is old,
// the prediction adds its age.
func (c Chain) Deadline(ttl time.Duration) time.Time {
	deadline := c.Now.Add(ttl)
	age := c.clock.Now().Sub(c.tip.Timestamp)
	if c.clock.fromEndpoint && age > usualLag {
		return deadline.Add(age)
	}
	return deadline
}
