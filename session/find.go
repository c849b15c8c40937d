package session

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/input"
	"mayfly/internal/text"
	"mayfly/keyring"
)

// ErrIncomplete means that an account which matters was not read in full.
var ErrIncomplete = errors.New("incomplete")

// Find reads from the services the sessions that the names mean. A name is an
// id, a label, a key, or a prefix of an id or key.
func (m *Manager) Find(ctx context.Context, names ...string) ([]Session, error) {
	var accounts []*account
	for _, name := range names {
		for _, a := range m.whereToLook(name) {
			// An address is looked up even if discovery misses it. Anything that
			// could be a secret is only compared, never sent.
			if key, ok := a.keyNamed(name); ok && !input.LooksSecret(name) {
				defer a.env.lend(map[string]keyring.Secret{key: {}})()
			}
			if !slices.Contains(accounts, a) {
				accounts = append(accounts, a)
			}
		}
	}
	m.refreshAll(ctx, accounts)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	var found []Session
	for _, name := range names {
		matches := m.matches(name)
		s, err := single(name, matches)
		// Nothing live was found, so an unread account may be the one that has it.
		if len(live(matches)) == 0 && !slices.ContainsFunc(matches, func(s Session) bool { return s.ID == name }) {
			if unread := m.unread(m.whereToLook(name), s.Account); unread != "" && err == nil {
				err = fmt.Errorf("%w: %s is %s on %s (id %s), but %s", ErrIncomplete, quoted(name), s.State, s.Account, s.ID, unread)
			} else if unread != "" && len(matches) == 0 {
				err = fmt.Errorf("%w: %s was not found, but %s", ErrIncomplete, quoted(name), unread)
			}
		}
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(found, func(other Session) bool { return other.ID == s.ID }) {
			found = append(found, s)
		}
	}
	return found, nil
}

func (m *Manager) unread(accounts []*account, except string) string {
	for _, a := range accounts {
		if s := m.standingOf(a); !s.Complete() && a.Name != except {
			return fmt.Sprintf("%s could not be read in full: %s", a.Name, s.Trouble())
		}
	}
	return ""
}

// whereToLook spares the accounts that cannot matter, so that a dead endpoint
// does not hold up a command about another.
func (m *Manager) whereToLook(name string) []*account {
	accounts := slices.DeleteFunc(slices.Clone(m.all()), func(a *account) bool {
		_, ok := a.keyNamed(name)
		return !ok
	})
	s, err := single(name, m.matches(name))
	if len(accounts) > 0 && s.ID != name {
		return accounts
	}
	if a, missing := m.account(s.Account); err == nil && missing == nil && (s.ID == name || s.State.Live()) {
		return []*account{a}
	}
	return m.all()
}

func (a *account) keyNamed(name string) (string, bool) {
	const shortestKey = 40 // some services pad short hex, which is more likely an id
	if a.service.Open == nil || len(name) < shortestKey {
		return "", false
	}
	key, err := a.service.Identity.ParseKey(name)
	return key, err == nil
}

// matches returns the known sessions that fit a name in the closest way.
func (m *Manager) matches(name string) []Session {
	lower := strings.ToLower(strings.TrimSpace(name))
	var byID, byName, byPrefix []Session
	for _, a := range m.all() {
		key, _ := a.keyNamed(name)
		for _, s := range m.sessionsOf(a) {
			switch {
			case lower == "":
			case s.ID == lower:
				byID = append(byID, s)
			case strings.EqualFold(s.Key, key), strings.EqualFold(s.Key, lower), strings.EqualFold(s.Label, lower):
				byName = append(byName, s)
			case strings.HasPrefix(s.ID, lower), len(lower) > len(s.ID) && strings.HasPrefix(strings.ToLower(s.Key), lower):
				byPrefix = append(byPrefix, s)
			}
		}
	}
	for _, list := range [][]Session{byID, byName} {
		if len(list) > 0 {
			return list
		}
	}
	return byPrefix
}

func live(sessions []Session) []Session {
	return slices.DeleteFunc(slices.Clone(sessions), func(s Session) bool { return !s.State.Live() })
}

// single picks the only match, or the only live one: a label outlives rotation.
func single(name string, matches []Session) (Session, error) {
	if alive := live(matches); len(alive) > 0 {
		matches = alive
	}
	switch len(matches) {
	case 0:
		if input.LooksSecret(name) {
			return Session{}, errors.New("no session has that key; if it is a private key, put it in a file and use --key-file")
		}
		return Session{}, fmt.Errorf("no session matches %s; 'mayfly list --all' shows them", quoted(name))
	case 1:
		return matches[0], nil
	}
	var lines strings.Builder
	for _, s := range matches {
		fmt.Fprintf(&lines, "\n  %s  %s  %s  %s  %s", s.ID, s.Account, text.Short(s.Key), s.State, s.Label)
	}
	return Session{}, Invalid("", "%s is ambiguous; use one of these ids:%s", quoted(name), lines.String())
}

// find is Find for one name, with the session's account.
func (m *Manager) find(ctx context.Context, name string) (*account, Session, error) {
	found, err := m.Find(ctx, name)
	if err != nil {
		return nil, Session{}, err
	}
	a, err := m.account(found[0].Account)
	return a, found[0], err
}

// recall is find for work that needs no service: it asks one only if it must.
func (m *Manager) recall(ctx context.Context, name string) (*account, Session, error) {
	s, err := single(name, m.matches(name))
	if err != nil {
		return m.find(ctx, name)
	}
	a, err := m.account(s.Account)
	return a, s, err
}

// Title names a session in a sentence.
func (s *Session) Title() string {
	if s.Label == "" {
		return fmt.Sprintf("%s (%s)", text.Short(s.Key), s.ID)
	}
	return fmt.Sprintf("%s (%s)", s.Label, s.ID)
}
