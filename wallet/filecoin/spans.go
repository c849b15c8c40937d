package filecoin

import (
	"math"
	"slices"
)

// span is the blocks From to To, both included. It is empty if From is greater than To.
type span struct {
	From uint64 `json:"from"`
	To   uint64 `json:"to"`
}

func (s span) isEmpty() bool { return s.From > s.To }

func (s span) size() uint64 { return s.To - s.From + 1 }

// blocksBefore returns the block number that is count below number, or else zero.
func blocksBefore(number, count uint64) uint64 { return number - min(number, count) }

// spans is a set of blocks. Its spans are in ascending order, and neither empty nor
// adjacent. No method changes its receiver.
type spans []span

// bounds returns the span from the first block to the last. The set must not be empty.
func (set spans) bounds() span { return span{From: set[0].From, To: set[len(set)-1].To} }

// subtract returns the set without the blocks of removed.
func (set spans) subtract(removed span) spans {
	if removed.isEmpty() {
		return set
	}
	var rest spans
	for _, s := range set {
		if s.From < removed.From {
			rest = append(rest, span{From: s.From, To: min(s.To, removed.From-1)})
		}
		if s.To > removed.To {
			rest = append(rest, span{From: max(s.From, removed.To+1), To: s.To})
		}
	}
	return rest
}

// intersect returns the blocks that are in both sets.
func (set spans) intersect(other spans) spans {
	outsideOther := spans{{From: 0, To: math.MaxUint64}}
	for _, s := range other {
		outsideOther = outsideOther.subtract(s)
	}
	for _, s := range outsideOther {
		set = set.subtract(s)
	}
	return set
}

// endingWith returns the set's blocks below last.From, followed by the blocks of last.
func (set spans) endingWith(last span) spans {
	result := set.subtract(span{From: last.From, To: math.MaxUint64})
	if last.isEmpty() {
		return result
	}
	if n := len(result); n > 0 && result[n-1].To+1 == last.From {
		result[n-1].To = last.To
		return result
	}
	return append(result, last)
}

// newestWindows divides the set's blocks from lowest upwards into windows of at most
// size blocks. It returns up to count of them, newest first.
func (set spans) newestWindows(lowest, size uint64, count int) []span {
	var windows []span
	for _, rest := range slices.Backward(set) {
		rest.From = max(rest.From, lowest)
		for !rest.isEmpty() && len(windows) < count {
			if rest.size() <= size {
				windows = append(windows, rest)
				break
			}
			windows = append(windows, span{From: rest.To - size + 1, To: rest.To})
			rest.To -= size
		}
	}
	return windows
}
