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
	// Now is what Move's clock says at that checkpoint. EpochStart, up to a day older, is what
	// tx_context::epoch_timestamp_ms says.
	Now, EpochStart time.Time

	id       string
	tip      checkpoint
	epoch    uint64
	gasPrice Mist
	present  present
}

// Chain reads the clock, the epoch and the price of gas.
func (c *Client) Chain(ctx context.Context) (Chain, error) {
	data, err := query[struct {
		head
		Epoch struct {
			EpochID           *uint64
			ReferenceGasPrice Mist `json:",string"`
			StartTimestamp    time.Time
		}
		Clock rawObject
	}](ctx, c, "Chain", nil)
	if err != nil {
		return Chain{}, err
	}
	clock := data.Clock.object().Reader()
	clock.Address()
	now := ReadTime(clock)
	epoch := data.Epoch
	if now.IsZero() || data.Checkpoint.Timestamp.IsZero() || epoch.EpochID == nil || epoch.StartTimestamp.IsZero() {
		return Chain{}, c.partial("epoch or the clock")
	}
	return Chain{
		Now: now, EpochStart: epoch.StartTimestamp,
		id: data.ChainIdentifier, tip: data.Checkpoint, epoch: *epoch.EpochID, gasPrice: epoch.ReferenceGasPrice,
		present: c.presentAt(data.Checkpoint),
	}, nil
}

// Tip is Chain for a listing that needs only Place, Gap and ClockOffset.
func (c *Client) Tip(ctx context.Context) (Chain, error) {
	data, err := query[head](ctx, c, "Tip", nil)
	if err != nil {
		return Chain{}, err
	}
	if data.Checkpoint.Timestamp.IsZero() {
		return Chain{}, c.partial("time of its checkpoint")
	}
	return Chain{id: data.ChainIdentifier, tip: data.Checkpoint, present: c.presentAt(data.Checkpoint)}, nil
}

// Place is a listing's, for whoever's keys the addresses pick out.
func (c Chain) Place(ids ...Address) string { return fmt.Sprint(c.id, ids) }

// maxLag is how far an endpoint may trail before its listings are doubted.
const maxLag = 5 * time.Minute

// Gap is a listing's gap if the endpoint has fallen behind, or else empty.
func (c Chain) Gap() string {
	lag := c.present.BlockAge()
	if lag <= maxLag {
		return ""
	}
	gap := fmt.Sprintf("the endpoint's data is %s old, so newer keys are missing; use another endpoint", text.Span(lag))
	if c.ClockOffset() == 0 {
		gap += ", or check this machine's clock"
	}
	return gap
}

// leastFee is what the cheapest transaction costs.
func (c Chain) leastFee() Mist { return 1000 * c.gasPrice }

// ReadTime reads a u64 of milliseconds. Zero gives the zero time.
func ReadTime(r *bcs.Reader) time.Time {
	const endOfYear9999 = 253402300799000
	ms := r.U64()
	if ms == 0 {
		return time.Time{}
	}
	return time.UnixMilli(int64(min(ms, endOfYear9999))).UTC()
}
