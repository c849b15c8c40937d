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
	Transaction string
}

// EventFilter selects the events of the transactions that Sender sent. The two
// checkpoints are excluded, and zero is no bound.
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

func (e rawEvent) broken() bool {
	return e.Timestamp.IsZero() || e.Contents.Type.Repr == "" || !e.Transaction.Effects.Checkpoint.valid()
}

// Events visits events, newest first, until visit returns false. Endpoints
// prune old events; see Retention.
func (c *Client) Events(ctx context.Context, filter EventFilter, visit func(Event) bool) error {
	return walk(c, func(cursor *string) (page[rawEvent], error) {
		data, err := query[struct {
			head
			Events page[rawEvent]
		}](ctx, c, "Events", variables{"filter": filter, "cursor": cursor})
		if err != nil {
			return page[rawEvent]{}, err
		}
		if slices.ContainsFunc(data.Events.Nodes, rawEvent.broken) {
			return page[rawEvent]{}, c.partial("details of an event")
		}
		return data.Events, nil
	}, func(nodes []rawEvent) bool {
		for _, e := range slices.Backward(nodes) {
			sawEvent(ctx, *e.Transaction.Effects.Checkpoint.SequenceNumber)
			if !visit(Event{e.Contents.value(), e.Timestamp, *e.Transaction.Effects.Checkpoint.SequenceNumber, e.Transaction.Digest}) {
				return false
			}
		}
		return true
	})
}

// Retention is the range of checkpoints that an endpoint has history for.
type Retention struct {
	First, Last uint64
	Since       time.Time // the time of First
	// Behind says that the history trails the chain by more than a few minutes.
	Behind bool
}

// Retention asks how far back "events" or "transactions" go.
func (c *Client) Retention(ctx context.Context, field string) (Retention, error) {
	data, err := query[struct {
		head
		ServiceConfig struct {
			AvailableRange struct{ First, Last checkpoint }
		}
	}](ctx, c, "Retention", variables{"field": field})
	if err != nil {
		return Retention{}, err
	}
	kept := data.ServiceConfig.AvailableRange
	if !kept.First.valid() || !kept.Last.valid() || kept.First.Timestamp.IsZero() {
		return Retention{}, c.partial("extent of its history")
	}
	return Retention{
		First: *kept.First.SequenceNumber, Last: *kept.Last.SequenceNumber, Since: kept.First.Timestamp,
		Behind: data.Checkpoint.Timestamp.Sub(kept.Last.Timestamp) > maxLag,
	}, nil
}
