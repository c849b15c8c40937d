package sui

import (
	"net/http"
	"time"

	"mayfly/wallet/internal/chaintime"
)

// usualLag is how far the newest checkpoint of a healthy endpoint may trail the present.
const usualLag = 10 * time.Second

// present is the time on the chain. A checkpoint alone cannot give it: an old one
// looks the same from a stale endpoint as under a local clock that runs fast. The
// date of the endpoint's reply tells the two apart.
type present struct {
	chaintime.Clock
	// dated says that the endpoint gave a usable date. If not, this machine's clock stands in.
	dated bool
}

// noteDate keeps the date of a reply that has just come, to a request made at sent.
func (c *Client) noteDate(header http.Header, sent time.Time) {
	if _, err := http.ParseTime(header.Get("Date")); err != nil {
		c.endpointOffset.Store(nil)
		return
	}
	offset := chaintime.EndpointOffset(header, sent, time.Now())
	c.endpointOffset.Store(&offset)
}

// presentAt works out the present from the newest checkpoint and the last reply's date.
func (c *Client) presentAt(tip checkpoint) present {
	offset := c.endpointOffset.Load()
	// An endpoint whose clock is far behind its own checkpoint could make any data look fresh.
	usable := offset != nil && time.Until(tip.Timestamp)-*offset <= maxLag
	if !usable {
		return present{Clock: chaintime.Read(0, tip.Timestamp, usualLag)}
	}
	return present{Clock: chaintime.Read(*offset, tip.Timestamp, usualLag), dated: true}
}

// ClockOffset is the chain's clock minus this machine's, as Listing.ClockOffset has it.
func (c Chain) ClockOffset() time.Duration { return c.present.Offset }

// Deadline is the time that Move's clock plus ttl gives in a transaction that runs
// now. It allows for the age of the checkpoint, where the endpoint's date shows that.
func (c Chain) Deadline(ttl time.Duration) time.Time {
	deadline := c.Now.Add(ttl)
	if age := c.present.Now().Sub(c.tip.Timestamp); c.present.dated && age > usualLag {
		return deadline.Add(age)
	}
	return deadline
}
