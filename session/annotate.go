package session

import (
	"context"
	"errors"
	"strings"
)

// SetLabel renames a session on this machine. An empty label restores the service's.
func (m *Manager) SetLabel(ctx context.Context, name, label string) (Session, error) {
	label = strings.TrimSpace(label)
	if err := checkPublic(label); err != nil {
		return Session{}, &InputError{Field: TermLabel, Err: err}
	}
	a, s, err := m.recall(ctx, name)
	if err != nil {
		return s, err
	}
	return m.editRow(a, s.ID, func(r *row) { r.Named = label })
}

// Acknowledge clears the New flag of a session that the user has looked at.
func (m *Manager) Acknowledge(id string) {
	m.store.note(func(st *state) {
		if r := st.rows()[id]; r != nil {
			r.New = false
		}
	})
}

var errGone = errors.New("the session is no longer on record; list the account again")

func (m *Manager) editRow(a *account, id string, edit func(*row)) (Session, error) {
	err := m.store.commit(func(st *state) {
		if r := st.book(a.book).row(id); r != nil {
			edit(r)
		}
	})
	s, found := m.sessionOf(a, id)
	if err == nil && !found {
		err = errGone
	}
	return s, err
}
