package secrets

import (
	"context"
	"slices"

	"mayfly/keyring"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// Migrate moves every secret to another backend, and returns how many it moved.
func (s *Secrets) Migrate(ctx context.Context, backend string) (int, error) {
	to, err := s.newRing(backend)
	if err != nil {
		return 0, &provider.InputError{Err: err}
	}
	if err := s.Store.ReadError(); err != nil {
		return 0, err
	}
	switchBackend := func() error {
		return s.commitWithBackend(to.Backend(), func(*state.State) error { return nil })
	}

	_, inUse := s.Backend()
	if inUse == "" {
		if err := to.Check(ctx); err != nil {
			return 0, err
		}
		return 0, switchBackend()
	}
	from, err := s.newRing(inUse)
	if err != nil {
		return 0, err
	}
	listed, err := from.Names(ctx)
	if err != nil {
		return 0, err
	}
	items := itemsToMove(s.Items(), listed)
	return len(items), keyring.Migrate(ctx, from, to, items, switchBackend)
}

// itemsToMove leaves out the recorded items that were deleted from the keyring by
// other means, since they would make every migration fail. If the keyring lists none
// of them, it is more likely to be locked, so all are tried.
func itemsToMove(recorded, listed []string) []string {
	var present []string
	for _, item := range listed {
		if slices.Contains(recorded, item) {
			present = append(present, item)
		}
	}
	if len(present) == 0 {
		return recorded
	}
	return present
}
