package dubhe

import (
	"context"
	"errors"
	"fmt"
	"time"

	"mayfly/internal/text"
	"mayfly/wallet/sui"
)

// eventsPerScan bounds one listing's work; the next goes on from there.
const eventsPerScan = 2000

// history is the unbroken run of checkpoints whose events have been read.
type history struct {
	From    uint64    `json:"from"`
	Through uint64    `json:"through"`
	Since   time.Time `json:"since"` // no later event is unread
}

// horizonOf is the earliest that a key which the contract still accepts can
// have been activated.
func horizonOf(chain sui.Chain) time.Time { return chain.EpochStart.Add(-longest) }

// readHistory finds storages in the owner's events. Only the owner activates,
// so reading back to the horizon finds every live key; anything less is an error.
func (p *accountProvider) readHistory(ctx context.Context, chain sui.Chain, n *notes) error {
	kept, err := p.Retention(ctx, "events")
	if err != nil {
		return err
	}
	h, horizon := &n.History, horizonOf(chain)
	if h.Since.IsZero() || kept.First > h.Through+1 {
		*h = history{From: kept.Last + 1, Through: kept.Last, Since: chain.Now}
	}
	if kept.Last > h.Through {
		cut, err := p.scan(ctx, n, sui.EventFilter{After: h.Through, Before: kept.Last + 1}, horizon, true)
		if err != nil {
			return err
		}
		if h.Through = kept.Last; cut != nil {
			h.From, h.Since = cut.Checkpoint+1, cut.At
		}
	}
	if h.Since.After(horizon) && h.From > kept.First {
		switch cut, err := p.scan(ctx, n, sui.EventFilter{Before: h.From}, horizon, false); {
		case err != nil:
			return err
		case cut != nil:
			h.From, h.Since = cut.Checkpoint+1, cut.At
		case kept.First == 0:
			h.From, h.Since = 0, time.Unix(0, 0).UTC()
		default:
			h.From, h.Since = kept.First, kept.Since
		}
	}
	switch {
	case kept.Behind:
		return errors.New("the endpoint's events trail its chain")
	case !h.Since.After(horizon):
		return nil
	case h.From > kept.First:
		return errUnfinished
	}
	return fmt.Errorf("the endpoint has pruned events older than %s", text.Span(chain.Now.Sub(h.Since)))
}

var errUnfinished = errors.New("the owner's events are not all read yet (the next listing goes on)")

// rereadHistory starts from nothing. If that fails, polling keeps its checkpoint.
func (p *accountProvider) rereadHistory(ctx context.Context, chain sui.Chain, n *notes) error {
	const rounds = 25
	old, err := n.History, errUnfinished
	n.History = history{}
	for i := 0; i < rounds && errors.Is(err, errUnfinished); i++ {
		err = p.readHistory(ctx, chain, n)
	}
	if err != nil && !old.Since.IsZero() {
		n.History = old
	}
	return err
}

// scan notes the owner's events, newest first. If it stops before their end, it
// returns the first that it left unread. newer says that they follow those in n.
func (p *accountProvider) scan(ctx context.Context, n *notes, filter sui.EventFilter, horizon time.Time, newer bool) (cut *sui.Event, err error) {
	type activation struct {
		notice
		event sui.Event
	}
	var (
		latest     = map[slot]activation{}
		read       int
		checkpoint uint64
	)
	filter.Sender = p.Owner
	err = p.Events(ctx, filter, func(e sui.Event) bool {
		if e.At.Before(horizon) || read >= eventsPerScan && e.Checkpoint != checkpoint {
			cut = &e
			return false
		}
		read, checkpoint = read+1, e.Checkpoint
		seen, ok := decodeNotice(e.Value, p.Owner)
		if _, superseded := latest[seen.slot]; ok && !seen.activated {
			n.place(seen.slot).Storage = seen.id
		} else if ok && !superseded {
			latest[seen.slot] = activation{seen, e}
		}
		return true
	})
	for _, a := range latest {
		if place := n.place(a.slot); newer || place.Grant.Key.IsZero() {
			p.noteGrant(ctx, place, a.notice, a.event)
		}
	}
	return cut, err
}

// noteGrant learns the storage's id, which the event lacks, and its count of
// writes at the time, from the objects that the transaction changed.
func (p *accountProvider) noteGrant(ctx context.Context, place *place, seen notice, e sui.Event) {
	place.Exists = true
	if place.Grant.Key != seen.id { // or else it is an extension
		place.Grant = grantNote{Key: seen.id, At: e.At}
		// If this fails, the count stays unknown and locate looks for the id.
		changed, _ := p.Changed(ctx, e.Transaction)
		for _, o := range changed {
			if s, ok := p.own(o); ok && s.slot == seen.slot {
				place.Storage, place.Grant.Writes = s.ID, &s.writes
			}
		}
	}
	place.Grant.Deadline = seen.deadline
	place.Grant.TTL = min(max(seen.deadline.Sub(e.At).Round(time.Second), shortest), longest)
}
