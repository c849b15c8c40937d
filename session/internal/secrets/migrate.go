package secrets

import (
	"cmp"
	"context"
	"slices"

	"mayfly/keyring"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// Migration is the result of moving the secrets to another backend.
type Migration struct {
	// From is the backend that held them. It is empty if there was none.
	From  string
	Moved int
	// Left counts the Mayfly items that stay in the old backend, because this home has no
	// record of them. They are another home's, or were recorded in a state file that was lost.
	Left int
}

// Migrate moves this home's secrets to another backend, and makes that the one in use.
func (s *Secrets) Migrate(ctx context.Context, backend string) (Migration, error) {
	to, err := s.newRing(backend)
	if err != nil {
		return Migration{}, &provider.InputError{Err: err}
	}
	if err := s.Store.ReadError(); err != nil {
		return Migration{}, err
	}
	switchBackend := func() error {
		return s.commitWithBackend(to.Backend(), func(*state.State) error { return nil })
	}

	// With the state file lost, only config.toml still says where the secrets are.
	_, inUse := s.Backend()
	source := cmp.Or(inUse, normalizeBackend(s.Config.Last().Keyring))
	from, listed, err := s.listBackend(ctx, source)
	nothingToMove := inUse == "" && (source == to.Backend() || len(listed) == 0)
	if nothingToMove {
		if err := to.Check(ctx); err != nil {
			return Migration{}, err
		}
		return Migration{}, switchBackend()
	}
	if err != nil {
		return Migration{}, err
	}

	items := s.itemsToMove(from, listed)
	left := lists.Filter(listed, func(item string) bool { return !slices.Contains(items, item) })
	result := Migration{From: from.Backend(), Moved: len(items), Left: len(left)}
	return result, keyring.Migrate(ctx, from, to, items, switchBackend)
}

func (s *Secrets) listBackend(ctx context.Context, backend string) (*keyring.Ring, []string, error) {
	if backend == "" {
		return nil, nil, nil
	}
	ring, err := s.newRing(backend)
	if err != nil {
		return nil, nil, err
	}
	items, err := ring.Names(ctx)
	return ring, items, err
}

// itemsToMove chooses among the items that the old backend lists.
func (s *Secrets) itemsToMove(from *keyring.Ring, listed []string) []string {
	recorded := s.Items()
	// The file keyring is a folder of this home, so all of it is ours. An OS keyring
	// may also serve other homes.
	ours := listed
	if from.Backend() != "file" {
		// A recorded item that was deleted by other means must not fail every migration.
		ours = lists.Filter(listed, func(item string) bool { return slices.Contains(recorded, item) })
	}
	if len(ours) == 0 {
		return recorded // The keyring is more likely to be locked than to have lost them all.
	}
	return ours
}
