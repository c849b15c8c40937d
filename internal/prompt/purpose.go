package prompt

import (
	"context"
	"slices"
	"strings"
)

// Purpose says in plain words what a wallet is about to be asked.
type Purpose struct {
	Title string   `json:"title"`
	Keys  []Key    `json:"keys"`
	Facts []string `json:"facts"`
	// Note explains how the wallet's own dialog will look.
	Note string `json:"note"`
}

// Key is a session key that a request is about.
type Key struct {
	Address string `json:"address"`
	Label   string `json:"label"`
}

type purposeKey struct{}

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
	purpose := PurposeOf(ctx)
	i := slices.IndexFunc(purpose.Keys, func(k Key) bool { return strings.EqualFold(k.Address, key) })
	if i >= 0 {
		purpose.Keys = purpose.Keys[i : i+1]
	}
	purpose.Note = note
	return For(ctx, purpose)
}

// Titled replaces the purpose's title.
func Titled(ctx context.Context, title string) context.Context {
	purpose := PurposeOf(ctx)
	purpose.Title = title
	return For(ctx, purpose)
}

// WithFacts replaces the purpose's facts, where those of the whole review would not fit one prompt.
func WithFacts(ctx context.Context, facts ...string) context.Context {
	purpose := PurposeOf(ctx)
	purpose.Facts = facts
	return For(ctx, purpose)
}
