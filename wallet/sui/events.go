package sui

import (
	"context"
	"slices"
	"time"
)

// Event is one event that a transaction emitted.
type Event struct {
	Value
	At          time.Time
	Checkpoint  uint64
	Transaction string // the transaction's digest
}

// EventFilter selects events from the transactions that Sender sent. After and Before
// are exclusive bounds on the checkpoint, and zero means no bound.
type EventFilter struct {
	Sender Address `json:"sender"`
	Type   string  `json:"type,omitempty"`
	After  uint64  `json:"afterCheckpoint,omitempty"`
	Before uint64  `json:"beforeCheckpoint,omitempty"`
}

type rawEvent struct {
	Timestamp   time.Time
	Transaction struct {
		Digest  string
		Effects struct{ Checkpoint checkpoint }
	}
	Contents rawValue
}

func (e rawEvent) incomplete() bool {
	return e.Timestamp.IsZero() || e.Contents.Type.Repr == "" || !e.Transaction.Effects.Checkpoint.valid()
}

func (e rawEvent) event() Event {
	return Event{
		Value:       e.Contents.value(),
		At:          e.Timestamp,
		Checkpoint:  *e.Transaction.Effects.Checkpoint.SequenceNumber,
		Transaction: e.Transaction.Digest,
	}
}

// Events visits the matching events, newest first, until visit returns false.
// Endpoints prune old events; see Retention.
func (c *Client) Events(ctx context.Context, filter EventFilter, visit func(Event) bool) error {
	fetch := func(cursor *string) (page[rawEvent], error) {
		return c.eventsPage(ctx, filter, cursor)
	}
	return paginate(c, fetch, func(nodes []rawEvent) bool {
		// The pages go back in time, but each page is oldest first.
		for _, raw := range slices.Backward(nodes) {
			event := raw.event()
			requireCheckpoint(ctx, event.Checkpoint)
			if !visit(event) {
				return false
			}
		}
		return true
	})
}

func (c *Client) eventsPage(ctx context.Context, filter EventFilter, cursor *string) (page[rawEvent], error) {
	type reply struct{ Events page[rawEvent] }
	data, err := query[reply](ctx, c, "Events", variables{"filter": filter, "cursor": cursor})
	if err != nil {
		return page[rawEvent]{}, err
	}
	if slices.ContainsFunc(data.Events.Nodes, rawEvent.incomplete) {
		return page[rawEvent]{}, c.missingFromReply("details of an event")
	}
	return data.Events, nil
}

// Retention is the range of checkpoints that an endpoint has history for.
type Retention struct {
	First, Last uint64
	Since       time.Time // the time of First
	// Behind says that the history's index lags the chain by more than a few minutes.
	Behind bool
}

// Retention asks how much history the endpoint keeps. field is "events" or "transactions".
func (c *Client) Retention(ctx context.Context, field string) (Retention, error) {
	type reply struct {
		replyHeader
		ServiceConfig struct {
			AvailableRange struct{ First, Last checkpoint }
		}
	}
	data, err := query[reply](ctx, c, "Retention", variables{"field": field})
	if err != nil {
		return Retention{}, err
	}
	available := data.ServiceConfig.AvailableRange
	if !available.First.valid() || !available.Last.valid() || available.First.Timestamp.IsZero() {
		return Retention{}, c.missingFromReply("extent of its history")
	}
	return Retention{
		First:  *available.First.SequenceNumber,
		Last:   *available.Last.SequenceNumber,
		Since:  available.First.Timestamp,
		Behind: data.Checkpoint.Timestamp.Sub(available.Last.Timestamp) > maxLag,
	}, nil
}
