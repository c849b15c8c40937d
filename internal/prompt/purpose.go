package prompt

import (
	"context"
	"slices"
	"strings"
	"sync"
)

// Purpose says in plain words what a wallet is about to be asked.
type Purpose struct {
	Title string   `json:"title"`
	Keys  []Key    `json:"keys"`
	Facts []string `json:"facts"`
	// Note explains how the wallet's own dialog will look.
	Note string `json:"note"`
}

// Key is one that a request is about.
type Key struct {
	Address string `json:"address"`
	Label   string `json:"label"`
}

type (
	purposeKey struct{}
	tallyKey   struct{}
)

// For gives the prompts under ctx a purpose.
func For(ctx context.Context, p Purpose) context.Context {
	return context.WithValue(ctx, purposeKey{}, p)
}

// PurposeOf returns what For gave ctx.
func PurposeOf(ctx context.Context) Purpose {
	p, _ := ctx.Value(purposeKey{}).(Purpose)
	return p
}

// About narrows the purpose to one prompt's key, and adds a note.
func About(ctx context.Context, key, note string) context.Context {
	p := PurposeOf(ctx)
	if at := slices.IndexFunc(p.Keys, func(k Key) bool { return strings.EqualFold(k.Address, key) }); at >= 0 {
		p.Keys = p.Keys[at : at+1]
	}
	p.Note = note
	return For(ctx, p)
}

// Tally counts the wallet prompts of one change. A nil Tally counts nothing.
type Tally struct {
	mu           sync.Mutex
	shown, total int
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
	t, _ := ctx.Value(tallyKey{}).(*Tally)
	return t
}

// Expect notes that at least so many prompts are still to come.
func (t *Tally) Expect(more int) {
	if t != nil {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.total = max(t.total, t.shown+more)
	}
}

// Next gives the number of the coming prompt and the total. It counts that prompt if shown is set.
func (t *Tally) Next(shown bool) (n, of int) {
	if t == nil {
		return 0, 0
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if n = t.shown + 1; shown {
		t.shown = n
	}
	return n, max(t.total, n)
}
