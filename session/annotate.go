package session

import (
	"context"
	"errors"
	"strings"

	"mayfly/session/internal/state"
)

// SetLabel renames a session on this machine. An empty label restores the service's.
func (m *Manager) SetLabel(ctx context.Context, name, label string) (Session, error) {
	if err := (Protocol{}).CheckTerm(LabelField(), label); err != nil {
		return Session{}, &InputError{Field: TermLabel, Err: err}
	}
	_, s, err := m.recall(ctx, name)
	if err != nil {
		return s, err
	}
	return m.editRow(s.ID, func(r *state.Row) { r.Named = strings.TrimSpace(label) })
}

// Acknowledge clears the New flag of a session that the user has looked at.
func (m *Manager) Acknowledge(id string) {
	_, _ = m.editRow(id, func(r *state.Row) { r.New = false }) // a flag that stays does no harm
}

func (m *Manager) editRow(id string, edit func(*state.Row)) (Session, error) {
	err := m.store.Commit(func(st *state.State) error {
		_, r := st.Row(id)
		if r == nil {
			return errors.New("the session is no longer on record; list the account again")
		}
		edit(r)
		return nil
	})
	s, _ := m.session(id)
	return s, err
}
