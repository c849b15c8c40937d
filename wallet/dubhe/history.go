package dubhe

import (
	"context"
	"errors"
	"fmt"
	"time"

	"mayfly/internal/text"
	"mayfly/wallet/sui"
)

// eventsPerScan limits the work of one listing. The next listing continues from there.
const eventsPerScan = 2000

var errScanUnfinished = errors.New("the owner's events are not all read yet (the next listing continues)")

// scannedRange is the contiguous range of checkpoints whose events have been read.
type scannedRange struct {
	From    uint64 `json:"from"`
	Through uint64 `json:"through"`
	// Since is the time at which the range starts. It is zero if nothing has been scanned.
	Since time.Time `json:"since"`
}

// startAfter moves the start of the range to just after an event that was not read.
func (r *scannedRange) startAfter(unread *sui.Event) {
	r.From = unread.Checkpoint + 1
	r.Since = unread.At
}

// earliestLiveGrant returns the earliest time at which a key that the contract still
// accepts can have been activated.
func earliestLiveGrant(chain sui.Chain) time.Time { return chain.EpochStart.Add(-maxTTL) }

// scanNewEvents looks for storages in those of the owner's events that have not been read
// yet. Only the owner can activate a key, so the events back to earliestLiveGrant reveal
// every live key. It returns an error if it has not read back that far.
func (p *accountProvider) scanNewEvents(ctx context.Context, chain sui.Chain, m *memo) error {
	retention, err := p.Retention(ctx, "events")
	if err != nil {
		return err
	}
	cutoff := earliestLiveGrant(chain)
	scanned := &m.Scanned
	prunedSinceLastScan := retention.First > scanned.Through+1
	if scanned.Since.IsZero() || prunedSinceLastScan {
		// Start again, from an empty range at the newest checkpoint.
		*scanned = scannedRange{From: retention.Last + 1, Through: retention.Last, Since: chain.Now}
	}
	if retention.Last > scanned.Through {
		if err := p.extendForwards(ctx, m, retention, cutoff); err != nil {
			return err
		}
	}
	if scanned.Since.After(cutoff) && scanned.From > retention.First {
		if err := p.extendBackwards(ctx, m, retention, cutoff); err != nil {
			return err
		}
	}

	switch {
	case retention.Behind:
		return errors.New("the endpoint's index of events is behind the chain")
	case !scanned.Since.After(cutoff):
		return nil
	case scanned.From > retention.First:
		return errScanUnfinished
	default:
		return fmt.Errorf("the endpoint has pruned events older than %s", text.Span(chain.Now.Sub(scanned.Since)))
	}
}

// extendForwards reads the events after the scanned range.
func (p *accountProvider) extendForwards(ctx context.Context, m *memo, retention sui.Retention, cutoff time.Time) error {
	filter := sui.EventFilter{After: m.Scanned.Through, Before: retention.Last + 1}
	found, err := p.scanEvents(ctx, m, filter, cutoff)
	for _, activated := range found.latest {
		p.recordGrant(ctx, m.entry(activated.slot), activated)
	}
	if err != nil {
		return err
	}
	m.Scanned.Through = retention.Last
	if found.firstUnread != nil {
		// The scan did not reach the old range, so the two are not contiguous.
		m.Scanned.startAfter(found.firstUnread)
	}
	return nil
}

// extendBackwards reads the events before the scanned range.
func (p *accountProvider) extendBackwards(ctx context.Context, m *memo, retention sui.Retention, cutoff time.Time) error {
	found, err := p.scanEvents(ctx, m, sui.EventFilter{Before: m.Scanned.From}, cutoff)
	for _, activated := range found.latest {
		// A grant that is already recorded is newer than these.
		if entry := m.entry(activated.slot); entry.Grant.Key.IsZero() {
			p.recordGrant(ctx, entry, activated)
		}
	}
	if err != nil {
		return err
	}
	switch {
	case found.firstUnread != nil:
		m.Scanned.startAfter(found.firstUnread)
	case retention.First == 0:
		m.Scanned.From = 0
		m.Scanned.Since = time.Unix(0, 0).UTC()
	default:
		m.Scanned.From = retention.First
		m.Scanned.Since = retention.Since
	}
	return nil
}

// rescanEvents reads the owner's events again from scratch. If that fails, it restores
// the old range, so that ordinary listings keep their progress.
func (p *accountProvider) rescanEvents(ctx context.Context, chain sui.Chain, m *memo) error {
	const maxScans = 25
	previous := m.Scanned
	m.Scanned = scannedRange{}
	var err error
	for range maxScans {
		err = p.scanNewEvents(ctx, chain, m)
		if !errors.Is(err, errScanUnfinished) {
			break
		}
	}
	if err != nil && !previous.Since.IsZero() {
		m.Scanned = previous
	}
	return err
}

// scanResult is what scanEvents found.
type scanResult struct {
	// latest holds the newest activation in each dapp.
	latest map[slot]activatedEvent
	// firstUnread is the event that the scan stopped at, or nil if it read them all.
	firstUnread *sui.Event
}

// scanEvents reads the owner's events, newest first, until the cutoff or eventsPerScan.
// It records newly created storages in the memo. After an error, the result holds what
// had been found by then.
func (p *accountProvider) scanEvents(ctx context.Context, m *memo, filter sui.EventFilter, cutoff time.Time) (scanResult, error) {
	result := scanResult{latest: map[slot]activatedEvent{}}
	count := 0
	var lastCheckpoint uint64
	filter.Sender = p.Owner
	err := p.Events(ctx, filter, func(event sui.Event) bool {
		// A scan can only resume at a checkpoint, so it never stops within one.
		limitReached := count >= eventsPerScan && event.Checkpoint != lastCheckpoint
		if limitReached || event.At.Before(cutoff) {
			result.firstUnread = &event
			return false
		}
		count++
		lastCheckpoint = event.Checkpoint
		if created, ok := decodeCreation(event.Value, p.Owner); ok {
			m.entry(created.slot).Storage = created.storageID
		}
		if activated, ok := decodeActivation(event, p.Owner); ok {
			if _, superseded := result.latest[activated.slot]; !superseded {
				result.latest[activated.slot] = activated
			}
		}
		return true
	})
	return result, err
}

// recordGrant records an activation. The event lacks the storage's id and its write count
// at the time, so those are taken from the objects that the transaction changed.
func (p *accountProvider) recordGrant(ctx context.Context, entry *dappEntry, activated activatedEvent) {
	entry.Exists = true
	isExtension := entry.Grant.Key == activated.key
	if !isExtension {
		entry.Grant = grantRecord{Key: activated.key, At: activated.at}
		// If this fails, the count stays unknown and locateStorage looks for the id.
		changed, _ := p.Changed(ctx, activated.transaction)
		for _, object := range changed {
			if found, ok := p.ownStorage(object); ok && found.slot == activated.slot {
				entry.Storage = found.ID
				entry.Grant.Writes = &found.writes
			}
		}
	}
	ttl := activated.deadline.Sub(activated.at).Round(time.Second)
	entry.Grant.Deadline = activated.deadline
	entry.Grant.TTL = min(max(ttl, minTTL), maxTTL)
}
