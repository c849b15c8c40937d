package prompt

import (
	"context"
	"sync"
)

type tallyKey struct{}

// Tally counts the wallet prompts of one change, so that each can be shown as "2 of 3".
// A nil Tally counts nothing.
type Tally struct {
	mu    sync.Mutex
	shown int
	total int
}

// Counting starts a Tally that expects some prompts, unless ctx has one.
func Counting(ctx context.Context, expected int) context.Context {
	if TallyOf(ctx) != nil {
		return ctx
	}
	return context.WithValue(ctx, tallyKey{}, &Tally{total: expected})
}

// TallyOf returns ctx's Tally, or nil.
func TallyOf(ctx context.Context) *Tally {
	tally, _ := ctx.Value(tallyKey{}).(*Tally)
	return tally
}

// Expect notes that at least so many prompts are still to come.
func (t *Tally) Expect(more int) {
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.total = max(t.total, t.shown+more)
}

// Next returns the number of the coming prompt, and the total. If shown is set, it counts
// that prompt, so that the next call returns the number after it.
func (t *Tally) Next(shown bool) (number, total int) {
	if t == nil {
		return 0, 0
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	number = t.shown + 1
	if shown {
		t.shown = number
	}
	return number, max(t.total, number)
}
