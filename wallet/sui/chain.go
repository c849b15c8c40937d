package sui

import (
	"context"
	"fmt"
	"time"

	"mayfly/internal/text"
	"mayfly/wallet/sui/bcs"
)

// Chain is the state of the network at one checkpoint.
type Chain struct {
	// Now is the time of the Clock object at that checkpoint.
	Now time.Time
	// EpochStart is when the current epoch began, up to a day before Now. Contracts
	// read it as tx_context::epoch_timestamp_ms.
	EpochStart time.Time

	id       string
	tip      checkpoint
	epoch    uint64
	gasPrice Mist
	clock    chainClock
}

// Chain reads the clock, the epoch and the price of gas.
func (c *Client) Chain(ctx context.Context) (Chain, error) {
	type reply struct {
		replyHeader
		Epoch struct {
			EpochID           *uint64
			ReferenceGasPrice Mist `json:",string"`
			StartTimestamp    time.Time
		}
		Clock rawObject
	}
	data, err := query[reply](ctx, c, "Chain", nil)
	if err != nil {
		return Chain{}, err
	}
	clock := data.Clock.object().Reader()
	clock.Address() // id
	now := ReadTime(clock)
	epoch := data.Epoch
	if now.IsZero() || data.Checkpoint.Timestamp.IsZero() || epoch.EpochID == nil || epoch.StartTimestamp.IsZero() {
		return Chain{}, c.missingFromReply("epoch or the clock")
	}
	return Chain{
		Now:        now,
		EpochStart: epoch.StartTimestamp,
		id:         data.ChainIdentifier,
		tip:        data.Checkpoint,
		epoch:      *epoch.EpochID,
		gasPrice:   epoch.ReferenceGasPrice,
		clock:      c.clockAt(data.Checkpoint),
	}, nil
}

// Tip reads only the latest checkpoint. It is cheaper than Chain, but only the Place,
// Gap and ClockOffset methods of its result may be used.
func (c *Client) Tip(ctx context.Context) (Chain, error) {
	data, err := query[replyHeader](ctx, c, "Tip", nil)
	if err != nil {
		return Chain{}, err
	}
	if data.Checkpoint.Timestamp.IsZero() {
		return Chain{}, c.missingFromReply("time of its checkpoint")
	}
	return Chain{id: data.ChainIdentifier, tip: data.Checkpoint, clock: c.clockAt(data.Checkpoint)}, nil
}

// Place returns a Listing.Place: a string that identifies a set of keys by the chain's
// id and the given addresses, such as an owner and a registry. It is stored, so its
// format must not change.
func (c Chain) Place(ids ...Address) string { return fmt.Sprint(c.id, ids) }

// maxLag is how far an endpoint may be behind before its listings count as incomplete.
const maxLag = 5 * time.Minute

// Gap returns a Listing.Gap that warns of a stale endpoint, or "" if it is up to date.
func (c Chain) Gap() string {
	lag := c.clock.BlockAge()
	if lag <= maxLag {
		return ""
	}
	gap := fmt.Sprintf("the endpoint's data is %s old, so newer keys may be missing; use another endpoint", text.Span(lag))
	if c.ClockOffset() == 0 {
		gap += ", or check this machine's clock"
	}
	return gap
}

// minGasUnits is the least computation that Sui charges a transaction for.
const minGasUnits = 1000

// minFee is what the cheapest transaction costs.
func (c Chain) minFee() Mist { return minGasUnits * c.gasPrice }

// ReadTime reads a u64 of Unix milliseconds. Zero gives the zero time, and a value past
// the year 9999 is clamped so that it can still be encoded as JSON.
func ReadTime(r *bcs.Reader) time.Time {
	const endOfYear9999 = 253402300799000
	ms := r.U64()
	if ms == 0 {
		return time.Time{}
	}
	return time.UnixMilli(int64(min(ms, endOfYear9999))).UTC()
}
