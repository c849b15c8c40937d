package session

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/text"
	"mayfly/keyring"
)

// MigrateKeyring moves every secret to another backend, and returns how many.
func (m *Manager) MigrateKeyring(ctx context.Context, backend string) (int, error) {
	to, err := m.secrets.newRing(backend)
	if err != nil {
		return 0, &InputError{Err: err}
	}
	commit := func() error { return m.secrets.settleOn(to.Backend(), func(*state) {}) }
	if unreadable, _ := m.store.faults(); unreadable != nil {
		return 0, unreadable
	}
	_, inUse := m.secrets.backend()
	if inUse == "" {
		if err := to.Check(ctx); err != nil {
			return 0, err
		}
		return 0, commit()
	}
	from, err := m.secrets.newRing(inUse)
	if err != nil {
		return 0, err
	}
	// Only the items that this home refers to: an OS keyring may serve others.
	accounts := m.all()
	var items []string
	m.store.view(func(st *state) { items = st.items(accounts) })
	// A secret that was deleted behind our back must not hold the rest there for
	// ever. If none is listed, the keyring is more likely withholding them.
	listed, err := from.Names(ctx)
	if err != nil {
		return 0, err
	}
	if present := slices.DeleteFunc(listed, func(item string) bool { return !slices.Contains(items, item) }); len(present) > 0 {
		items = present
	}
	return len(items), keyring.Migrate(ctx, from, to, items, commit)
}

// RescanKeyring matches the keyring's items to the accounts' keys again, after
// the state file was lost. It returns how many it matched.
func (m *Manager) RescanKeyring(ctx context.Context) (int, error) {
	ring, err := m.secrets.open(ctx)
	if err != nil {
		return 0, err
	}
	items, err := ring.Names(ctx)
	if err != nil {
		return 0, err
	}
	var found []keyring.Secret
	var unread []error
	for _, item := range items {
		secret, err := ring.Get(ctx, item)
		if errors.Is(err, keyring.ErrPassphrase) || ctx.Err() != nil {
			return 0, err
		}
		if err != nil {
			unread = append(unread, err)
			continue
		}
		found = append(found, secret)
	}
	matches, _ := m.match(ctx, func(Identity, []keyring.Kind) []keyring.Secret { return found })
	err = m.secrets.settleOn(ring.Backend(), func(st *state) {
		for _, match := range matches {
			st.Held[strings.ToLower(match.Key)] = match.secret.Name()
		}
	})
	if err == nil && len(unread) > 0 {
		err = fmt.Errorf("%s could not be read; the first: %w", text.Count(len(unread), "item"), unread[0])
	}
	return len(matches), err
}
