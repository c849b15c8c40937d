package leak

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
)

// region is data in which a key could start at any offset. Each 32 consecutive bytes of
// it are one window.
type region struct {
	data  []byte
	place Place
}

func (r region) windowCount() int { return len(r.data) - keySize + 1 }

// windowQueue holds regions until the end of the search, because their windows are many
// and unlikely. It keeps the shortest, so that one large blob cannot crowd out a key that
// has only a few bytes beside it.
type windowQueue struct {
	regions     []region
	windowCount int
	// shortestDropped is the size of the shortest region that did not fit, or 0.
	shortestDropped int
}

// queueWindows keeps a copy of data for reportWindows, or records a gap if it cannot fit.
func (s *scanner) queueWindows(data []byte, at origin) {
	if at.noWindows {
		return
	}
	// A region of one window is not marked as seen, since report would then skip it.
	if len(data) > keySize && !s.markSeen(data, at.file, Window) {
		return
	}

	queue := &s.windows
	added := region{data: data, place: at.place()}
	wouldBeDropped := queue.shortestDropped > 0 && len(data) >= queue.shortestDropped
	if added.windowCount() > s.limits.Windows || wouldBeDropped {
		s.recordDroppedWindows(added.place)
		return
	}
	added.data = bytes.Clone(data)
	queue.regions = append(queue.regions, added)
	queue.windowCount += added.windowCount()
	// The queue may grow to twice its limit, so that it is not sorted at every addition.
	if queue.windowCount > 2*s.limits.Windows {
		s.dropLongestRegions()
	}
}

// dropLongestRegions sorts the queue by size, and shortens it to Limits.Windows.
func (s *scanner) dropLongestRegions() {
	queue := &s.windows
	slices.SortStableFunc(queue.regions, func(a, b region) int { return cmp.Compare(len(a.data), len(b.data)) })
	for queue.windowCount > s.limits.Windows {
		last := len(queue.regions) - 1
		longest := queue.regions[last]
		queue.regions = slices.Delete(queue.regions, last, last+1)
		queue.windowCount -= longest.windowCount()
		queue.shortestDropped = len(longest.data)
		s.recordDroppedWindows(longest.place)
	}
}

func (s *scanner) recordDroppedWindows(at Place) {
	const why = "the input has over %d places where a key could be embedded in binary or encoded data, " +
		"and some in this file were not tried; split the input, and search each part"
	s.addGap(at, fmt.Sprintf(why, s.limits.Windows))
}

// reportWindows reports every window of the queued regions, the shortest region first.
func (s *scanner) reportWindows() {
	s.dropLongestRegions()
	for _, region := range s.windows.regions {
		at := origin{layer: layer{file: region.place.File}, line: region.place.Line, rank: Window}
		for start := range region.windowCount() {
			if s.stopped() {
				return
			}
			s.report(Key, region.data[start:start+keySize], at)
		}
	}
}
