package secrets

import (
	"context"
	"slices"

	"mayfly/keyring"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// Migrate moves every secret to another backend, and returns how many.
func (s *Secrets) Migrate(ctx context.Context, backend string) (int, error) {
	to, err := s.newRing(backend)
	if err != nil {
		return 0, &provider.InputError{Err: err}
	}
	commit := func() error { return s.choose(to.Backend(), func(*state.State) error { return nil }) }
	if unreadable, _ := s.Store.Faults(); unreadable != nil {
		return 0, unreadable
	}
	_, inUse := s.Backend()
	if inUse == "" {
		if err := to.Check(ctx); err != nil {
			return 0, err
		}
		return 0, commit()
	}
	from, err := s.newRing(inUse)
	if err != nil {
		return 0, err
	}
	listed, err := from.Names(ctx)
	if err != nil {
		return 0, err
	}
	// A secret that was deleted behind our back must not hold the rest there for
	// ever. If none is listed, the keyring is more likely withholding them.
	items := s.Items()
	if present := slices.DeleteFunc(listed, func(item string) bool { return !slices.Contains(items, item) }); len(present) > 0 {
		items = present
	}
	return len(items), keyring.Migrate(ctx, from, to, items, commit)
}
