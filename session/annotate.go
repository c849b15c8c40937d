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
	_, key, err := m.findLocally(ctx, name)
	if err != nil {
		return key, err
	}
	return m.editRow(key.ID, func(row *state.Row) { row.LocalLabel = strings.TrimSpace(label) })
}

// Acknowledge clears the New and Returned flags of a session that the user has looked at.
func (m *Manager) Acknowledge(id string) {
	// If this cannot be saved, the flag stays, which does no harm.
	_, _ = m.editRow(id, func(row *state.Row) {
		row.New = false
		row.Returned = false
	})
}

// editRow commits a change to one row, and returns the session as it then is.
func (m *Manager) editRow(id string, edit func(*state.Row)) (Session, error) {
	err := m.store.Commit(func(st *state.State) error {
		_, row := st.Row(id)
		if row == nil {
			return errors.New("the session is no longer on record; list the account again")
		}
		edit(row)
		return nil
	})
	key, _ := m.accounts.Session(id)
	return key, err
}
