package session

import (
	"context"
	"fmt"

	"mayfly/internal/advice"
	"mayfly/session/internal/account"
	"mayfly/session/internal/lookup"
)

// Find reads from the services the sessions that the names mean. A name is an id, a
// label, a key's address, or a prefix of an id or address.
func (m *Manager) Find(ctx context.Context, names ...string) ([]Session, error) {
	m.followFiles()
	search := lookup.NewSearch(m.accounts, names)
	removeSuspects := search.AddSuspects()
	defer removeSuspects()
	return search.Resolve(ctx)
}

// findOne is Find for one name. It also returns the account through which to act on the key.
func (m *Manager) findOne(ctx context.Context, name string) (*account.Account, Session, error) {
	found, err := m.Find(ctx, name)
	if err != nil {
		return nil, Session{}, err
	}
	a, err := m.accounts.Named(found[0].Account)
	if err != nil {
		return nil, found[0], err
	}
	return a.WithSigner(), found[0], nil
}

// findFor is findOne for a key on which an action must be possible.
func (m *Manager) findFor(ctx context.Context, action Action, name string) (*account.Account, Session, error) {
	a, key, err := m.findOne(ctx, name)
	if err != nil {
		return nil, key, err
	}
	standing := a.Standing()
	if err := account.CheckAction(&standing, action, &key); err != nil {
		return nil, key, fmt.Errorf("cannot %s %s: %w", action, key.Title(), err)
	}
	needsCurrentTerms := action == ActExtend || action == ActRotate
	if needsCurrentTerms && standing.Error != "" {
		return nil, key, advice.Errorf("cannot %s %s, because %s cannot be read: %s", action, key.Title(), a.Name, account.TroubleOf(&standing))
	}
	return a, key, nil
}

// findLocally is findOne for work that needs no service. It asks the services only
// if the name is unknown or ambiguous here. It also finds the keys of former
// accounts, even those that the user has given up.
func (m *Manager) findLocally(ctx context.Context, name string) (*account.Account, Session, error) {
	m.followFiles()
	matches := lookup.Matches(name, m.accounts.Visible())
	if len(matches) == 0 {
		matches = lookup.MatchesWithDismissed(name, m.accounts.WithFormer())
	}
	key, err := lookup.Pick(name, matches)
	if err != nil {
		return m.findOne(ctx, name)
	}
	a, err := m.accounts.Named(key.Account)
	return a, key, err
}
